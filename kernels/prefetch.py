"""Bringing the data of the next stockpoints into cache.

With hundreds of stockpoints a chunk no longer fits there. A stockpoint's periods lie a whole row
apart and its table is read at random, so every read would wait for memory. Asking early and in
order lets the waits overlap.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.layout import CELLS_PER_OCTAVE, END_OCTAVE, FIRST_OCTAVE, LANES, Network, Reals
from fastsim_kernels.memory import prefetch, touch

_MANY = 128
_TILE = 32
_TABLE_ENTRIES = 8 * ((END_OCTAVE - FIRST_OCTAVE) * CELLS_PER_OCTAVE + 2)
_LINE = 16  # entries of a table


@inner
def fetch_columns(rows: Reals, k: int) -> None:
    """Read a tile of columns, if one starts at `k`."""
    width, per_line = rows.shape[1], 64 // rows.itemsize
    if width < _MANY or k % _TILE:
        return
    for row in range(len(rows)):
        first = (row * width + k) * LANES
        for line in range(min(_TILE, width - k) * LANES // per_line):
            touch(rows, first + per_line * line)


@inner
def fetch_table(network: Network, k: int, t: int) -> None:
    """Two lines of a fine table each period. A chunk covers the octaves of 199 in 200 draws."""
    end = network.locations[k].table + _TABLE_ENTRIES - 2 * _LINE * t
    prefetch(network.cells, end - _LINE)
    prefetch(network.cells, end - 2 * _LINE)
