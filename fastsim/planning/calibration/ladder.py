"""Finding the cheapest levels at which the simulated fill rates are on target.

Raising a stockpoint's level, its depots' levels and S by the same amount changes no order and no
shipment. So one pass of the kernel counts service on a ladder of levels at every stockpoint, and
each reads its own level off it.

With lost sales that is only roughly true: a stockpoint that sells more leaves its depots shorter,
for all their customers. Then each rung is a run of its own, that shortfall is allowed for, and the
ladder is moved until the reading lies at its middle, where no allowance is needed.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.base.errors import PlanningError
from fastsim.engine.estimates import FILL_RATE
from fastsim.engine.samplers.catalogue import sampler_for
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.engine.tally import COST, ON_HAND
from fastsim.engine.warmup import default_warmup, whole_cycles
from fastsim.model.network import column, names_where
from fastsim.model.policy import Policy
from fastsim.planning.calibration.curves import Curves
from fastsim.planning.formulas.exposure import Exposure
from fastsim.planning.formulas.shortfall import Supply

# Calibration numbers its replications from here, beyond any that `simulate` can reach.
FIRST_REPLICATION = 1 << 39

_RUNGS, _RUNGS_WITH_LOST_SALES = 6, 3
_SPACING = 0.4  # of the width
_MOST_PASSES = 60
_PATIENCE = 12  # passes, after which a reading that lies on the ladder may be rough
_SHORTEST_RUN = 2000


@dataclass(frozen=True, eq=False)
class Reading:
    """For each stockpoint, at the cheapest level that meets its target."""

    offset: Floats  # from the policy's level
    fill_rate: Floats  # the target, unless more is cheaper
    error: Floats  # its standard error
    slope: Floats  # of the fill rate in the level
    cost: Floats  # for each location
    centre: Floats  # the offset of the middle rung,
    middle: Floats  # and the fill rate there


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How long a pass runs, and on which demand."""

    replications: int
    periods: int
    first: int = 0  # replication, counted from calibration's own first
    controls: bool = False


