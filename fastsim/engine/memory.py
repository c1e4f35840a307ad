"""Whether the kernel's workspace fits where it is to run."""

from collections.abc import Iterable

from fastsim.base.machine import Host
from fastsim_kernels import layout


def require_workspace(
    extent: layout.Extent, levels: int, hosts: Iterable[Host], tasks: int | None = None
) -> None:
    """Each host needs one for each of its threads, or for each of `tasks` if those are fewer."""
    each = layout.workspace_bytes(layout.workspace_shapes(extent, levels), layout.GROUP)
    for host in hosts:
        threads = min(host.threads, tasks or host.threads)
        host.require_memory(
            threads * each,
            f"running {extent.stockpoints:,} stockpoints with lead times up to "
            f"{extent.longest_lead_time:,} on {threads} thread(s)",
            "use fewer threads" if threads > 1 else "use longer periods",
        )
