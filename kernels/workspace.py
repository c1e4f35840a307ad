"""The size of a `Workspace`, and making one. Like `layout`, this imports no Numba."""

import math
import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .layout import (
    CHUNK,
    LANES,
    PURPOSES,
    ROWS_PER_RUNG,
    SUM_SHORT,
    TWIN_ROWS,
    Integers,
    Workspace,
)

Shapes = dict[str, tuple[tuple[int, ...], type]]
LASTING = ("backlog", "shipments", "transit", "last_due", "streams", "history_cursor")
_SMALL = 1 << 20  # bytes


class Extent(NamedTuple):
    """What sets the size of a `Workspace`, beside the number of rungs."""

    nodes: int
    depots: int
    longest_lag: int
    transit_rings: int
    transit_rows: int
    following: bool = False  # levels follow forecasts
    twin: bool = False
    real: type = np.float64  # of demand, stock and shipments
    whole: bool = False  # they are whole numbers in float32
    chunk: int = CHUNK  # the most periods that are drawn at a time,
    span: int = CHUNK  # and that are run at a time
    lanes: int = LANES


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """An uninitialised array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return np.ndarray(shape, dtype, raw, -raw.__array_interface__["data"][0] % 64)


@lru_cache(64)
def workspace_shapes(extent: Extent, rungs: int) -> Shapes:
    """The shape and type of each field of a `Workspace`."""
    nodes, depots, longest_lag, transit_rings, transit_rows, following, twin, real, *_ = extent
    chunk = extent.chunk
    # An odd row length keeps one location's periods from sharing a cache set.
    of_one_lane: Shapes = {
        "streams": ((PURPOSES, nodes, 4), np.uint32),
        "words": ((chunk,), np.uint32),
        "cells": ((chunk,), np.uint32),
        "places": ((chunk,), np.float32),
        "history_rows": ((chunk,), np.uint32),
        "history_cursor": ((2,), np.float64),
        "demand": ((chunk, nodes | 1), real),
        "needs": ((chunk * following, (nodes + depots) | 1), real),
        "forecasts": ((nodes * following,), real),
        "shipments": ((extent.span + longest_lag, (nodes + transit_rings) | 1), real),
        "excess": ((chunk * twin, nodes | 1), real),
        "surplus": ((chunk * twin,), real),
        "noted": ((1,), np.uint32),
        "gap": ((nodes,), real),
        "total_gap": ((nodes,), real),
        "backlog": ((nodes, rungs), real),
        "deviation": ((nodes,), real),
        "scratch": ((nodes,), real),
        **({"shares": ((nodes,), np.float64)} if extent.whole else {}),
        "claims": ((nodes,), np.uint32),
        "by_period": ((chunk, 1), real),
        "transit": ((transit_rows,), real),
        "last_due": ((nodes,), np.float64),
        "first_sending": ((nodes,), np.int64),
        "totals": ((SUM_SHORT + (ROWS_PER_RUNG + TWIN_ROWS * twin) * rungs, nodes), real),
    }
    return {name: ((*shape, extent.lanes), kind) for name, (shape, kind) in of_one_lane.items()}


@lru_cache(1024)
def _field_bytes(shape: tuple[int, ...], kind: type) -> int:
    """The size of a field. It is whole cache lines, as the lanes fill those."""
    return math.prod(shape) * np.dtype(kind).itemsize


def workspace_bytes(shapes: Shapes) -> int:
    return sum(_field_bytes(shape, kind) for shape, kind in shapes.values())


def new_workspace(shapes: Shapes) -> Workspace:
    """A workspace whose arrays share one allocation, which NumPy may put on huge pages."""
    arrays = _arrays(shapes, aligned((workspace_bytes(shapes),), np.uint8))
    return Workspace(**{"shares": arrays["scratch"]} | arrays)


def workspace_for(extent: Extent, rungs: int) -> Workspace:
    """A workspace for one run. The latest small ones are kept, each for its own thread."""
    if size_of(extent, rungs) > _SMALL:
        return new_workspace(workspace_shapes(extent, rungs))
    return _kept(extent, rungs, threading.get_ident())


@lru_cache(16)
def _kept(extent: Extent, rungs: int, thread: int) -> Workspace:
    return new_workspace(workspace_shapes(extent, rungs))


@lru_cache(64)
def size_of(extent: Extent, rungs: int) -> int:
    return workspace_bytes(workspace_shapes(extent, rungs))


def lasting_workspaces(shapes: Shapes, blocks: int) -> tuple[Workspace, Integers, NDArray[Any]]:
    """The first block's workspace, the bytes from each array to the next block's, and their memory.

    The blocks share all but what an agent's actions and the demand leave behind.
    """
    own = {name: shapes[name] for name in LASTING}
    memory = aligned((blocks * workspace_bytes(own),), np.uint8)
    work = new_workspace(shapes)
    for array in work:
        array[...] = 0
    work = work._replace(**_arrays(own, memory))
    return work, np.array([workspace_bytes(own) * (n in own) for n in Workspace._fields]), memory


def _arrays(shapes: Shapes, memory: NDArray[Any]) -> dict[str, Any]:
    """Arrays that lie end to end in the memory."""
    start = 0
    fields: dict[str, Any] = {}
    for name, (shape, kind) in shapes.items():
        fields[name] = np.ndarray(shape, kind, memory, start)
        start += _field_bytes(shape, kind)
    return fields
