"""A job for the kernel: the variants that run on the same demand, and for how long."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base.arrays import Flags
from fastsim.engine.lot_cycles import Spread
from fastsim.engine.measures import Measure, measures_with
from fastsim.engine.paths import Part, Paths
from fastsim.engine.preparation import Prepared
from fastsim.engine.setups import Setup
from fastsim.engine.twin import Twin
from fastsim.model.keys import RULES
from fastsim.model.shortcuts import CHUNKING, ONE_SHOP, STATE
from fastsim_kernels import layout
from fastsim_kernels.layout import Floats, Integers, Singles
from fastsim_kernels.workspace import Extent

LANES = layout.LANES  # replications are best asked for in multiples of this


@dataclass(frozen=True, eq=False)
class Rounding:
    """What float32 may do to a variant; see `float32`."""

    roundoff: Floats  # for each location
    margins: Singles | None  # for the kernel's `rounding`; None if all figures are whole and exact


@dataclass(frozen=True, eq=False)
class Variant:
    """One way to run the network. The variants of a job see the same demand."""

    setups: tuple[Setup, ...]  # one with all the rungs, or without a ladder one for each
    warmup: int
    spread: Spread | None = None  # of the starts, over the cycles of packs and orders
    skip: int = 0  # periods of demand that pass before the network starts
    twin: Twin | None = None  # all variants of a job have one, or none has
    rounding: Rounding | None = None  # likewise; None for a run in float64

    def differs_from(self, other: "Variant") -> bool:
        ours, theirs = self.setups[0], other.setups[0]
        if ours.rules and theirs.rules and ours.rules.differs_from(theirs.rules):
            return True
        # Most differ in their levels, which shows at once in the stocks.
        arrays = ((*setup.start[2:], *setup.start[:2], *setup.policy) for setup in (ours, theirs))
        pairs = zip(*arrays, strict=True)
        return not all(np.array_equal(own, others) for own, others in pairs)

    @property
    def ships_by_rule(self) -> bool:
        rules = self.setups[0].rules
        return bool(rules and "ship_rule" in rules.rules)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs to run any batch of a run's replications."""

    network: Prepared
    variants: tuple[Variant, ...]
    features: set[str]  # which decide on the shortcuts
    seed: int
    periods: int
    first_replication: int = 0
    keep: bool = False  # each replication's totals
    hand_over: bool = False  # the state in which each replication ends
    further: tuple[str, ...] = ()  # measures
    usual_warmup: bool = False  # nobody has asked for another
    paths: Paths | None = None  # of demand, in place of draws
    wide: bool = False  # it takes wide blocks where the CPU suits them; see `width`

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        return measures_with(self.further)

    def part(self, first: int, size: int) -> Part:
        return self.paths.part(first, size) if self.paths else Part(first, size)

    @cached_property
    def is_one_shop(self) -> bool:
        extent = self.network.extent
        plain = extent.nodes == 2 and not extent.transit_rings and self.network.arrays.lost_sales
        # Starts that are spread put stock at the depot, which that loop would never ship.
        spread = any(variant.spread for variant in self.variants)
        return plain and not spread and ONE_SHOP.covers(self.features)

    @cached_property
    def is_self_made(self) -> bool:
        """Whether none of the kernel's arrays comes from a user, so that their types are known."""
        return not self.paths and self.features.isdisjoint((STATE, *RULES))

    @cached_property
    def runs(self) -> int:
        """How often the kernel runs each replication."""
        return sum(len(variant.setups) for variant in self.variants)

    @cached_property
    def draws_once(self) -> bool:
        """Whether several runs count the same periods of the same streams, so can share a tape."""
        phases = {(variant.skip, variant.warmup) for variant in self.variants}
        return self.runs > 1 and len(phases) == 1 and not self.hand_over

    @property
    def rows(self) -> int:
        return len(self.network.mean)

    @cached_property
    def rungs(self) -> int:
        return sum(setup.policy.offsets.shape[1] for setup in self.variants[0].setups)

    @property
    def float32(self) -> bool:
        return self.variants[0].rounding is not None

    @property
    def is_rounded(self) -> bool:
        rounding = self.variants[0].rounding
        return rounding is not None and rounding.margins is not None

    @cached_property
    def twins(self) -> list[Twin]:
        """The twin of each series, or none at all."""
        own = [variant.twin for variant in self.variants if variant.twin]
        return own + [twin.minus(own[0], self.differ[k]) for k, twin in enumerate(own[1:])]

    @cached_property
    def differ(self) -> list[bool]:
        """Whether each later variant can give other figures than the first."""
        return [variant.differs_from(self.variants[0]) for variant in self.variants[1:]]

    def with_twins(self, twins: list[Twin]) -> "Job":
        pairs = zip(self.variants, twins, strict=True)
        return replace(self, variants=tuple(replace(variant, twin=twin) for variant, twin in pairs))

    @cached_property
    def extent(self) -> Extent:
        real = np.float32 if self.float32 else np.float64
        span = layout.CHUNK if CHUNKING.covers(self.features) else 1
        twin, whole = bool(self.variants[0].twin), self.float32 and not self.is_rounded
        return self.network.extent._replace(real=real, twin=twin, whole=whole, span=span)

    @cached_property
    def by_rule(self) -> Flags:
        """(series, 1, 1): whether an own rule ships, for a difference in both its variants."""
        first, *others = (variant.ships_by_rule for variant in self.variants)
        return np.array([first, *others, *(first and other for other in others)])[:, None, None]

    @cached_property
    def length(self) -> int:
        """The periods that one replication runs, over all variants."""
        return sum(len(v.setups) * (v.skip + v.warmup + self.periods) for v in self.variants)

    @cached_property
    def allocations(self) -> Integers:
        """For each row, its supplier's shipping moments in the counted periods, or all depots'."""
        locations, state = self.network.arrays.locations, self.variants[0].setups[0].start
        start = state.period + self.variants[0].warmup
        ends = np.array([[start], [start + self.periods]])
        before = np.maximum(-((state.first_sending - ends) // locations["sent_every"]), 0)
        counts = before[1] - before[0]
        counts[-1] = 0  # nobody allocates to the central depot
        of_all = counts[locations["customers"][self.network.arrays.depots]].sum()
        return np.concatenate([counts[self.network.nodes], [of_all]])

    @cached_property
    def divisors(self) -> Floats:
        """(row, measure): what a replication's total is divided by, unless that is its demand."""
        points = self.network.stockpoints
        counts: dict[str, Any] = {"allocation": self.allocations, "run": 1}
        if self.further:
            for per, own in (("stockpoint-period", self.periods), ("cycle", self._cycles())):
                counts[per] = of_rows = np.zeros(self.rows)
                of_rows[:points] = own
                of_rows[-1] = of_rows.sum()
        divisors = np.empty((self.rows, len(self.measures)))
        for place, measure in enumerate(self.measures):
            divisors[:, place] = counts.get(measure.per, self.periods)
        return np.where(divisors, divisors, np.nan)

    def _cycles(self) -> Integers:
        """At each stockpoint, the whole shipping periods from one scheduled arrival to the next."""
        nodes, state = (
            self.network.nodes[: self.network.stockpoints],
            self.variants[0].setups[0].start,
        )
        points = self.network.arrays.locations[nodes]
        arrival = state.first_sending[nodes] + points["shortest_lead_time"]
        wait = (arrival - state.period - self.variants[0].warmup) % points["sent_every"]
        return ((self.periods - wait) // points["sent_every"]).clip(0)
