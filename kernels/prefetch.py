"""Bringing the data of the next few stockpoints into cache.

With hundreds of stockpoints a chunk no longer fits there. A stockpoint's periods lie a whole row
apart and its table is read at random, so every read would wait for memory. Reading a tile of
stockpoints in order first lets the reads overlap.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import LANES
from fastsim_kernels.layout import (
    CELLS_PER_OCTAVE,
    END_OCTAVE,
    FIRST_OCTAVE,
    QUANTILE,
    Floats,
    Network,
)
from fastsim_kernels.memory import touch

_MANY = 128
_TILE = 32
_TABLE_ENTRIES = 8 * ((END_OCTAVE - FIRST_OCTAVE) * CELLS_PER_OCTAVE + 2)


@inner
def _starts_tile(k: int, n: int) -> bool:
    return n >= _MANY and k % _TILE == 0


@inner
def fetch_columns(rows: Floats, k: int) -> None:
    if not _starts_tile(k, rows.shape[1]):
        return
    width = rows.shape[1]
    for row in range(len(rows)):
        first = (row * width + k) * LANES
        for line in range(min(_TILE, width - k) * LANES // 8):
            touch(rows, first + 8 * line)


@inner
def fetch_tables(network: Network, k: int) -> None:
    if not _starts_tile(k, len(network.locations)):
        return
    for point in network.locations[k : k + _TILE]:
        if point.kind == QUANTILE:
            for entry in range(0, _TABLE_ENTRIES, 16):
                touch(network.cells, point.table + entry)
