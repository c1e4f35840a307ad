"""A job for the kernel, and one call of the kernel."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.errors import ResourceError
from fastsim.engine.memory import require_workspace
from fastsim.engine.packing import Packed
from fastsim.workers.control import Control
from fastsim_kernels import layout
from fastsim_kernels.layout import Floats, aligned, new_workspace

GROUP = layout.GROUP  # replications are best asked for in multiples of this


@dataclass(frozen=True, eq=False)
class Variant:
    """One way to run the network. The variants of a job see the same demand."""

    policy: layout.Policy
    warmup: int
    skip: int = 0  # periods of demand that pass before the network starts


@dataclass(frozen=True, eq=False)
class Job:
    network: Packed
    variants: tuple[Variant, ...]
    seed: int
    periods: int
    keep: bool = False  # each replication's totals

    @property
    def stockpoints(self) -> int:
        return len(self.network.mean) - 1

    @property
    def levels(self) -> int:
        return self.variants[0].policy.initial_stock.shape[1]

    @property
    def length(self) -> int:
        """The periods that one replication runs, over all variants."""
        return sum(variant.skip + variant.warmup + self.periods for variant in self.variants)

    @property
    def allocations(self) -> int:
        """How many of them fall in the counted periods."""
        arrays, start = self.network.arrays, self.variants[0].warmup
        lead_time, review = arrays.depot_lead_time, arrays.review_period
        return len(range(lead_time, start + self.periods, review)) - len(
            range(lead_time, start, review)
        )


def run_kernel(
    job: Job, variant: Variant, first: int, count: int, control: Control, path: bool = False
) -> layout.Sums:
    """Run at least `count` replications, from number `first` on."""
    _require_numba()
    # Imported late, so that planning without simulation does not wait for Numba.
    from fastsim_kernels.lanes import LANES
    from fastsim_kernels.period_loop import simulate_blocks

    n, levels, blocks = job.stockpoints, job.levels, -(-count // LANES)
    extent = job.network.extent._replace(following=variant.policy.smoothing > 0)
    require_workspace(extent, levels, [control.host])  # a worker may have just joined
    control.expected = blocks * job.length
    work = new_workspace(layout.workspace_shapes(extent, levels), LANES)
    sums = layout.Sums(
        demand=aligned((blocks, n + 1, 2, LANES)),
        imbalance=aligned((blocks, n + 1, LANES)),
        service=aligned((blocks, n, levels, 3, LANES)),
        path=np.empty((variant.warmup + job.periods if path else 0, n, layout.PATH_COLUMNS)),
    )
    run = layout.Run(
        seed=np.uint64(job.seed),
        first_replication=first,
        skip=variant.skip,
        warmup=variant.warmup,
        periods=job.periods,
        stop=control.stop,
        progress=control.progress,
    )
    simulate_blocks(job.network.arrays, variant.policy, run, work, sums)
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


def first_path(job: Job) -> dict[str, Floats]:
    (variant,) = job.variants
    path = run_kernel(job, variant, 0, 1, Control(), path=True).path
    demand, arrived = path[..., layout.DEMANDED], path[..., layout.ARRIVED]
    net_stock = variant.policy.initial_stock[:, 0] + np.cumsum(arrived - demand, axis=0)
    columns = {
        "shipped": path[..., layout.SHIPPED],
        "arrived": arrived,
        "demand": demand,
        "served": (demand + np.minimum(net_stock, 0)).clip(0),
        "net_stock": net_stock,
    }
    if variant.policy.smoothing:  # as they are in force during the period
        rises = path[..., layout.NEEDED] - demand
        points, risen = job.network.arrays.stockpoints, np.cumsum(rises, axis=0) - rises
        columns["forecast"] = points["mean"] + risen / points["reach"]
        columns["level"] = variant.policy.initial_stock[:, 0] + variant.policy.initial_gap + risen
    return columns
