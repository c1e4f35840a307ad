"""The state in which a block of replications starts."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.layout import DEPOT, Network, Policy, Run, Workspace
from fastsim_kernels.memory import clear, load, store, tune_for_lanes
from fastsim_kernels.streams import DEMAND, LEAD_TIME, OCCURRENCE, start_stream


@inner
def start_streams(network: Network, run: Run, work: Workspace, replication: int) -> None:
    tune_for_lanes()
    for node, location in enumerate(network.locations):
        central = location.supplier < 0
        for purpose, used in (
            (DEMAND, central or location.kind != DEPOT),
            (OCCURRENCE, central or location.zero_probability > 0.0),
            (LEAD_TIME, location.lead_time < 0),
        ):
            if used:
                start_stream(work.streams, purpose, node, run.seed, replication, location.number)


@inner
def place_stock(network: Network, policy: Policy, work: Workspace) -> None:
    """The state in the first period: nothing is under way."""
    clear(work.shipments)
    clear(work.transit)
    clear(work.last_due)
    clear(work.deviation)
    clear(work.total_gap)
    for node, location in enumerate(network.locations):
        gap = policy.initial_gap[node]
        store(work.gap, node, gap)
        if location.supplier >= 0:
            store(work.total_gap, location.supplier, load(work.total_gap, location.supplier) + gap)
        for level in range(policy.initial_stock.shape[1]):
            store(work.backlog, (node, level), -policy.initial_stock[node, level])
        if policy.smoothing > 0.0:
            store(work.forecasts, node, location.mean)
