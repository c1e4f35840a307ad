"""Recording the first replication, period by period."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.layout import SUM_SHORT, Network, Records, Workspace
from fastsim_kernels.schedule import slot_before


@inner
def record_period(network: Network, work: Workspace, now: int, records: Records) -> None:
    """Fill a record of PATH for each node, after a chunk and a stretch of just the period `now`."""
    ring, needs = work.shipments, work.needs if len(work.needs) else work.demand
    slot = now % len(ring)
    for node, location in enumerate(network.locations):
        record = records[node]
        record.shipped = ring[slot, node, 0]
        record.arrived = ring[slot_before(ring, slot, location.lag), location.arrivals, 0]
        record.demand = work.demand[0, node, 0]
        record.need = needs[0, node, 0]
        record.short = work.totals[SUM_SHORT, node, 0]
        record.net_stock = 0.0 - work.backlog[node, 0, 0]
        record.forecast = work.forecasts[node, 0] if len(work.forecasts) else location.mean
