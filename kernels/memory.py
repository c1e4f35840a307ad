"""Moving lanes between registers and arrays. No index is checked.

An index is a whole number or a tuple of them, and leaves out the array's last axis, the lanes.
"""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fastsim_kernels.lanes import FLOATS, INT32, SINGLES, WORDS, as_lanes, shuffle
from fastsim_kernels.layout import LANES

_LANES_OF = {lanes.dtype: lanes for lanes in (FLOATS, SINGLES, WORDS)}
_INT64 = ir.IntType(64)


def _members(builder: Any, aggregate: Any) -> list[Any]:
    return [builder.extract_value(aggregate, place) for place in range(len(aggregate.type))]


def _part(context: Any, builder: Any, kind: Any, array: Any, name: str) -> Any:
    """Such as its data or its shape. `context.make_array` would copy it all to the stack first."""
    return context.data_model_manager[kind].get(builder, array, name)


def _tune(function: Any) -> None:
    # Keeps LLVM from unrolling loops over lanes, which costs compile time and gains nothing.
    function.attributes.add("optsize")
    # Lanes that find no register are kept on the stack, and must not straddle cache lines there.
    function.attributes.alignstack = 64


@intrinsic
def tune_for_lanes(_: Any) -> Any:
    """For a function that moves no lanes itself, but has those that do pasted into it."""
    return types.void(), lambda context, builder, signature, args: _tune(builder.function)


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """The address of lane 0 of array[index]."""
    _tune(builder.function)
    array_kind, index_kind = kinds
    if isinstance(index_kind, types.BaseTuple):
        parts = list(zip(_members(builder, index), index_kind, strict=True))
    else:
        parts = [(index, index_kind)]
    if len(parts) != array_kind.ndim - 1 or array_kind.layout != "C":
        raise TypeError(f"{index_kind} does not select lanes of {array_kind}")
    data, shape = (_part(context, builder, array_kind, array, name) for name in ("data", "shape"))
    row = _INT64(0)
    for (part, kind), size in zip(parts, _members(builder, shape), strict=False):
        row = builder.add(builder.mul(row, size), context.cast(builder, part, kind, types.int64))
    return builder.gep(data, [builder.mul(row, _INT64(LANES))])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    lanes = _LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature.args, *args)
        return builder.load(builder.bitcast(address, lanes.vector.as_pointer()), align=4)

    return lanes(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    lanes = _LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature.args[:2], *args[:2])
        vector = as_lanes(context, builder, args[2], value, lanes)
        builder.store(vector, builder.bitcast(address, lanes.vector.as_pointer()), align=4)

    return types.void(array, index, value), emit


@intrinsic
def add_to(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] += value, for floats."""
    lanes = _LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature.args[:2], *args[:2])
        pointer = builder.bitcast(address, lanes.vector.as_pointer())
        builder.store(builder.fadd(builder.load(pointer, align=4), args[2]), pointer, align=4)

    return (types.void(array, index, value), emit) if value == lanes else None


@intrinsic
def like(_: Any, array: Any, value: Any) -> Any:
    """`value` as the kind of lanes that `array` holds. So one rule serves both kinds of float."""
    lanes = _LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return as_lanes(context, builder, args[1], value, lanes)

    return lanes(array, value), emit


def _entries(context: Any, builder: Any, signature: Any, args: Any, width: int) -> list[Any]:
    """For each lane, a pointer to table[start + offsets[index, lane]] as `width` floats."""
    table, start, offsets, index = args
    data = _part(context, builder, signature.args[0], table, "data")
    base = builder.gep(data, [start])
    first = _address(context, builder, signature.args[2:], offsets, index)
    pointer = ir.VectorType(context.get_data_type(signature.args[0].dtype), width).as_pointer()
    # Scalar loads are cheaper than taking a vector register apart, and one serves two lanes.
    pairs, places = builder.bitcast(first, _INT64.as_pointer()), []
    for pair in range(LANES // 2):
        both = builder.load(builder.gep(pairs, [INT32(pair)]), align=4)
        halves = [builder.and_(both, _INT64(0xFFFFFFFF)), builder.lshr(both, _INT64(32))]
        places += halves if sys.byteorder == "little" else halves[::-1]
    return [builder.bitcast(builder.gep(base, [place]), pointer) for place in places]


def _join(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        order = list(range(2 * vectors[0].type.count))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [shuffle(builder, first, second, order) for first, second in pairs]
    return vectors[0]


def _interleave(builder: Any, first: Any, second: Any, width: int, run: int) -> list[Any]:
    """Within each group of `width` lanes, take `run` lanes from either vector in turn."""
    halves = []
    for start in (0, width // 2):
        order = [
            LANES * source + group + start + step + lane
            for group in range(0, LANES, width)
            for step in range(0, width // 2, run)
            for source in (0, 1)
            for lane in range(run)
        ]
        halves.append(shuffle(builder, first, second, order))
    return halves


@intrinsic
def gather_four(_: Any, table: Any, start: Any, offsets: Any, index: Any) -> Any:
    """In each lane, table[start + offsets[index, lane]] and the three entries after it.

    Each lane's entries are loaded 16 bytes at a time and then transposed, which on many CPUs is
    several times as fast as four gather instructions.
    """
    result = types.UniTuple(_LANES_OF[table.dtype], 4)
    width = 128 // table.dtype.bitwidth

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entries = _entries(context, builder, signature, args, width)
        columns = []
        for part in range(4 // width):
            loaded = [builder.load(builder.gep(entry, [INT32(part)]), align=4) for entry in entries]
            rows = [_join(builder, loaded[row::width]) for row in range(width)]
            neighbours = zip(rows[::2], rows[1::2], strict=True)
            pairs = [_interleave(builder, a, b, width, 1) for a, b in neighbours]
            if width == 2:
                columns += pairs[0]
            else:
                for first, second in zip(*pairs, strict=True):
                    columns += _interleave(builder, first, second, width, 2)
        return context.make_tuple(builder, result, columns)

    return result(table, types.int64, offsets, index), emit


@intrinsic
def touch(_: Any, array: Any, index: Any) -> Any:
    """Read array.flat[index] only to bring it into cache; a CPU may drop a mere prefetch."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = _part(context, builder, array, args[0], "data")
        builder.load_atomic(builder.gep(data, [args[1]]), "monotonic", array.dtype.bitwidth // 8)

    return types.void(array, types.int64), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for array.flat[index] without waiting for it. The index may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = _part(context, builder, array, args[0], "data")
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, INT32, INT32, INT32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, INT32(0), INT32(3), INT32(1)])  # read, keep, data

    return types.void(array, types.int64), emit


@intrinsic
def read_flag(_: Any, flag: Any) -> Any:
    """flag[0], read anew each time, because another thread may set it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = _part(context, builder, flag, args[0], "data")
        return builder.load_atomic(data, "monotonic", 8)

    return types.int64(flag), emit


@intrinsic
def clear(_: Any, array: Any) -> Any:
    """Set a contiguous array to zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        byte, size = ir.IntType(8), builder.mul(view.nitems, view.itemsize)
        start = builder.bitcast(view.data, byte.as_pointer())
        memset = builder.module.declare_intrinsic("llvm.memset", [start.type, size.type])
        builder.call(memset, [start, byte(0), size, ir.IntType(1)(0)])

    return (types.void(array), emit) if array.layout == "C" else None
