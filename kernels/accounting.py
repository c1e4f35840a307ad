"""What is counted: the demand at or below each location, and a stockpoint's service."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import fma, maximum, minimum
from fastsim_kernels.layout import (
    BACKLOG,
    BACKORDERS,
    DEMAND,
    OVER_TWIN,
    SHORT,
    SURGE,
    Floats,
    Network,
    Span,
    Totals,
    Workspace,
)
from fastsim_kernels.memory import clear, load, store
from fastsim_kernels.schedule import next_slot
from fastsim_kernels.twin import excess_at


@inner
def clear_totals(totals: Totals) -> None:
    clear(totals.demand)
    clear(totals.imbalance)
    clear(totals.service)


@inner
def tally_demand(network: Network, work: Workspace, sums: Floats, k: int, count: int) -> None:
    """Add up column `k` of the demand, and the square of its surge, and pass it to the supplier.

    The surge is s_t = memory · s_(t−1) + d_t − mean. Shortages come with large surges, and the
    expected square is known, which makes it a control variate.
    """
    demand, surge, memory = work.demand, work.surge, network.surge_memory
    mean, supplier = network.locations[k].mean, network.locations[k].supplier
    first = supplier >= 0 and k == network.locations[supplier].customers
    level = load(surge, k)
    total, squares = load(sums, (k, DEMAND)), load(sums, (k, SURGE))
    for t in range(count):
        drawn = load(demand, (t, k))
        if supplier >= 0:
            store(demand, (t, supplier), drawn if first else load(demand, (t, supplier)) + drawn)
        total += drawn
        level = fma(level, memory, drawn - mean)
        squares = fma(level, level, squares)
    store(surge, k, level)
    store(sums, (k, DEMAND), total)
    store(sums, (k, SURGE), squares)


@inner
def serve_and_count(
    network: Network,
    work: Workspace,
    arrivals: tuple[int, int],
    sums: Floats,
    k: int,
    span: Span,
    twin: bool,
) -> None:
    """Take in what `deliver` found, serve demand and count the stock, at each level of `k`.

    A higher level changes no order and no shipment, so all levels share one path.
    """
    demand, ring, backlogs = work.demand, work.shipments, work.backlog
    slot, column = arrivals
    sent = span.now - span.row - network.locations[k].lead_time  # what arrives in row 0
    for level in range(backlogs.shape[1]):
        backlog = load(backlogs, (k, level))
        short = load(sums, (k, level, SHORT))
        total_backorders = load(sums, (k, level, BACKORDERS))
        total_backlog = load(sums, (k, level, BACKLOG))
        over_twin = load(sums, (k, level, OVER_TWIN))
        due = slot
        for t in range(span.row, span.row + span.length):
            drawn = load(demand, (t, k))
            backlog += drawn - load(ring, (due, column))
            backorders = maximum(backlog, 0.0)
            unserved = minimum(backorders, drawn)
            if twin:
                twin_backlog = backlog + excess_at(work, sent + t, k)
                over_twin += unserved - minimum(maximum(twin_backlog, 0.0), drawn)
            short += unserved
            total_backorders += backorders
            total_backlog += backlog
            due = next_slot(ring, due)
        store(backlogs, (k, level), backlog)
        store(sums, (k, level, SHORT), short)
        store(sums, (k, level, BACKORDERS), total_backorders)
        store(sums, (k, level, BACKLOG), total_backlog)
        if twin:
            store(sums, (k, level, OVER_TWIN), over_twin)
