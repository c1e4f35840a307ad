"""One call of the kernel. A search makes thousands, so what they have in common is done once."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from fastsim.base.errors import ResourceError
from fastsim.base.machine import Host
from fastsim.engine.job import Job, Variant
from fastsim.engine.own_rules import RuleCalls
from fastsim.engine.paths import Part
from fastsim.engine.setups import Setup
from fastsim.engine.shortage_curves import NO_CURVES
from fastsim.engine.state import NO_END, of_blocks, room_for
from fastsim.engine.tape import Tape, no_tape
from fastsim.workers.control import Control
from fastsim_kernels import layout
from fastsim_kernels.workspace import Extent, size_of, workspace_for

# For each kernel and kind of run, the code that was compiled for it.
_compiled: dict[tuple[Any, ...], Callable[..., None]] = {}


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
    period_loop = _period_loop(job.wide)
    kernel, lanes = period_loop.simulate_blocks, period_loop.LANES
    network, (first, count, _), length = job.network, batch, variant.warmup + job.periods
    (nodes, rungs), blocks = setup.policy.offsets.shape, -(-count // lanes)
    extent = job.extent._replace(lanes=lanes) if job.wide else job.extent
    if setup.policy.smoothing > 0 or network.factors is not None:
        extent = extent._replace(following=True)
    require_workspace(extent, rungs, [control.host])  # a worker may have just joined
    control.expected = blocks * job.length
    work = workspace_for(extent, rungs)
    sums = layout.Sums(
        totals=np.empty((blocks, *work.totals.shape)),
        further=np.zeros((blocks * bool(job.further), layout.FURTHER_ROWS, nodes, lanes)),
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
    start = of_blocks(setup.start, first // lanes, blocks, lanes)
    if variant.spread:
        start = variant.spread.of(start, job.seed, run.first_replication, blocks)
    end = room_for(start, blocks, length, network.longest_lead_time) if job.hand_over else NO_END
    one_shop, policy = job.is_one_shop, setup.policy
    if job.is_rounded:
        policy = policy._replace(fractions=policy.fractions.astype(np.float32))
    calls = RuleCalls(setup.rules, start, control.host) if setup.rules else None
    curves = variant.twin.curves if variant.twin else NO_CURVES
    options = (
        None if one_shop else network.pack,
        None if one_shop or extent.span > 1 else True,
        one_shop or None,
        variant.rounding.margins if variant.rounding else None,
        calls.arrays if calls else None,
        network.factors,
    )
    arguments = network.arrays, policy, start, curves, run, work, sums, end, *options
    if job.is_self_made:
        call_directly(kernel, (extent.real, *(option is None for option in options)), arguments)
    else:
        kernel(*arguments)
    control.raise_if_stopped()
    if calls:
        calls.raise_any_fault(network.arrays.total_mean, range(first + count))
    if tape and len(recorded):
        tape.share_sums(sums.totals)
    return sums, end


def call_directly(kernel: Any, kind: tuple[Any, ...], arguments: tuple[Any, ...]) -> None:
    """Numba takes longer to find the types than a brief run takes. The `kind` must settle them."""
    if compiled := _compiled.get((kernel, *kind)):
        compiled(*arguments)
    else:
        from fastsim_kernels.compiler import for_types_of

        kernel(*arguments)
        _compiled[kernel, *kind] = for_types_of(kernel, *arguments)


@cache
def _period_loop(wide: bool) -> ModuleType:
    """Imported late, so that planning without simulation does not wait for Numba."""
    require_numba()
    from fastsim_kernels.gather import CAN_PICK

    # Without AVX-512 a narrow block fills the registers already.
    package = "fastsim_kernels.wide" if wide and CAN_PICK else "fastsim_kernels"
    return import_module(f"{package}.period_loop")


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