class Ladder:
    """It aims at `target`, and at the least cost where a stockpoint is `priced`.

    Where levels are `whole`, so are the rungs.
    """

    def __init__(self, exposure: Exposure, simulator: Simulator, seed: int) -> None:
        network = exposure.network
        self.exposure, self.target = exposure, exposure.target
        self.priced = column(network, "shortage_cost") > 0
        # In a chain with whole demand the cost is straight between whole levels, and least at one.
        self.whole = bool(network.pack) or (
            exposure.tree.customers.max() == 1
            and bool(np.isnan(self.target).all())
            and sampler_for(network.stockpoints[0]).whole_numbers
        )
        count = _RUNGS_WITH_LOST_SALES if network.lost_sales else _RUNGS
        self._rungs = np.arange(count)[:, None] - (count - 1) / 2
        self._simulator, self._seed = simulator, seed
        self.warm_up_for()

    def aimed_at(self, target: Floats, priced: Flags | bool = False) -> "Ladder":
        other = copy(self)
        other.target, other.priced = target, self.priced & priced
        return other

    def warm_up_for(self, *policies: Policy) -> None:
        network = self.exposure.network
        self.warmup = default_warmup(network, *policies)
        self.periods = whole_cycles(network, max(_SHORTEST_RUN, 8 * self.warmup))

    def first_reading(self, policy: Policy) -> Reading:
        """A rough reading, with no earlier one to start from."""
        exposure, supply = self.exposure, self.exposure.supply_under(policy)
        variance = exposure.moments(np.array(policy.fractions), supply)[1][1].max(axis=-1)
        width = np.sqrt(variance) + exposure.cycle_demand + (exposure.network.pack or 0)
        fill_rate, nothing = np.nan_to_num(self.target, nan=0.9), np.zeros(len(width))
        guess = Reading(
            offset=exposure.wanted_levels(supply) - policy.levels,
            fill_rate=fill_rate,
            error=nothing,
            slope=(1 - fill_rate) / width,
            cost=nothing,
            centre=nothing,
            middle=fill_rate,
        )
        effort = Effort(replications=32, periods=self.periods)
        return self.read(
            policy, effort, guess, span=1 - fill_rate, gap=lambda fill: 0.3 * (1 - fill)
        )

    def read(
        self,
        policy: Policy,
        effort: Effort,
        near: Reading,
        *,
        span: Floats,
        gap: Callable[[Floats], Floats],
    ) -> Reading:
        """Start with rungs for `near`'s fill rates ± `span`, and move them until all is sound.

        It is when the reading lies between two rungs whose fill rates differ by at most its `gap`,
        or by an amount that the noise hides.
        """
        lost_sales = self.exposure.network.lost_sales
        supply = self.exposure.supply_under(policy) if lost_sales else None
        spacing, top = _SPACING * span / near.slope, len(self._rungs) - 1
        for passes in range(_MOST_PASSES):
            spacing = np.round(spacing).clip(1) if self.whole else spacing
            curves, at_depots = self._run(policy, effort, near, spacing, supply)
            reading, place = self._reading(curves, at_depots, supply)
            allowed, patient = gap(reading.fill_rate), passes < _PATIENCE

            unit = self.whole & (spacing == 1)
            beyond = np.where(unit, 0, 0.5)  # half a rung beyond the ladder is near enough
            outside = (place < -beyond) | (place > top + beyond)
            drop = np.subtract(*curves.step(curves.short, place))
            coarse = (drop > np.maximum(allowed, 6 * reading.error)) & ~unit
            coarse &= patient | (reading.fill_rate == self.target)
            distance = (np.abs(reading.offset - near.offset) - self.whole) * reading.slope
            moved = lost_sales & patient & (distance > np.maximum(allowed / 4, 2 * reading.error))
            if not (outside | coarse | moved).any():
                return reading
            spacing = spacing * np.select([outside, coarse], [3, 0.75 * _SPACING], 1)
            if lost_sales and passes >= _PATIENCE / 3:  # it may be swinging to and fro
                reading = replace(reading, offset=(reading.offset + near.offset) / 2)
            near = reading
        raise PlanningError(
            "calibration found no level that meets the target at "
            f"{names_where(self.exposure.network, outside | coarse)}; try the method 'linear'"
        )

    def _reading(
        self, curves: Curves, at_depots: Floats, supply: Supply | None
    ) -> tuple[Reading, Floats]:
        """And its place on the ladder."""
        place, by_cost = curves.on_target(self.target), np.zeros(len(self.target), bool)
        if self.priced.any():
            cheapest = curves.cheapest()
            if self.whole and not supply:
                spacing, offset = (
                    curves.offsets[1] - curves.offsets[0],
                    curves.at(curves.offsets, cheapest),
                )
                cheapest += (np.round(offset) - offset) / spacing
            by_cost = self.priced & (cheapest > place)
            place = np.where(by_cost, cheapest, place)
        fill_rate = np.where(by_cost, np.fmax(curves.fill_rate(place), self.target), self.target)
        offset, rung = curves.at(curves.offsets, place), len(curves.short) // 2
        centre, middle = curves.offsets[rung], 1 - curves.short[rung]
        if supply:
            offset += supply.induced(self.exposure.mean * (fill_rate - middle))
        cost = curves.at(curves.cost, place)
        if self.priced.any():
            cost -= self.priced * curves.sag(place)
        drop = np.subtract(*curves.step(curves.short, place))
        drop = np.where(drop > 0, drop, 0.1 * (1 - fill_rate))  # so that the next ladder is finite
        slope = drop / -np.subtract(*curves.step(curves.offsets, place))
        error, _ = curves.step(curves.error, place)
        cost = np.append(cost, at_depots)
        return Reading(offset, fill_rate, error, slope, cost, centre, middle), place

    def _run(
        self, policy: Policy, effort: Effort, near: Reading, spacing: Floats, supply: Supply | None
    ) -> tuple[Curves, Floats]:
        """One pass. It also gives the depots' costs. A `supply` is given with lost sales."""
        n, mean, middle = len(spacing), self.exposure.mean, len(self._rungs) // 2
        offsets = near.offset + spacing * self._rungs
        if self.whole:
            offsets = np.round(offsets[0]) + spacing * (self._rungs - self._rungs[0])
        if supply:
            rises = (near.slope * spacing * self._rungs).clip(-near.fill_rate, 1 - near.fill_rate)
            offsets += np.array([supply.induced(mean * rise) for rise in rises])
            offsets = np.round(offsets) if self.whole else offsets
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
        short, error = 1 - found.value[:, :n, FILL_RATE], found.error[:, :n, FILL_RATE]
        if supply:  # to the levels that would give this service if sales stayed as in the middle
            induced = np.array([supply.induced(mean * (short[middle] - rung)) for rung in short])
            away = np.abs(self._rungs) * spacing / 4
            step = np.maximum((offsets - induced - offsets[middle]) * np.sign(self._rungs), away)
            offsets = offsets[middle] + np.sign(self._rungs) * step
            short[0] = np.maximum(short[0], short[middle])
        curves = Curves(
            offsets,
            np.minimum.accumulate(short),
            # From few shortages the standard error comes out too small.
            np.where(found.rare[:, :n, FILL_RATE], 2 * error, error),
            found.value[:, :n, ON_HAND] * column(self.exposure.network, "holding_cost"),
            found.value[:, :n, COST],
        )
        return curves, found.value[middle, n:-1, COST]
