"""Finding the levels at which the simulated fill rates are on target.

Raising a_k and S by the same amount changes no order and no shipment. So one pass of the kernel
counts service on a ladder of levels at every stockpoint, and each reads its own target off it.
"""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import PlanningError
from fastsim.engine.estimates import FILL_RATE
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.engine.tally import ON_HAND
from fastsim.engine.warmup import default_warmup, whole_cycles
from fastsim.model.network import names_where
from fastsim.model.policy import Policy
from fastsim.planning.formulas.exposure import Exposure

# Calibration numbers its replications from here, beyond any that `simulate` can reach.
FIRST_REPLICATION = 1 << 39

_RUNGS = np.linspace(-1, 1, 6)[:, None]
_MOST_PASSES = 60
_SHORTEST_RUN = 2000


@dataclass(frozen=True, eq=False)
class Reading:
    """For each stockpoint, at the level that meets its target."""

    offset: Floats  # from the policy's level
    error: Floats  # standard error of the fill rate
    slope: Floats  # of the fill rate in the level
    on_hand: Floats


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How long a pass runs, and on which demand."""

    replications: int
    periods: int
    first: int = 0  # replication, counted from calibration's own first
    controls: bool = False


class Ladder:
    def __init__(self, exposure: Exposure, simulator: Simulator, seed: int) -> None:
        self.exposure = exposure
        self._simulator, self._seed = simulator, seed
        self.warm_up_for()

    def warm_up_for(self, *policies: Policy) -> None:
        network = self.exposure.network
        self.warmup = default_warmup(network, *policies)
        self.periods = whole_cycles(network, max(_SHORTEST_RUN, 8 * self.warmup))

    def first_reading(self, policy: Policy, target: Floats) -> Reading:
        """A rough reading, with no earlier one to start from."""
        exposure, fractions = self.exposure, np.array(policy.fractions)
        centre = exposure.cover(fractions) - exposure.cover_of(policy)
        width = np.sqrt(exposure.moments(fractions)[1][1]) + exposure.cycle_demand
        effort = Effort(replications=32, periods=self.periods)
        return self.read(policy, target, effort, centre=centre, width=width, gap=0.3 * (1 - target))

    def read(
        self,
        policy: Policy,
        target: Floats,
        effort: Effort,
        *,
        centre: Floats,
        width: Floats,
        gap: Floats,
    ) -> Reading:
        """Start with rungs at centre ± width, and move them until the reading is sound.

        It is when the target lies between two rungs whose fill rates differ by at most `gap`, or
        by an amount that the noise hides.
        """
        points = np.arange(len(target))
        for _ in range(_MOST_PASSES):
            offsets = centre + width * _RUNGS
            short, errors, stock = self._run(policy, offsets, effort)
            below = ((short > 1 - target).sum(axis=0) - 1).clip(0, len(_RUNGS) - 2)
            lower, upper = (below, points), (below + 1, points)
            share = _position(short[lower], short[upper], 1 - target)
            spacing, drop = offsets[1] - offsets[0], short[lower] - short[upper]
            offset = offsets[lower] + share.clip(-4, 5) * spacing

            outside = np.abs(share - 0.5) > 1  # half a rung beyond the ladder is near enough
            coarse = drop > np.maximum(gap, 6 * errors[lower])
            if not (outside | coarse).any():
                on_hand = stock[lower] + share * (stock[upper] - stock[lower])
                return Reading(offset, errors[lower], drop / spacing, on_hand)
            centre = offset
            width = np.select([outside, coarse], [3 * width, 0.75 * spacing], width)
        raise PlanningError(
            "calibration found no level that meets the target at "
            f"{names_where(self.exposure.network, outside | coarse)}; try the method 'linear'"
        )

    def _run(
        self, policy: Policy, offsets: Floats, effort: Effort
    ) -> tuple[Floats, Floats, Floats]:
        """Shares short, their standard errors and the stock on hand, as (rung, stockpoint)."""
        settings = Settings(
            replications=effort.replications,
            periods=effort.periods,
            warmup=self.warmup,
            seed=self._seed,
            control_variates=effort.controls,
        )
        (outcome,) = self._simulator.run(
            [policy],
            settings,
            label="calibrating",
            offsets=offsets,
            first_replication=FIRST_REPLICATION + effort.first,
            checked=False,
        )
        found = outcome.estimates
        short = np.minimum.accumulate(1 - found.value[:, :-1, FILL_RATE])
        error = found.error[:, :-1, FILL_RATE]
        # From few shortages the standard error comes out too small.
        error = np.where(found.rare[:, :-1, FILL_RATE], 2 * error, error)
        return short, error, found.value[:, :-1, ON_HAND]


def _position(lower: Floats, upper: Floats, wanted: Floats) -> Floats:
    """Where `wanted` lies from `lower` (0) to `upper` (1). Shortage falls about exponentially."""
    with np.errstate(divide="ignore", invalid="ignore"):
        curved = np.log(lower / wanted) / np.log(lower / upper)
        straight = (lower - wanted) / (lower - upper)
    flat = np.where(lower > wanted, np.inf, -np.inf)
    return np.select([~(lower > upper), upper > 0.05 * lower], [flat, curved], straight)
