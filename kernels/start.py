"""The state in which a block of replications starts."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.depot import TOTAL_GAP, UNORDERED
from fastsim_kernels.layout import Network, Policy, Run, Workspace
from fastsim_kernels.memory import clear, store
from fastsim_kernels.streams import DEMAND, LEAD_TIME, OCCURRENCE, SYSTEM, start_stream


@inner
def start_streams(network: Network, run: Run, work: Workspace, replication: int) -> None:
    n = len(network.stockpoints)
    start_stream(work.streams, DEMAND, n, run.seed, replication, SYSTEM)
    for k in range(n):
        start_stream(work.streams, DEMAND, k, run.seed, replication, k)
        if network.stockpoints[k].zero_probability > 0.0:
            start_stream(work.streams, OCCURRENCE, k, run.seed, replication, k)
        if network.stockpoints[k].transit >= 0:
            start_stream(work.streams, LEAD_TIME, k, run.seed, replication, k)


@inner
def place_stock(network: Network, policy: Policy, work: Workspace) -> None:
    """The state at t = 0: all stock is at the stockpoints."""
    clear(work.shipments)
    clear(work.transit)
    clear(work.last_due)
    clear(work.surge)
    total_gap = 0.0
    for k in range(len(policy.initial_gap)):
        store(work.gap, k, policy.initial_gap[k])
        total_gap += policy.initial_gap[k]
        for level in range(policy.initial_stock.shape[1]):
            store(work.backlog, (k, level), -policy.initial_stock[k, level])
    if policy.smoothing > 0.0:
        n = len(network.stockpoints)
        for k in range(n + 1):
            store(work.forecasts, k, network.stockpoints[k].mean if k < n else network.total_mean)
    store(work.depot, UNORDERED, 0.0)
    store(work.depot, TOTAL_GAP, total_gap)
