"""What is counted: the demand at or below each location, and a stockpoint's service."""

from .compiler import inner
from .lanes import Lanes, as_float64, fma, maximum, minimum
from .layout import (
    ROWS_PER_RUNG,
    SUM_BACKLOG,
    SUM_BACKORDERS,
    SUM_DEMAND,
    SUM_SHORT,
    SUM_SQUARED_DEVIATION,
    Floats,
    Network,
    Span,
    Workspace,
)
from .memory import add_to, clear, load, store
from .prefetch import fetch_ahead
from .schedule import next_slot

DemandSums = tuple[Lanes, Lanes, Lanes]  # demand, its deviation, and the squared deviations
Service = tuple[Lanes, Lanes, Lanes]  # the sums of shortages, of backorders and of backlogs


@inner
def carry_totals(work: Workspace, totals: Floats) -> None:
    """Move the totals of a stretch into `totals`, so that no float32 has to hold a long sum."""
    for row in range(len(totals)):
        for k in range(totals.shape[1]):
            add_to(totals, (row, k), as_float64(load(work.totals, (row, k))))
    clear(work.totals)


@inner
def load_demand_sums(work: Workspace, k: int) -> DemandSums:
    return (
        load(work.totals, (SUM_DEMAND, k)),
        load(work.deviation, k),
        load(work.totals, (SUM_SQUARED_DEVIATION, k)),
    )


@inner
def store_demand_sums(work: Workspace, k: int, sums: DemandSums) -> None:
    total, deviation, squares = sums
    store(work.totals, (SUM_DEMAND, k), total)
    store(work.deviation, k, deviation)
    store(work.totals, (SUM_SQUARED_DEVIATION, k), squares)


@inner
def with_demand(sums: DemandSums, drawn: Lanes, mean: float, decay: float) -> DemandSums:
    """Add up one more period's demand, and the square of its deviation.

    The deviation is smoothed: s_t = decay · s_(t−1) + d_t − mean. Shortages come with large ones,
    and the expected square is known, which makes it a control variate.
    """
    total, deviation, squares = sums
    deviation = fma(deviation, decay, drawn - mean)
    return total + drawn, deviation, fma(deviation, deviation, squares)


@inner
def sum_demand(network: Network, work: Workspace, k: int, count: int) -> None:
    sums, mean = load_demand_sums(work, k), network.locations[k].mean
    for t in range(count):
        sums = with_demand(sums, load(work.demand, (t, k)), mean, network.deviation_decay)
    store_demand_sums(work, k, sums)


@inner
def serve_and_count(work: Workspace, arrivals: tuple[int, int], k: int, span: Span) -> None:
    """Take in what `deliver` found, serve demand and count the stock, at each rung of `k`.

    A higher level changes no order and no shipment, so all rungs share one path.
    """
    demand, ring, backlogs = work.demand, work.shipments, work.backlog
    slot, node = arrivals
    for rung in range(backlogs.shape[1]):
        backlog, due = load(backlogs, (k, rung)), slot
        sums = load_service(work, k, rung)
        for t in range(span.row, span.row + span.length):
            backlog, sums = with_period(
                backlog, sums, load(demand, (t, k)), load(ring, (due, node))
            )
            fetch_ahead(demand, (t, k))
            fetch_ahead(ring, (due, node))
            due = next_slot(ring, due)
        store(backlogs, (k, rung), backlog)
        store_service(work, k, rung, sums)


@inner
def with_period(
    backlog: Lanes, sums: Service, drawn: Lanes, arrived: Lanes
) -> tuple[Lanes, Service]:
    """A stockpoint's backlog and its sums, after a period's arrival and demand."""
    short, total_backorders, total_backlog = sums
    backlog += drawn - arrived
    backorders = maximum(backlog, 0.0)
    return backlog, (
        short + minimum(backorders, drawn),
        total_backorders + backorders,
        total_backlog + backlog,
    )


@inner
def load_service(work: Workspace, k: int, rung: int) -> Service:
    totals, rows = work.totals, ROWS_PER_RUNG * rung
    return (
        load(totals, (rows + SUM_SHORT, k)),
        load(totals, (rows + SUM_BACKORDERS, k)),
        load(totals, (rows + SUM_BACKLOG, k)),
    )


@inner
def store_service(work: Workspace, k: int, rung: int, sums: Service) -> None:
    totals, rows = work.totals, ROWS_PER_RUNG * rung
    store(totals, (rows + SUM_SHORT, k), sums[0])
    store(totals, (rows + SUM_BACKORDERS, k), sums[1])
    store(totals, (rows + SUM_BACKLOG, k), sums[2])
