"""Resampling a history by whole periods: all stockpoints read the same row."""

from .compiler import inner
from .gather import gather_four
from .lanes import any_true, floor, fma, to_float, to_word, where
from .layout import ABREAST, Network, Workspace
from .memory import clear, load, store
from .streams import DEMAND, draw_words

_ROW, _LEFT = range(2)


@inner
def start_history(work: Workspace) -> None:
    """Mark that no run of rows has been entered yet."""
    clear(work.history_cursor)
    store(work.history_cursor, _LEFT, -1.0)


@inner
def draw_rows(network: Network, work: Workspace, period: int, count: int) -> None:
    """Fill work.history_rows with runs of consecutive rows, which start anywhere and wrap around.

    The first run is entered at a random point, so that the joins fall on no fixed period.
    """
    length, block, cycle = network.history_length, network.block_length, network.cycle
    starts, cycles = length // cycle, block // cycle
    words, cursor, rows = work.words, work.history_cursor, work.history_rows
    draw_words(work.streams, DEMAND, len(network.locations) - 1, words, count)
    row, left = load(cursor, _ROW), load(cursor, _LEFT)
    for t in range(count):
        scaled = fma(to_float(load(words, t) >> 1), 2.0**-31, 2.0**-32) * starts
        fresh = floor(scaled) * cycle
        if t == 0 and any_true(left < 0.0):
            row, left = fresh, floor((scaled - floor(scaled)) * cycles) * cycle + (cycle - 1)
            row, left = row + period % cycle, left - period % cycle
        else:
            row = where(left < 0.5, fresh, where(row < length - 1.5, row + 1.0, 0.0))
            left = where(left < 0.5, block, left) - 1.0
        store(rows, t, to_word(row) * ABREAST)
    store(cursor, _ROW, row)
    store(cursor, _LEFT, left)


@inner
def draw_histories(network: Network, work: Workspace, k: int, count: int) -> None:
    """Fill the demand of node `k`, and of those after it whose histories are in its table."""
    table, histories = network.locations[k].table, network.locations[k].histories
    for t in range(count if histories else 0):
        first, second, third, fourth = gather_four(network.tables, table, work.history_rows, t)
        store(work.demand, (t, k), first)
        if histories > 1:
            store(work.demand, (t, k + 1), second)
        if histories > 2:
            store(work.demand, (t, k + 2), third)
        if histories > 3:
            store(work.demand, (t, k + 3), fourth)
