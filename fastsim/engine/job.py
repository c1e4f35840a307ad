"""A job for the kernel, and one call of the kernel."""

from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.errors import ResourceError
from fastsim.engine.memory import require_workspace
from fastsim.engine.preparation import Prepared
from fastsim.engine.shortage_curves import NO_CURVES
from fastsim.engine.tally import IMBALANCE, MEASURED
from fastsim.engine.twin import Twin
from fastsim.workers.control import Control
from fastsim_kernels import layout
from fastsim_kernels.layout import Floats, Integers, Singles
from fastsim_kernels.workspace import Extent, aligned, new_workspace, workspace_shapes

LANES = layout.LANES  # replications are best asked for in multiples of this


@dataclass(frozen=True, eq=False)
class Rounding:
    """What float32 may do to a variant; see `float32`."""

    roundoff: Floats  # for each location
    margins: Singles  # for the kernel; see its `rounding`


@dataclass(frozen=True, eq=False)
class Variant:
    """One way to run the network. The variants of a job see the same demand."""

    # One with all the levels at which service is counted; with lost sales, one for each level.
    policies: tuple[layout.Policy, ...]
    warmup: int
    skip: int = 0  # periods of demand that pass before the network starts
    start: int = 0  # the number of its first period
    twin: Twin | None = None  # all variants of a job have one, or none has
    rounding: Rounding | None = None  # likewise; None for a run in float64

    def differs_from(self, other: "Variant") -> bool:
        pairs = zip(self.policies[0], other.policies[0], strict=True)
        return not all(np.all(a == b) for a, b in pairs)


@dataclass(frozen=True, eq=False)
class Job:
    network: Prepared
    variants: tuple[Variant, ...]
    seed: int
    periods: int
    keep: bool = False  # each replication's totals

    @property
    def rows(self) -> int:
        return len(self.network.mean)

    @property
    def levels(self) -> int:
        return sum(policy.initial_stock.shape[1] for policy in self.variants[0].policies)

    @property
    def float32(self) -> bool:
        return self.variants[0].rounding is not None

    @property
    def twins(self) -> list[Twin]:
        """One for each series, or none."""
        own = [variant.twin for variant in self.variants if variant.twin]
        first, later = self.variants[0], zip(own[1:], self.variants[1:], strict=False)
        return own + [twin.minus(own[0], variant.differs_from(first)) for twin, variant in later]

    def with_twins(self, twins: list[Twin]) -> "Job":
        pairs = zip(self.variants, twins, strict=True)
        return replace(self, variants=tuple(replace(variant, twin=twin) for variant, twin in pairs))

    @property
    def extent(self) -> Extent:
        real = np.float32 if self.float32 else np.float64
        return self.network.extent._replace(real=real, twin=bool(self.variants[0].twin))

    @property
    def length(self) -> int:
        """The periods that one replication runs, over all variants."""
        return sum(len(v.policies) * (v.skip + v.warmup + self.periods) for v in self.variants)

    @property
    def allocations(self) -> Integers:
        """For each row, its supplier's shipping moments in the counted periods, or all depots'."""
        locations, start = self.network.arrays.locations, self.variants[0].warmup

        def before(period: int) -> Integers:
            return (-((locations["sent_first"] - period) // locations["sent_every"])).clip(0)

        counts = before(start + self.periods) - before(start)
        counts[-1] = 0  # nobody allocates to the central depot
        of_all = counts[locations["customers"][self.network.arrays.depots]].sum()
        return np.append(counts[self.network.nodes], of_all)

    @property
    def divisors(self) -> Floats:
        """(row, measure): what a replication's total is divided by. A shortage has the demand."""
        divisors = np.full((self.rows, MEASURED.stop), float(self.periods))
        allocations = self.allocations
        divisors[:, IMBALANCE] = np.where(allocations, allocations, np.nan)
        return divisors


def run_kernel(
    job: Job,
    variant: Variant,
    policy: layout.Policy,
    batch: tuple[int, int],
    control: Control,
    path: bool = False,
) -> layout.Sums:
    """Run one of the variant's policies for a batch: a first replication, and a least count."""
    _require_numba()
    # Imported late, so that planning without simulation does not wait for Numba.
    from fastsim_kernels.period_loop import simulate_blocks

    network, (first, count) = job.network, batch
    (n, levels), blocks = policy.initial_stock.shape, -(-count // LANES)
    extent = job.extent._replace(following=policy.smoothing > 0)
    require_workspace(extent, levels, [control.host])  # a worker may have just joined
    control.expected = blocks * job.length
    work = new_workspace(workspace_shapes(extent, levels))
    sums = layout.Sums(
        totals=aligned((blocks, *work.totals.shape)),
        path=np.empty((variant.warmup + job.periods if path else 0, n, layout.PATH_COLUMNS)),
    )
    run = layout.Run(
        seed=np.uint64(job.seed),
        first_replication=first,
        start=variant.start,
        skip=variant.skip,
        warmup=variant.warmup,
        periods=job.periods,
        stop=control.stop,
        progress=control.progress,
    )
    policy = policy._replace(fractions=policy.fractions.astype(extent.real))
    margins = variant.rounding.margins if variant.rounding else None
    options = network.pack, network.lost_sales or None, margins
    curves = variant.twin.curves if variant.twin else NO_CURVES
    simulate_blocks(network.arrays, policy, curves, run, work, sums, *options)
    control.raise_if_stopped()
    return sums


def _require_numba() -> None:
    try:
        from fastsim_kernels.compiler import ENABLED
    except ImportError as error:
        raise ResourceError(f"simulating needs Numba, which cannot be imported: {error}") from None
    if not ENABLED:
        raise ResourceError(
            "simulating needs Numba's compiler, which NUMBA_DISABLE_JIT turns off; unset it"
        )
