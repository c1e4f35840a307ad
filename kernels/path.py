"""Recording the first replication, period by period."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.layout import ARRIVED, DEMANDED, NEEDED, SHIPPED, Floats, Network, Workspace


@inner
def record_path(network: Network, work: Workspace, path: Floats, now: int, count: int) -> None:
    """Copy the chunk that has just run. An empty `path` asks for nothing."""
    if len(path) == 0:
        return
    ring, needs = work.shipments, work.needs if len(work.needs) else work.demand
    for k in range(len(network.stockpoints)):
        point = network.stockpoints[k]
        for t in range(now, now + count):
            path[t, k, DEMANDED] = work.demand[t - now, k, 0]
            path[t, k, NEEDED] = needs[t - now, k, 0]
            path[t, k, SHIPPED] = ring[t % len(ring), k, 0]
            path[t, k, ARRIVED] = ring[(t - point.lead_time) % len(ring), point.arrivals, 0]
