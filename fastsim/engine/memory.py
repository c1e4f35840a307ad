"""Whether the kernel's workspace fits where it is to run."""

from collections.abc import Iterable

from fastsim.base.machine import Host
from fastsim_kernels.workspace import Extent, workspace_bytes, workspace_shapes


def require_workspace(
    extent: Extent, rungs: int, hosts: Iterable[Host], tasks: int | None = None
) -> None:
    """Refuse a host without room for a workspace for each thread, or each of fewer `tasks`."""
    each = workspace_bytes(workspace_shapes(extent, rungs))
    for host in hosts:
        threads = min(host.threads, tasks or host.threads)
        host.require_memory(
            threads * each,
            f"running {extent.nodes - extent.depots:,} stockpoints with these lead times on "
            f"{threads} thread(s)",
            "use fewer threads" if threads > 1 else "use longer periods",
        )
