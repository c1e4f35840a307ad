"""One chunk of demand, by whichever method each stockpoint's distribution uses."""

from fastsim_kernels.accounting import Tally, load_tally, store_tally, tallied, tally_demand
from fastsim_kernels.atoms import draw_atoms
from fastsim_kernels.compiler import inner, step
from fastsim_kernels.history import draw_histories, draw_rows
from fastsim_kernels.lanes import any_nan, ceil, to_float, where
from fastsim_kernels.layout import ATOMS, DEPOT, HISTORY, QUANTILE, TILE, Network, Run, Workspace
from fastsim_kernels.memory import like, load, store
from fastsim_kernels.prefetch import fetch_table
from fastsim_kernels.quantiles import (
    draw_from_pieces,
    locate_coarse,
    locate_fine,
    read_coarse,
    read_fine,
    to_demand,
)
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
    for k, point in enumerate(network.locations):
        if point.kind == DEPOT:
            _sum_customers(network, work, k, count)
            continue
        if point.kind == QUANTILE:
            _look_up_quantiles(network, work, k, count)
            tally = _scale_and_tally(network, work, k, count)
            if any_nan(tally[0]):
                draw_from_pieces(
                    network.pieces, point.pieces, point.pieces_end, point.scale,
                    work.words, work.demand, k, count, run.seed, replication, point.number, period,
                )  # fmt: skip
            elif not (point.whole or point.zero_probability > 0.0):
                store_tally(work, k, tally)  # no draw changes any more
                continue
            _round_and_thin(network, work, k, count)
        elif point.kind == ATOMS:
            draw_words(work.streams, DEMAND, k, work.words, count)
            draw_atoms(
                network.tables, point.table, point.alias_bits,
                work.words, work.cells, work.demand, k, count,
            )  # fmt: skip
        elif point.kind == HISTORY:
            draw_histories(network, work, k, count)
        tally_demand(network, work, k, count)


@inner
def _sum_customers(network: Network, work: Workspace, k: int, count: int) -> None:
    """Fill and tally the column of a depot."""
    depot, demand, tally = network.locations[k], work.demand, load_tally(work, k)
    first, end, mean = depot.customers, depot.end, depot.mean
    for start in range(first, end, TILE):
        stop = min(start + TILE, end)
        for t in range(count):
            total = load(demand, (t, start))
            for c in range(start + 1, stop):
                total += load(demand, (t, c))
            if start > first:
                total += load(demand, (t, k))
            store(demand, (t, k), total)
            if stop == end:
                tally = tallied(tally, total, mean, network.surge_memory)
    store_tally(work, k, tally)


@inner
def _look_up_quantiles(network: Network, work: Workspace, k: int, count: int) -> None:
    """Fill `work.words` with new ones, and `work.places` with what their cells give."""
    table, start = network.cells, network.locations[k].table
    words, cells, places = work.words, work.cells, work.places
    state = load_state(work.streams, DEMAND, k)
    if network.locations[k].coarse:
        for t in range(count):
            word, state = next_word(state)
            store(words, t, word)
            locate_coarse(word, table, start, cells, places, t)
        store_state(work.streams, DEMAND, k, state)
        read_coarse(table, start, cells, places, count)
    else:
        for t in range(count):
            word, state = next_word(state)
            store(words, t, word)
            locate_fine(word, cells, places, t)
            fetch_table(network, k + 1, t)
        store_state(work.streams, DEMAND, k, state)
        read_fine(table, start, cells, places, count)


@inner
def _scale_and_tally(network: Network, work: Workspace, k: int, count: int) -> Tally:
    """Fill column `k` from `work.places`. A tally waits on itself, which leaves time for that."""
    point, demand, tally = network.locations[k], work.demand, load_tally(work, k)
    mean, scale, shift = point.mean, point.scale, point.shift
    for t in range(count):
        drawn = to_demand(like(demand, load(work.places, t)), scale, shift)
        store(demand, (t, k), drawn)
        tally = tallied(tally, drawn, mean, network.surge_memory)
    return tally


@inner
def _round_and_thin(network: Network, work: Workspace, k: int, count: int) -> None:
    """Make counts of the draws, or intermittent demand."""
    point, words, demand = network.locations[k], work.words, work.demand
    if point.whole:
        for t in range(count):
            store(demand, (t, k), ceil(load(demand, (t, k))))
    if point.zero_probability > 0.0:
        draw_words(work.streams, OCCURRENCE, k, words, count)
        cut = point.zero_probability * 2.0**31 - 0.5
        for t in range(count):
            idle = to_float(load(words, t) >> 1) < cut
            store(demand, (t, k), where(idle, 0.0, load(demand, (t, k))))
