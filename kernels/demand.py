"""One chunk of demand, by whichever method each stockpoint's distribution uses."""

from fastsim_kernels.accounting import tally_demand
from fastsim_kernels.atoms import draw_atoms
from fastsim_kernels.compiler import inner, step
from fastsim_kernels.history import draw_histories, draw_rows
from fastsim_kernels.lanes import ceil, to_float, where
from fastsim_kernels.layout import ATOMS, DEPOT, HISTORY, TILE, Network, Reals, Run, Workspace
from fastsim_kernels.memory import load, store
from fastsim_kernels.prefetch import fetch_table
from fastsim_kernels.quantiles import draw_from_cells, draw_from_pieces, locate
from fastsim_kernels.streams import (
    DEMAND,
    OCCURRENCE,
    draw_words,
    load_state,
    next_word,
    store_state,
)


@step
def draw_demand(
    network: Network, run: Run, work: Workspace, replication: int, period: int, count: int
) -> None:
    """Fill work.demand[:count] for the periods from `period` on, and add it to the totals."""
    if network.history_length:
        draw_rows(network, work, period, count)
    for k in range(len(network.locations)):
        if network.locations[k].kind == DEPOT:
            _sum_customers(network, work.demand, k, count)
        else:
            _draw_column(network, run, work, replication, k, period, count)
        tally_demand(network, work, k, count)


@inner
def _sum_customers(network: Network, demand: Reals, depot: int, count: int) -> None:
    first, end = network.locations[depot].customers, network.locations[depot].end
    for start in range(first, end, TILE):
        for t in range(count):
            total = load(demand, (t, start))
            for c in range(start + 1, min(start + TILE, end)):
                total += load(demand, (t, c))
            store(demand, (t, depot), total if start == first else load(demand, (t, depot)) + total)


@inner
def _draw_column(
    network: Network, run: Run, work: Workspace, replication: int, k: int, period: int, count: int
) -> None:
    point = network.locations[k]
    tables, words, demand = network.tables, work.words, work.demand
    if point.kind == HISTORY:
        draw_histories(network, work, k, count)
        return

    if point.kind == ATOMS:
        draw_words(work.streams, DEMAND, k, words, count)
        draw_atoms(tables, point.table, point.alias_bits, words, work.cells, demand, k, count)
        return

    state = load_state(work.streams, DEMAND, k)
    for t in range(count):
        word, state = next_word(state)
        store(words, t, word)
        locate(word, work.cells, work.cubics, t)
        fetch_table(network, k + 1, t)
    store_state(work.streams, DEMAND, k, state)
    if draw_from_cells(
        network.cells, point.table, point.scale, point.shift,
        work.cells, work.cubics, demand, k, count,
    ):  # fmt: skip
        draw_from_pieces(
            network.pieces, point.pieces, point.pieces_end, point.scale,
            words, demand, k, count, run.seed, replication, point.number, period,
        )  # fmt: skip
    if point.whole:
        for t in range(count):
            store(demand, (t, k), ceil(load(demand, (t, k))))
    if point.zero_probability > 0.0:
        draw_words(work.streams, OCCURRENCE, k, words, count)
        cut = point.zero_probability * 2.0**31 - 0.5
        for t in range(count):
            idle = to_float(load(words, t) >> 1) < cut
            store(demand, (t, k), where(idle, 0.0, load(demand, (t, k))))
