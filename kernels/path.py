"""Recording some replications, period by period."""

from .compiler import inner
from .layout import LANES, SUM_SHORT, Network, Records, Workspace
from .schedule import slot_before


@inner
def record_period(
    network: Network, work: Workspace, now: int, path: Records, block: int, row: int
) -> None:
    """Fill one `row` of a block's paths, after a chunk and a stretch of just the period `now`."""
    ring, needs = work.shipments, work.needs if len(work.needs) else work.demand
    slot = now % len(ring)
    for lane in range(min(LANES, len(path) - block * LANES)):
        for node, location in enumerate(network.locations):
            record = path[block * LANES + lane, row, node]
            record.shipped = ring[slot, node, lane]
            record.arrived = ring[slot_before(ring, slot, location.lag), location.arrivals, lane]
            record.demand = work.demand[0, node, lane]
            record.need = needs[0, node, lane]
            record.short = work.totals[SUM_SHORT, node, lane]
            record.net_stock = 0.0 - work.backlog[node, 0, lane]
            record.forecast = work.forecasts[node, lane] if len(work.forecasts) else location.mean
