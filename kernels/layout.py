"""The arrays that the period loop reads and writes. A last axis "lane" has one block's lanes."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Words = NDArray[np.uint32]
Integers = NDArray[np.int64]
Records = NDArray[Any]

GROUP = 16  # replications that fill whole blocks of lanes on any CPU
CHUNK = 32  # periods that each stage handles before the next stage runs

# How a stockpoint's demand is drawn.
QUANTILE, ATOMS, HISTORY = range(3)

# A quantile table has CELLS_PER_OCTAVE cubics for each octave of min(u, 1 − u), on both sides.
CELL_BITS = 4
CELLS_PER_OCTAVE = 1 << CELL_BITS
FIRST_OCTAVE, END_OCTAVE = 16, 31  # of a word's 31 bits; rarer draws come from the pieces
PIECE_TERMS = 10

# Columns of `Sums.demand` and of `Sums.service`. Stock on hand is BACKORDERS − BACKLOG.
DEMAND, SURGE = range(2)
SHORT, BACKORDERS, BACKLOG = range(3)

# Columns of `path`.
PATH_COLUMNS = 4
DEMANDED, NEEDED, SHIPPED, ARRIVED = range(PATH_COLUMNS)

STOCKPOINT = np.dtype(
    [
        ("kind", np.int64),
        ("table", np.int64),  # where it starts in `Network.cells` or `Network.tables`
        ("alias_bits", np.int64),  # an alias table has 2**alias_bits columns
        ("pieces", np.int64),  # where its quantile pieces start and end in `Network.pieces`
        ("pieces_end", np.int64),
        ("scale", np.float64),
        ("shift", np.float64),  # added to what the cells give
        ("whole", np.int64),  # 1 to round demand up to a whole number
        ("zero_probability", np.float64),
        ("mean", np.float64),
        ("reach", np.float64),  # the periods of forecast demand that a following level covers
        ("lead_time", np.int64),  # 0 when it is random
        ("transit", np.int64),  # its row of `Workspace.transit`; -1 when the lead time is fixed
        ("arrivals", np.int64),  # the column of `Workspace.shipments` that it receives from
        ("lead_table", np.int64),
        ("lead_bits", np.int64),
    ]
)


class Network(NamedTuple):
    stockpoints: Records  # of STOCKPOINT
    tables: Floats  # alias columns and histories
    cells: Singles
    pieces: Floats  # (piece, 2 + PIECE_TERMS)
    review_period: int
    depot_lead_time: int
    history_length: int  # 0 when no stockpoint draws from a history
    block_length: int  # 0 plays the history once, in order
    cycle: int  # divides both lengths; runs start and end at its multiples
    total_mean: float
    surge_memory: float  # see `accounting.tally_demand`


class Policy(NamedTuple):
    fractions: Floats
    smoothing: float  # 0 for fixed levels
    initial_gap: Floats  # a_k minus the net stock at t = 0
    initial_stock: Floats  # (stockpoint, level): service is counted at each of these


class Run(NamedTuple):
    seed: np.uint64
    first_replication: int
    skip: int  # periods of random numbers that pass before t = 0
    warmup: int
    periods: int
    stop: Integers  # one flag, which another thread sets to end the run
    progress: Integers  # one count, of the periods that all blocks have run


class Sums(NamedTuple):
    """Totals over the counted periods. Row N of `demand` and `imbalance` is the system."""

    demand: Floats  # (block, N + 1, 2, lane)
    imbalance: Floats  # (block, N + 1, lane)
    service: Floats  # (block, N, level, 3, lane)
    path: Floats  # (period, N, column) of the first replication, warm-up included; may be empty


class Totals(NamedTuple):
    """One block's part of `Sums`."""

    demand: Floats
    imbalance: Floats
    service: Floats


