"""What is counted at a stockpoint: its demand, its shortages and its stock."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import fma, maximum, minimum
from fastsim_kernels.layout import (
    BACKLOG,
    BACKORDERS,
    DEMAND,
    SHORT,
    SURGE,
    Floats,
    Totals,
    Workspace,
)
from fastsim_kernels.memory import clear, load, store


@inner
def clear_totals(totals: Totals) -> None:
    clear(totals.demand)
    clear(totals.imbalance)
    clear(totals.service)


@inner
def tally_demand(
    demand: Floats, surge: Floats, sums: Floats, k: int, mean: float, memory: float, count: int
) -> None:
    """Add up column `k` of the demand, and the square of its surge, and pass it on to column N.

    The surge is s_t = memory · s_(t−1) + d_t − mean. Shortages come with large surges, and the
    expected square is known, which makes it a control variate.
    """
    level, system = load(surge, k), len(surge) - 1
    total, squares = load(sums, (k, DEMAND)), load(sums, (k, SURGE))
    for t in range(count):
        drawn = load(demand, (t, k))
        if k < system:
            store(demand, (t, system), load(demand, (t, system)) + drawn if k else drawn)
        total += drawn
        level = fma(level, memory, drawn - mean)
        squares = fma(level, level, squares)
    store(surge, k, level)
    store(sums, (k, DEMAND), total)
    store(sums, (k, SURGE), squares)


@inner
def serve_and_count(
    work: Workspace, arrivals: tuple[int, int], sums: Floats, k: int, count: int
) -> None:
    """Take in what `deliver` found, serve demand and count the stock, at each level of `k`.

    A higher level changes no order and no shipment, so all levels share one path.
    """
    demand, ring, backlogs = work.demand, work.shipments, work.backlog
    slot, column = arrivals
    for level in range(backlogs.shape[1]):
        backlog = load(backlogs, (k, level))
        short = load(sums, (k, level, SHORT))
        total_backorders = load(sums, (k, level, BACKORDERS))
        total_backlog = load(sums, (k, level, BACKLOG))
        due = slot
        for t in range(count):
            drawn = load(demand, (t, k))
            backlog += drawn - load(ring, (due, column))
            backorders = maximum(backlog, 0.0)
            short += minimum(backorders, drawn)
            total_backorders += backorders
            total_backlog += backlog
            due = due + 1 if due + 1 < len(ring) else 0
        store(backlogs, (k, level), backlog)
        store(sums, (k, level, SHORT), short)
        store(sums, (k, level, BACKORDERS), total_backorders)
        store(sums, (k, level, BACKLOG), total_backlog)
