"""Finding the cheapest levels at which the simulated fill rates are on target.

Raising a stockpoint's level, its depots' levels and S by the same amount changes no order and no
shipment. So one pass of the kernel counts service on a ladder of levels at every stockpoint, and
each reads its own level off it.
"""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.job import LANES
from fastsim.engine.measures import COST, FILL_RATE, ON_HAND
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Outcome, Simulator
from fastsim.engine.twin import has_twin
from fastsim.engine.warmup import default_warmup, whole_seasons
from fastsim.model.network import per_stockpoint
from fastsim.model.policy import Policy
from fastsim.model.samplers.catalogue import sampler_for
from fastsim.model.shortcuts import LADDER
from fastsim.planning.calibration.budget import Budget
from fastsim.planning.calibration.curves import Curves
from fastsim.planning.formulas.analytic_model import AnalyticModel, any_target

# Calibration numbers its replications from here, beyond any that `simulate` can reach.
FIRST_REPLICATION = 1 << 39
_FIRST_FRESH = 1 << 36  # of those, beyond any that trials and the setting of levels use

_MOST_PASSES = 60
FEWEST_PASSES = 6  # that a reading may take, whatever the budget
USUAL_PERIODS = 4000  # of a trial's replication; a network that needs longer ones gets fewer
SLIGHT = 0.0005  # of the cost; a level is not narrowed down any further for less
MANY = 100  # stockpoints

_RUNGS = np.arange(6)[:, None] - 2.5
_SPACING = 0.4  # of the width
_PATIENCE = 12  # passes, after which a reading that lies on the ladder may be rough
_SHORTEST_RUN = 2000
_FEW = 0.02


@dataclass(frozen=True, eq=False)
class Reading:
    """Each stockpoint's cheapest level that meets its target, and its figures at that level."""

    offset: Floats  # from the policy's level
    fill_rate: Floats  # the target, unless more is cheaper
    error: Floats  # its standard error
    slope: Floats  # of the fill rate in the level
    holding: Floats  # the slope of the holding cost in the fill rate
    cost: Floats  # for each location; all 0 in a guess


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How long a pass runs, and on which demand."""

    replications: int
    periods: int
    first: int = 0  # replication, counted from calibration's own first
    controls: bool = False

    @property
    def work(self) -> int:
        """The counted periods of all its replications."""
        return self.replications * self.periods

    def times(self, factor: float) -> "Effort":
        """So many times the replications, in whole blocks."""
        return replace(self, replications=LANES * math.ceil(factor * self.replications / LANES))


def _hardly_count(reading: Reading, rough: Flags) -> bool:
    """Whether the `rough` readings are too few and too cheap to move a trial's total cost."""
    return (
        rough.mean() < _FEW and reading.cost[: len(rough)][rough].sum() < _FEW * reading.cost.sum()
    )


