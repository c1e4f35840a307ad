"""Episodes of a network under an agent's actions, whatever library the agent expects."""

import math
import secrets
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, warn
from fastsim.engine.state import opening_holdings
from fastsim.engine.stepper import Stepper
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, check_network, order_step, per_stockpoint, tree_of
from fastsim.model.policy import Policy
from fastsim.model.profiles import periods_ahead, profile_of
from fastsim.model.schedule import horizon
from fastsim.runs.start import holdings_at

_GENEROUS_SDS = 3


class Episodes:
    """So many side by side, which all start and end together. Arrays have a row for each."""

    def __init__(self, network: Network, count: int, periods: int, start: Any) -> None:
        self._network, self.count = check_network(network), count
        self._periods = checks.whole("periods", periods, 1, limits.PERIODS)
        held, notes = holdings_at(network, start)
        warn(notes)
        self._stepper = Stepper(network, held or opening_holdings(network, None), count)
        self._seed: int | None = None
        self._episode = 0

        names, (_, *customers) = tree_of(network).names, self._stepper.acted_on
        self.action_names = ["order", *(f"ship to {names[j]}" for j in customers)]
        profiled = [point for point in network.stockpoints if point.profile]
        self._profiles, self._ahead = (
            [*map(profile_of, profiled)],
            np.arange(periods_ahead(network)),
        )
        self._calendar_names = [
            "period",
            *["periods since the review"] * (network.review_period > 1),
            *(f"{point.name}: factor in {t}" for point in profiled for t in self._ahead),
        ]
        self.observation_names = [
            f"{names[j]}: {f'due in {ahead}' if ahead else 'net stock'}"
            for j, ahead in self._stepper.watched
        ] + self._calendar_names

    @property
    def is_over(self) -> bool:
        return self._stepper.period >= self._periods

    def generous_actions(self) -> Floats:
        """Twice a high demand over the longest lead times and a review period, or twice a lot."""
        network = self._network
        peak = np.array([profile_of(point).max() for point in network.stockpoints])
        high = per_stockpoint(network, "mean") + _GENEROUS_SDS * per_stockpoint(network, "sd")
        lot = max(order_step(network), network.minimum_order or 0)
        covered = horizon(network) * tree_of(network).below(peak * high)
        return 2 * covered.clip(lot)[self._stepper.acted_on]

    def reset(self, seed: int | None) -> Floats:
        """Without a seed, the episodes meet the replications after those of the last."""
        self._episode += 1
        if seed is not None or self._seed is None:
            self._seed = checks.seed(secrets.randbits(48) if seed is None else seed)
            self._episode = 0
        first = self._episode * self.count
        return self._observed(self._stepper.reset(self._seed, first, len(self._calendar_names)))

    def step(self, actions: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats, dict[str, Any]]:
        """The observation, the reward and the info after actions that must have this `shape`."""
        self._require_reset()
        try:
            actions = np.ascontiguousarray(actions, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"an action must be numbers of the shape {shape}") from None
        if actions.shape != shape:
            raise InputError(f"an action must have the shape {shape}, not {actions.shape}")
        actions = actions.reshape(self.count, -1)
        actions.flags.writeable = False  # on this view; two kinds of array would compile twice
        if math.isnan(np.minimum.reduce(actions, None)):
            row, column = np.argwhere(np.isnan(actions))[0]
            where = f" in environment {row}" * (len(shape) > 1)
            raise InputError(f"the action {self.action_names[column]!r} is NaN{where}")
        observation, reward, (demand, served) = self._stepper.step(
            actions, len(self._calendar_names)
        )
        return self._observed(observation), reward, {"demand": demand.T, "served": served.T}

    def action_of(self, policy: Policy) -> Floats:
        self._require_reset()
        return self._stepper.actions_of(policy, lambda: match_with_notes(policy, self._network)[0])

    def _require_reset(self) -> None:
        if self._seed is None:
            raise InputError("call reset first")

    def _observed(self, observation: Floats) -> Floats:
        """Fill in the calendar, which is the same for all."""
        period, review = self._stepper.period, self._network.review_period
        calendar = [period, *[period % review] * (review > 1)]
        for profile in self._profiles:
            calendar += profile.take(period + self._ahead, mode="wrap").tolist()
        for row, figure in enumerate(calendar, -len(calendar)):
            observation[row] = figure
        return observation.T