class Workspace(NamedTuple):
    """The state of one block, and room for one chunk."""

    streams: Words  # (purpose, N, 4, lane)
    words: Words  # (CHUNK, lane)
    cells: Words  # (CHUNK, lane)
    cubics: Singles  # (CHUNK, 3, lane)
    history_rows: Words  # (CHUNK, lane)
    history_cursor: Floats  # (2, lane): the next row, and the periods left in its block
    demand: Floats  # (CHUNK, N + 1, lane); column N is the total
    needs: Floats  # (CHUNK, N + 2, lane), see `forecast`; it has no rows if levels are fixed
    forecasts: Floats  # (N + 1, lane), likewise
    # A column for what is sent to each stockpoint, then one for what each random lead time brings.
    shipments: Floats  # (ring of periods, column, lane)
    orders: Floats  # (ring of periods, lane)
    depot: Floats  # (2, lane): need that is not ordered yet, and the sum of the gaps
    gap: Floats  # (N, lane): a_k − Z_k
    backlog: Floats  # (N, level, lane): minus the net stock
    surge: Floats  # (N + 1, lane)
    delays: Floats  # (CHUNK, 1, lane)
    transit: Floats  # (random lead time, ring of periods, lane)
    last_due: Floats  # (random lead time, lane)


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """An uninitialised array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


Shapes = dict[str, tuple[tuple[int, ...], type]]


class Extent(NamedTuple):
    """What sets the size of a `Workspace`, beside the number of levels."""

    stockpoints: int
    depot_lead_time: int
    longest_lead_time: int
    random_leads: int
    following: bool = False  # levels follow forecasts


def workspace_shapes(extent: Extent, levels: int) -> Shapes:
    """Shape, without the lanes, and type of each field of a `Workspace`."""
    stockpoints, depot_lead_time, longest_lead_time, random_leads, following = extent
    # An odd row length keeps one stockpoint's periods from sharing a cache set.
    ring = CHUNK + longest_lead_time
    return {
        "streams": ((3, stockpoints + 1, 4), np.uint32),
        "words": ((CHUNK,), np.uint32),
        "cells": ((CHUNK,), np.uint32),
        "cubics": ((CHUNK, 3), np.float32),
        "history_rows": ((CHUNK,), np.uint32),
        "history_cursor": ((2,), np.float64),
        "demand": ((CHUNK, (stockpoints + 1) | 1), np.float64),
        "needs": ((CHUNK * following, (stockpoints + 2) | 1), np.float64),
        "forecasts": (((stockpoints + 1) * following,), np.float64),
        "shipments": ((ring, (stockpoints + random_leads) | 1), np.float64),
        "orders": ((1 << (CHUNK + depot_lead_time).bit_length(),), np.float64),
        "depot": ((2,), np.float64),
        "gap": ((stockpoints,), np.float64),
        "backlog": ((stockpoints, levels), np.float64),
        "surge": ((stockpoints + 1,), np.float64),
        "delays": ((CHUNK, 1), np.float64),
        "transit": ((random_leads, 1 << ring.bit_length()), np.float64),
        "last_due": ((random_leads,), np.float64),
    }


def _field_bytes(shape: tuple[int, ...], kind: type, lanes: int) -> int:
    """Rounded up to whole cache lines."""
    return -(-math.prod(shape) * lanes * np.dtype(kind).itemsize // 64) * 64


def workspace_bytes(shapes: Shapes, lanes: int) -> int:
    return sum(_field_bytes(shape, kind, lanes) for shape, kind in shapes.values())


def new_workspace(shapes: Shapes, lanes: int) -> Workspace:
    """The arrays share one allocation, which NumPy puts on huge pages when it is large."""
    memory, start = aligned((workspace_bytes(shapes, lanes),), np.uint8), 0
    fields: dict[str, Any] = {}
    for name, (shape, kind) in shapes.items():
        fields[name] = np.ndarray((*shape, lanes), kind, memory, start)
        start += _field_bytes(shape, kind, lanes)
    return Workspace(**fields)
