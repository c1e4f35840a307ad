"""Trying a policy: the cost at which it meets the targets, from a short run.

Trials in one group see the same demand, so their differences are far less noisy than they are.
What happens below a depot does not affect the other depots of its echelon. So one trial tries
something at each of them, and each keeps what was cheapest for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.engine.job import LANES
from fastsim.model.policy import Policy
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading
from fastsim.planning.formulas.linear import policy_for
from fastsim.planning.formulas.shortfall import STOCKLESS, Supply

# Replications that trials may use. Setting the levels starts beyond them.
RESERVED = 1 << 16

_USUAL_PERIODS = 4000  # a network that needs longer replications gets fewer of them
_IMMATERIAL = 0.001  # a share of the cost, which is not worth the runs that would confirm it
_FRESH_GROUPS = 5
_CONVINCING_ERRORS = 1.0


@dataclass(frozen=True, eq=False)
class Trial:
    """A policy that was tried, by location. Its reading's offsets are from the formulas' levels."""

    fractions: Floats
    safety_factors: Floats  # of the reserves, see `shortfall`
    extra_units: Floats  # whole units that are added to the reserves
    reading: Reading

    @property
    def cost(self) -> float:
        return float(self.reading.cost.sum())


class Trials:
    """Runs and compares the trials of one search, which all have the same smoothing."""

    def __init__(self, ladder: Ladder, smoothing: float) -> None:
        self.ladder, self.smoothing = ladder, smoothing
        self.model, self.tree = ladder.model, ladder.model.tree

    def first(self, fractions: Floats) -> Trial:
        """A trial with stockless depots. It is too rough to compare, but says where levels lie."""
        choices = fractions, np.full(len(fractions), STOCKLESS), np.zeros(len(fractions))
        return Trial(*choices, self.ladder.first_reading(self._policy(*choices)))

    def run(
        self,
        near: Trial,
        *,
        fractions: Floats | None = None,
        safety_factors: Floats | None = None,
        extra_units: Floats | None = None,
        group: int = 0,
    ) -> Trial:
        """Try the policy of `near` with what is given here, on the demand of one `group`."""
        choices = (
            near.fractions if fractions is None else self.tree.shares(fractions),
            near.safety_factors if safety_factors is None else safety_factors,
            near.extra_units if extra_units is None else extra_units,
        )
        span = 0.6 * _gap(near.reading.fill_rate) + 3 * near.reading.error
        policy, effort = self._policy(*choices), self._effort(group)
        return Trial(*choices, self.ladder.read(policy, effort, near.reading, span=span, gap=_gap))

    def policy(self, trial: Trial) -> Policy:
        return self._policy(trial.fractions, trial.safety_factors, trial.extra_units)

    def supply(self, trial: Trial) -> Supply:
        return self.model.shortfalls.at_safety_factors(
            trial.fractions, trial.safety_factors, self.smoothing > 0
        )

    def costs(self, trial: Trial, depots: Integers) -> Floats:
        """A trial's cost at and below each of the `depots`."""
        return self.tree.at_and_below(trial.reading.cost)[depots]

    def spread(self, values: Floats, depots: Integers) -> Floats:
        """Each depot's value at its customers, and 0 elsewhere."""
        at_depots = np.zeros(len(self.tree))
        at_depots[depots] = values
        return at_depots[self.tree.supplier] * (self.tree.depth > 0)

    def cheapest(self, trials: Sequence[Trial], depots: Integers) -> Trial:
        """The cheapest of the trials at each depot of one echelon. All else must be alike."""
        return self._merged(trials, depots, np.argmin([self.costs(t, depots) for t in trials], 0))

    def confirmed(self, plain: Trial, winner: Trial, depots: Integers) -> Trial:
        """The winner, where it also costs less than `plain` on demand that no search has seen."""
        before, after = (self.costs(trial, depots) for trial in (plain, winner))
        if (np.abs(before - after) <= _IMMATERIAL * before).all():
            return winner
        savings = [
            self.costs(self.run(plain, group=group), depots)
            - self.costs(self.run(winner, group=group), depots)
            for group in range(1, _FRESH_GROUPS + 1)
        ]
        error = np.std(savings, axis=0, ddof=1) / np.sqrt(_FRESH_GROUPS)
        convincing = np.mean(savings, axis=0) > _CONVINCING_ERRORS * error
        return self._merged([plain, winner], depots, convincing.astype(int))

    def _merged(self, trials: Sequence[Trial], depots: Integers, choices: Integers) -> Trial:
        if (choices == choices[0]).all():
            return trials[choices[0]]
        marks = np.zeros(len(self.tree))
        marks[depots] = choices
        chosen = self.tree.from_the_centre(marks).astype(int)

        def pick(owners: Sequence[object], name: str) -> Floats:
            values = np.array([getattr(owner, name) for owner in owners])
            return values[chosen[: values.shape[1]], np.arange(values.shape[1])]

        readings = [trial.reading for trial in trials]
        reading = Reading(*(pick(readings, field.name) for field in fields(Reading)))
        fractions, safety_factors, extra_units = (
            pick(trials, n) for n in ("fractions", "safety_factors", "extra_units")
        )
        return Trial(fractions, safety_factors, extra_units, reading)

    def _policy(self, fractions: Floats, safety_factors: Floats, extra_units: Floats) -> Policy:
        shortfalls = self.model.shortfalls
        supply = shortfalls.at_safety_factors(fractions, safety_factors, self.smoothing > 0)
        if self.ladder.whole:
            supply = shortfalls.with_reserves(fractions, np.round(supply.reserves) + extra_units)
        return policy_for(self.model, supply, self.smoothing, self.ladder.whole)

    def _effort(self, group: int) -> Effort:
        # Noise averages out over many stockpoints.
        groups, periods = (
            min(96 / len(self.model.network), 12),
            self.ladder.shortened(_USUAL_PERIODS),
        )
        # In pairs, which keep two threads equally busy.
        replications = 2 * LANES * max(round(groups / 2 * min(_USUAL_PERIODS / periods, 1)), 1)
        return Effort(replications=replications, periods=periods, first=group * replications)


def _gap(fill_rate: Floats) -> Floats:
    return 0.4 * np.minimum(1 - fill_rate, fill_rate)


def bottom_of_parabola(down: Floats, middle: Floats, up: Floats) -> Floats:
    """Where the parabola through costs at −1, 0 and 1 is lowest, but at most 2.5 from 0."""
    fall, bend = (down - up) / 2, down + up - 2 * middle
    return fall / np.maximum(np.maximum(bend, np.abs(fall) / 2.5), 1e-300)
