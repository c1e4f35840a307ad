"""Recording the first replication, period by period."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.layout import ARRIVED, DEMANDED, NEEDED, SHIPPED, Floats, Network, Workspace


@inner
def record_path(network: Network, work: Workspace, path: Floats, now: int, count: int) -> None:
    """Copy the chunk that has just run to the start of `path`. An empty one asks for nothing."""
    if len(path) == 0:
        return
    ring, needs = work.shipments, work.needs if len(work.needs) else work.demand
    for j, location in enumerate(network.locations):
        for t in range(count):
            path[t, j, DEMANDED] = work.demand[t, j, 0]
            path[t, j, NEEDED] = needs[t, j, 0]
            path[t, j, SHIPPED] = ring[(now + t) % len(ring), j, 0]
            path[t, j, ARRIVED] = ring[(now + t - location.lag) % len(ring), location.arrivals, 0]
