"""The size of a `Workspace`, and making one. Like `layout`, this imports no Numba."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsim_kernels.layout import CHUNK, Workspace

Shapes = dict[str, tuple[tuple[int, ...], type]]


class Extent(NamedTuple):
    """What sets the size of a `Workspace`, beside the number of levels."""

    columns: int
    depots: int
    longest_lag: int
    transit_rings: int
    transit_rows: int
    following: bool = False  # levels follow forecasts
    twin_rows: int = 0  # a power of two, above a chunk and any stockpoint's lead time


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """An uninitialised array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def workspace_shapes(extent: Extent, levels: int) -> Shapes:
    """Shape, without the lanes, and type of each field of a `Workspace`."""
    columns, depots, longest_lag, transit_rings, transit_rows, following, twin_rows = extent
    # An odd row length keeps one location's periods from sharing a cache set.
    return {
        "streams": ((3, columns, 4), np.uint32),
        "words": ((CHUNK,), np.uint32),
        "cells": ((CHUNK,), np.uint32),
        "cubics": ((CHUNK, 2), np.float32),
        "history_rows": ((CHUNK,), np.uint32),
        "history_cursor": ((2,), np.float64),
        "demand": ((CHUNK, columns | 1), np.float64),
        "needs": ((CHUNK * following, (columns + depots) | 1), np.float64),
        "forecasts": ((columns * following,), np.float64),
        "shipments": ((CHUNK + longest_lag, (columns + transit_rings) | 1), np.float64),
        "excess": ((twin_rows, columns | 1), np.float64),
        "gap": ((columns,), np.float64),
        "total_gap": ((columns,), np.float64),
        "backlog": ((columns, levels), np.float64),
        "surge": ((columns,), np.float64),
        "scratch": ((columns,), np.float64),
        "delays": ((CHUNK, 1), np.float64),
        "transit": ((transit_rows,), np.float64),
        "last_due": ((transit_rings,), np.float64),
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
