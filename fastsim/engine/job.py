"""A job for the kernel, and one call of the kernel."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base.arrays import Flags
from fastsim.base.errors import ResourceError
from fastsim.base.machine import Host
from fastsim.engine.lot_cycles import Spread
from fastsim.engine.measures import Measure, measures_with
from fastsim.engine.own_rules import RuleCalls
from fastsim.engine.paths import Part, Paths
from fastsim.engine.preparation import Prepared
from fastsim.engine.setups import Setup
from fastsim.engine.shortage_curves import NO_CURVES
from fastsim.engine.state import NO_END, of_blocks, room_for
from fastsim.engine.tape import Tape, no_tape
from fastsim.engine.twin import Twin
from fastsim.model.shortcuts import CHUNKING, ONE_SHOP
from fastsim.workers.control import Control
from fastsim_kernels import layout
from fastsim_kernels.layout import Floats, Integers, Singles
from fastsim_kernels.workspace import (
    Extent,
    size_of,
    workspace_for,
)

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


def run_kernel(
    job: Job,
    variant: Variant,
    setup: Setup,
    batch: Part,
    control: Control,
    paths: int = 0,
    tape: Tape | None = None,
) -> tuple[layout.Sums, layout.State]:
    """Run a batch, in whole blocks, to its sums and its end.

    The sums have the paths of so many replications.
    """
    require_numba()
    # Imported late, so that planning without simulation does not wait for Numba.
    from fastsim_kernels.period_loop import simulate_blocks

    network, (first, count, _), length = job.network, batch, variant.warmup + job.periods
    (nodes, rungs), blocks = setup.policy.offsets.shape, -(-count // LANES)
    extent = job.extent
    if setup.policy.smoothing > 0 or network.factors is not None:
        extent = extent._replace(following=True)
    require_workspace(extent, rungs, [control.host])  # a worker may have just joined
    control.expected = blocks * job.length
    work = workspace_for(extent, rungs)
    sums = layout.Sums(
        totals=np.empty((blocks, *work.totals.shape)),
        further=np.zeros((blocks * bool(job.further), layout.FURTHER_ROWS, nodes, LANES)),
        path=np.empty((paths, length, nodes), layout.PATH),
    )
    recorded, replays = no_tape(extent.real), False
    if tape:
        recorded, replays = tape.for_run(
            (variant.skip, variant.warmup, job.periods), blocks, work.demand
        )
    run = layout.Run(
        seed=np.uint64(job.seed),
        first_replication=job.first_replication + first,
        skip=variant.skip,
        warmup=variant.warmup,
        periods=job.periods,
        given=job.paths.checked(batch) if job.paths and not replays else layout.NONE_GIVEN,
        given_from=setup.start.period,
        tape=recorded,
        replays=replays,
        stop=control.stop,
        progress=control.progress,
    )
    start = of_blocks(setup.start, first // LANES, blocks)
    if variant.spread:
        start = variant.spread.of(start, job.seed, run.first_replication, blocks)
    end = room_for(start, blocks, length, network.longest_lead_time) if job.hand_over else NO_END
    one_shop, policy = job.is_one_shop, setup.policy
    if job.is_rounded:
        policy = policy._replace(fractions=policy.fractions.astype(np.float32))
    calls = RuleCalls(setup.rules, start, control.host) if setup.rules else None
    simulate_blocks(
        network.arrays,
        policy,
        start,
        variant.twin.curves if variant.twin else NO_CURVES,
        run,
        work,
        sums,
        end,
        None if one_shop else network.pack,
        None if one_shop or extent.span > 1 else True,
        one_shop or None,
        variant.rounding.margins if variant.rounding else None,
        calls.arrays if calls else None,
        network.factors,
    )
    control.raise_if_stopped()
    if calls:
        calls.raise_any_fault(network.arrays.total_mean, range(first + count))
    if tape and len(recorded):
        tape.share_sums(sums.totals)
    return sums, end


def require_workspace(
    extent: Extent, rungs: int, hosts: Iterable[Host], tasks: int | None = None
) -> None:
    """Refuse a host without room for a workspace for each thread, or each of fewer `tasks`."""
    each = size_of(extent, rungs)
    for host in hosts:
        threads = min(host.threads, tasks or host.threads)
        host.require_memory(
            threads * each,
            f"running {extent.nodes - extent.depots:,} stockpoints with these lead times on "
            f"{threads} thread(s)",
            "use fewer threads" if threads > 1 else "use longer periods",
        )


def require_numba() -> None:
    try:
        from fastsim_kernels.compiler import ENABLED
    except ImportError as error:
        raise ResourceError(f"simulating needs Numba, which cannot be imported: {error}") from None
    if not ENABLED:
        raise ResourceError(
            "simulating needs Numba's compiler, which NUMBA_DISABLE_JIT turns off; unset it"
        )
