"""Bringing the data of the next stockpoints into cache.

With hundreds of stockpoints a chunk no longer fits there. A stockpoint's periods lie a whole row
apart and its table is read at random, so every read would wait for memory. Asking early lets the
waits overlap the work.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .compiler import inner
from .gather import CAN_PICK
from .lanes import INT32
from .layout import (
    CELLS_PER_OCTAVE,
    CHUNK,
    COARSE_ENTRIES,
    END_OCTAVE,
    FIRST_OCTAVE,
    LANES,
    Singles,
)
from .memory import array_part, lanes_address

_AHEAD = 8  # nodes
_LINE_BYTES = 64
_LINE = 16  # entries of a table
_FINE_ENTRIES = 8 * ((END_OCTAVE - FIRST_OCTAVE) * CELLS_PER_OCTAVE + 2)
_COARSE_PART = COARSE_ENTRIES if CAN_PICK else 0


def _ask_for(builder: Any, address: Any) -> None:
    """Prefetch an address, which may lie outside any array. This does not wait."""
    address = builder.bitcast(address, ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
    builder.call(function, [address, INT32(0), INT32(3), INT32(1)])  # read, keep, data


@intrinsic
def fetch_ahead(_: Any, rows: Any, index: Any) -> Any:
    """Prefetch the lanes some nodes after rows[index]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = lanes_address(context, builder, signature.args, *args)
        for lane in range(0, LANES, 512 // rows.dtype.bitwidth):  # one in each cache line
            _ask_for(builder, builder.gep(address, [INT32(_AHEAD * LANES + lane)]))

    return types.void(rows, index), emit


@intrinsic
def _fetch_entry(_: Any, table: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = array_part(context, builder, table, args[0], "data")
        _ask_for(builder, builder.gep(data, [args[1]]))

    return types.void(table, types.int64), emit


@inner
def fetch_coarse(table: Singles, start: int, t: int) -> None:
    """Prefetch the part for period `t` of the copy of a coarse table that this CPU reads."""
    _fetch_entry(table, start + _COARSE_PART + COARSE_ENTRIES // CHUNK * t)


@inner
def fetch_fine(table: Singles, start: int, t: int) -> None:
    """Prefetch two lines of a fine table. A chunk so covers all but 1 in 200 draws."""
    end = start + _FINE_ENTRIES - 2 * _LINE * t
    _fetch_entry(table, end - _LINE)
    _fetch_entry(table, end - 2 * _LINE)


@inner
def fetch_copy(array: Any, bytes_on: int) -> None:
    """Prefetch an array like this one, which lies so many bytes further on."""
    first = bytes_on // array.itemsize
    for entry in range(first, first + array.size, _LINE_BYTES // array.itemsize):
        _fetch_entry(array, entry)
