"""What is counted: the demand at or below each location, and a stockpoint's service."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import Lanes, as_float64, fma, maximum, minimum
from fastsim_kernels.layout import (
    BACKLOG,
    BACKORDERS,
    DEMAND,
    ROWS_PER_LEVEL,
    SHORT,
    SQUARED_DEVIATION,
    Floats,
    Network,
    Span,
    Workspace,
)
from fastsim_kernels.memory import add_to, clear, load, store
from fastsim_kernels.prefetch import fetch_ahead
from fastsim_kernels.schedule import next_slot

Tally = tuple[
    Lanes, Lanes, Lanes
]  # the sum of demand, its deviation, and the sum of squared deviations


@inner
def carry_totals(work: Workspace, totals: Floats) -> None:
    """Move those of a stretch into `totals`, so that no float32 has to hold a long sum."""
    for row in range(len(totals)):
        for k in range(totals.shape[1]):
            add_to(totals, (row, k), as_float64(load(work.totals, (row, k))))
    clear(work.totals)


@inner
def load_tally(work: Workspace, k: int) -> Tally:
    return (
        load(work.totals, (DEMAND, k)),
        load(work.deviation, k),
        load(work.totals, (SQUARED_DEVIATION, k)),
    )


@inner
def store_tally(work: Workspace, k: int, tally: Tally) -> None:
    total, deviation, squares = tally
    store(work.totals, (DEMAND, k), total)
    store(work.deviation, k, deviation)
    store(work.totals, (SQUARED_DEVIATION, k), squares)


@inner
def tallied(tally: Tally, drawn: Lanes, mean: float, memory: float) -> Tally:
    """Add up one more period's demand, and the square of its deviation.

    The deviation is s_t = memory · s_(t−1) + d_t − mean. Shortages come with large ones, and
    the expected square is known, which makes it a control variate.
    """
    total, deviation, squares = tally
    deviation = fma(deviation, memory, drawn - mean)
    return total + drawn, deviation, fma(deviation, deviation, squares)


@inner
def tally_demand(network: Network, work: Workspace, k: int, count: int) -> None:
    tally, mean = load_tally(work, k), network.locations[k].mean
    for t in range(count):
        tally = tallied(tally, load(work.demand, (t, k)), mean, network.deviation_decay)
    store_tally(work, k, tally)


@inner
def serve_and_count(work: Workspace, arrivals: tuple[int, int], k: int, span: Span) -> None:
    """Take in what `deliver` found, serve demand and count the stock, at each level of `k`.

    A higher level changes no order and no shipment, so all levels share one path.
    """
    demand, ring, backlogs, totals = work.demand, work.shipments, work.backlog, work.totals
    slot, node = arrivals
    for level in range(backlogs.shape[1]):
        backlog, rows = load(backlogs, (k, level)), ROWS_PER_LEVEL * level
        short = load(totals, (rows + SHORT, k))
        total_backorders = load(totals, (rows + BACKORDERS, k))
        total_backlog = load(totals, (rows + BACKLOG, k))
        due = slot
        for t in range(span.row, span.row + span.length):
            drawn = load(demand, (t, k))
            backlog += drawn - load(ring, (due, node))
            fetch_ahead(demand, (t, k))
            fetch_ahead(ring, (due, node))
            backorders = maximum(backlog, 0.0)
            short += minimum(backorders, drawn)
            total_backorders += backorders
            total_backlog += backlog
            due = next_slot(ring, due)
        store(backlogs, (k, level), backlog)
        store(totals, (rows + SHORT, k), short)
        store(totals, (rows + BACKORDERS, k), total_backorders)
        store(totals, (rows + BACKLOG, k), total_backlog)
