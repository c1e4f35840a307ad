"""Lost sales: what would be backordered is gone, and no depot has to make up for it."""

from .compiler import inner
from .lanes import Lanes, maximum, minimum
from .layout import Network, Workspace
from .memory import like, load, store, unsigned


@inner
def lose_backorders(network: Network, work: Workspace) -> None:
    """End a period, whose backorders have been counted. `work.scratch` is left with the losses."""
    gap, lost_below = work.gap, work.scratch
    for node in network.depots:
        depot, total = network.locations[unsigned(node)], like(gap, 0.0)
        for k in range(depot.customers, depot.depots):
            backlog, lost = after_losses(load(work.backlog, (k, 0)))
            store(lost_below, k, lost)
            store(work.backlog, (k, 0), backlog)
            store(gap, k, load(gap, k) - lost)
            total += lost
        for c in range(depot.depots, depot.end):
            total += load(lost_below, c)
        store(lost_below, node, total)
        store(gap, node, load(gap, node) - total)
        store(work.total_gap, node, load(work.total_gap, node) - total)


@inner
def after_losses(backlog: Lanes) -> tuple[Lanes, Lanes]:
    """The backlog that remains, and the sales that are lost."""
    return minimum(backlog, 0.0), maximum(backlog, 0.0)
