"""What is counted at a stockpoint: its demand, its shortages and its stock."""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import fma, maximum, minimum
from fastsim_kernels.layout import BACKLOG, BACKORDERS, DEMAND, SHORT, SURGE, Floats
from fastsim_kernels.memory import load, store


@inner
def tally_demand(
    demand: Floats, surge: Floats, sums: Floats, k: int, mean: float, memory: float, count: int
) -> None:
    """Add up column `k` of the demand, and the square of its surge.

    The surge is s_t = memory · s_(t−1) + d_t − mean. Shortages come with large surges, and the
    expected square is known, which makes it a control variate.
    """
    level = load(surge, k)
    total, squares = load(sums, (k, DEMAND)), load(sums, (k, SURGE))
    for t in range(count):
        drawn = load(demand, (t, k))
        total += drawn
        level = fma(level, memory, drawn - mean)
        squares = fma(level, level, squares)
    store(surge, k, level)
    store(sums, (k, DEMAND), total)
    store(sums, (k, SURGE), squares)


@inner
def serve_demand(
    demand: Floats, arrivals: Floats, slot: int, backlogs: Floats, sums: Floats, k: int, count: int
) -> None:
    """Receive the shipments from `slot` on, serve demand and record stock, at each level of `k`.

    A higher level changes no order and no shipment, so all levels share one path.
    """
    for level in range(backlogs.shape[1]):
        backlog = load(backlogs, (k, level))
        short = load(sums, (k, level, SHORT))
        total_backorders = load(sums, (k, level, BACKORDERS))
        total_backlog = load(sums, (k, level, BACKLOG))
        due = slot
        for t in range(count):
            drawn = load(demand, (t, k))
            backlog += drawn - load(arrivals, (due, k))
            backorders = maximum(backlog, 0.0)
            short += minimum(backorders, drawn)
            total_backorders += backorders
            total_backlog += backlog
            due = due + 1 if due + 1 < len(arrivals) else 0
        store(backlogs, (k, level), backlog)
        store(sums, (k, level, SHORT), short)
        store(sums, (k, level, BACKORDERS), total_backorders)
        store(sums, (k, level, BACKLOG), total_backlog)