class Ladder:
    """Reads off runs the levels that meet `target`, and cost least where shortage is `priced`.

    Where levels are `whole`, so are the rungs. Every run is charged to the `budget`.
    """

    runs_per_reading = 4.0  # in plain runs, as a rule
    one_run = True  # has all rungs

    def __init__(self, model: AnalyticModel, simulator: Simulator, seed: int) -> None:
        network = model.network
        self.model, self.target = model, model.target
        self.priced = per_stockpoint(network, "shortage_cost") > 0
        # In a chain with whole demand the cost is straight between whole levels, and least at one.
        self.whole = bool(network.pack) or (
            model.tree.customers.max() == 1
            and not any_target(self.target)
            and sampler_for(network.stockpoints[0]).whole_numbers
        )
        # Whether the best levels for given reserves can be read off, and costs change smoothly.
        self.exact = self.one_run and not self.whole
        lots = network.order_multiple or network.minimum_order or network.order_cost
        self.smooth = self.exact and not lots
        self.budget = Budget(network)
        # Where every set of levels is run apart, the cheapest of all that met the targets.
        self.cheapest_seen: tuple[Policy, Reading] | None = None
        self._simulator, self._seed, self._unused = simulator, seed, _FIRST_FRESH
        self.warm_up_for()

    def aimed_at(self, target: Floats, priced: Flags | bool = False) -> "Ladder":
        """A ladder for other targets, with a budget of its own."""
        other = copy(self)
        other.budget = Budget(self.model.network)
        other.target, other.priced = target, self.priced & priced
        return other

    def warm_up_for(self, *policies: Policy) -> None:
        network = self.model.network
        self.warmup = default_warmup(network, *policies)
        self.periods = whole_seasons(network, max(_SHORTEST_RUN, 8 * self.warmup))

    def shortened(self, periods: int) -> int:
        """The length of a rough replication. The noise of many stockpoints averages out."""
        network = self.model.network
        share = min(MANY / len(network), 1)
        wanted = max(share * max(periods, 2 * self.warmup), _SHORTEST_RUN / 4, self.warmup)
        return min(self.periods, whole_seasons(network, wanted))

    def afforded(self, effort: Effort, runs: float) -> Effort:
        """The effort, or less if the budget does not hold so many `runs` of it."""
        periods = self.budget.periods_for(runs)
        blocks = max(int(periods / (self.warmup + effort.periods) / LANES), 1)
        length = whole_seasons(self.model.network, max(periods / LANES - self.warmup, self.warmup))
        return replace(
            effort,
            replications=min(effort.replications, blocks * LANES),
            periods=min(effort.periods, length),
        )

    def fresh(self, effort: Effort) -> Effort:
        """The effort, on demand that no run has seen."""
        self._unused += effort.replications
        return replace(effort, first=self._unused - effort.replications)

    def has_twin(self, policy: Policy) -> bool:
        # It narrows only the fill rates, whose errors would then flatter those of the costs.
        network = self.model.network
        return not self.priced.any() and has_twin(network, policy, self.warmup, self.periods)

    def first_reading(self, policy: Policy, like: Reading | None = None) -> Reading:
        """A rough reading. The search starts from the formulas, or from one `like` it."""
        guess = replace(like, cost=0 * like.cost) if like else self._guess(policy)
        effort = Effort(replications=32, periods=self.shortened(USUAL_PERIODS))
        effort = self.afforded(effort, runs=10 * self.runs_per_reading)
        return self.read(
            policy, effort, guess, span=1 - guess.fill_rate, gap=lambda fill: 0.3 * (1 - fill)
        )

    def _guess(self, policy: Policy) -> Reading:
        model, supply = self.model, self.model.supply_under(policy)
        variance = model.moments(np.array(policy.fractions), supply)[1][1].max(axis=-1)
        width = np.sqrt(variance) + model.cycle_demand + (model.network.pack or 0)
        fill_rate, nothing = np.nan_to_num(self.target, nan=0.9), np.zeros(len(width))
        return Reading(
            offset=model.wanted_levels(supply) - policy.levels,
            fill_rate=fill_rate,
            error=nothing,
            slope=(1 - fill_rate) / width,
            holding=nothing,
            cost=nothing,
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
        or by an amount that the noise hides, or between which the curve is smooth.
        """
        spacing, top = _SPACING * span / near.slope, len(_RUNGS) - 1
        for passes in range(_MOST_PASSES):
            if self.whole:
                spacing = np.round(spacing).clip(1)
                lowest = np.round(near.offset + spacing * _RUNGS[0])
                offsets = lowest + spacing * (_RUNGS - _RUNGS[0])
            else:
                offsets = near.offset + spacing * _RUNGS
            curves, at_depots = self._run(policy, effort, offsets)
            curves = replace(curves, short=np.minimum.accumulate(curves.short))
            near, place = self._reading(curves, at_depots)

            unit = self.whole & (spacing == 1)
            beyond = np.where(unit, 0, 0.5)  # half a rung beyond the ladder is near enough
            outside = (place < -beyond) | (place > top + beyond)
            drop = np.subtract(*curves.step(curves.short, place))
            coarse = (drop > np.maximum(gap(near.fill_rate), 6 * near.error)) & ~unit
            if effort.controls:
                coarse &= self.priced | (curves.roughness(place) > gap(near.fill_rate) / 8)
            matters = -np.subtract(*curves.step(curves.holding, place)) > SLIGHT * near.cost.sum()
            coarse &= (matters & (passes < _PATIENCE)) | (near.fill_rate == self.target)
            if not (outside | coarse).any():
                return near
            if len(place) > MANY and not effort.controls and _hardly_count(near, outside | coarse):
                return near
            if passes >= FEWEST_PASSES and self.budget.left <= 0:
                break
            spacing = spacing * np.select([outside, coarse], [3, 0.75 * _SPACING], 1)
        return near

    def whole_offsets(
        self, policy: Policy, effort: Effort, reading: Reading, offsets: Floats
    ) -> Floats:
        """The `offsets` rounded up where a target sets them, and else to the nearest unit."""
        by_target = reading.fill_rate == self.target
        return np.where(by_target, np.ceil(offsets - 1e-9), np.round(offsets))

    def measure(self, policy: Policy, effort: Effort) -> tuple[Floats, Floats, Floats]:
        """Each stockpoint's share short with its standard error, and each location's cost."""
        curves, at_depots = self._run(policy, effort, np.zeros((1, len(self.target))))
        return curves.short[0], curves.error[0], np.append(curves.cost[0], at_depots)

    def compare(self, policies: list[Policy], effort: Effort) -> list[Outcome]:
        """Run the policies side by side, on fresh demand."""
        return self._outcomes(policies, self.fresh(effort), len(policies))

    def _reading(self, curves: Curves, at_depots: Floats) -> tuple[Reading, Floats]:
        """The reading that the curves give, and each stockpoint's place on the ladder."""
        place, by_cost = curves.on_target(self.target), np.zeros(len(self.target), bool)
        if self.priced.any():
            cheapest = curves.nearest_whole(curves.cheapest()) if self.whole else curves.cheapest()
            by_cost = self.priced & (cheapest > place)
            place = np.where(by_cost, cheapest, place)
        fill_rate = np.where(by_cost, np.fmax(curves.fill_rate(place), self.target), self.target)
        cost = curves.at(curves.cost, place)
        if self.priced.any():
            cost -= self.priced * curves.sag(place)
        drop = np.subtract(*curves.step(curves.short, place))
        drop = np.where(drop > 0, drop, 0.1 * (1 - fill_rate))  # so that the next ladder is finite
        reading = Reading(
            offset=curves.at(curves.offsets, place),
            fill_rate=fill_rate,
            error=curves.step(curves.error, place)[0],
            slope=drop / -np.subtract(*curves.step(curves.offsets, place)),
            holding=-np.subtract(*curves.step(curves.holding, place)) / drop,
            cost=np.append(cost, at_depots),
        )
        return reading, place

    def _run(self, policy: Policy, effort: Effort, offsets: Floats) -> tuple[Curves, Floats]:
        """One pass of the kernel, which gives the stockpoints' curves and the depots' costs."""
        apart = not LADDER.applies(self.model.network, policy)
        runs = len(offsets) if apart else (3 + len(offsets)) / 4
        twin = effort.controls and self.has_twin(policy)
        (outcome,) = self._outcomes([policy], effort, runs, offsets=offsets, twin=twin)
        found, n = outcome.estimates, len(self.target)
        error = found.error[:, :n, FILL_RATE]
        curves = Curves(
            offsets,
            1 - found.value[:, :n, FILL_RATE],
            # From few shortages the standard error comes out too small.
            np.where(found.rare[:, :n, FILL_RATE], 2 * error, error),
            found.value[:, :n, ON_HAND] * per_stockpoint(self.model.network, "holding_cost"),
            found.value[:, :n, COST],
        )
        return curves, found.value[len(offsets) // 2, n:-1, COST]

    def _outcomes(
        self, policies: list[Policy], effort: Effort, runs: float, **keywords: Any
    ) -> list[Outcome]:
        """Run the policies, and pay for as many plain `runs` as that takes."""
        self.budget.charge(effort.replications * (self.warmup + effort.periods), runs)
        settings = Settings(
            replications=effort.replications,
            periods=effort.periods,
            warmup=self.warmup,
            seed=self._seed,
            control_variates=effort.controls,
        )
        first = FIRST_REPLICATION + effort.first
        return self._simulator.run(
            policies,
            settings,
            label="calibrating",
            first_replication=first,
            checked=False,
            intervals=False,
            **keywords,
        )
