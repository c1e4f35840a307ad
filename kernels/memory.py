"""Moving lanes between registers and arrays. No index is checked.

An index is a whole number or a tuple of them, and leaves out the array's last axis, the lanes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .lanes import FLOATS, INT64, SINGLES, WORDS, as_lanes
from .layout import LANES

LANES_OF = {lanes.dtype: lanes for lanes in (FLOATS, SINGLES, WORDS)}


def _members(builder: Any, aggregate: Any) -> list[Any]:
    return [builder.extract_value(aggregate, place) for place in range(len(aggregate.type))]


def array_part(context: Any, builder: Any, kind: Any, array: Any, name: str) -> Any:
    """A part of an array, such as its shape. `context.make_array` would copy it all first."""
    return context.data_model_manager[kind].get(builder, array, name)


def _tune(function: Any) -> None:
    # Keeps LLVM from unrolling loops over lanes, which costs compile time and gains nothing.
    function.attributes.add("optsize")
    # Lanes that find no register are kept on the stack, and must not straddle cache lines there.
    function.attributes.alignstack = 64


@intrinsic
def tune_for_lanes(_: Any) -> Any:
    """Tune a function that moves no lanes itself, but has those that do pasted into it."""
    return types.void(), lambda context, builder, signature, args: _tune(builder.function)


def lanes_address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """The address of lane 0 of array[index]."""
    _tune(builder.function)
    array_kind, index_kind = kinds
    if isinstance(index_kind, types.BaseTuple):
        parts = list(zip(_members(builder, index), index_kind, strict=True))
    else:
        parts = [(index, index_kind)]
    if len(parts) != array_kind.ndim - 1 or array_kind.layout != "C":
        raise TypeError(f"{index_kind} does not select lanes of {array_kind}")
    data, shape = (
        array_part(context, builder, array_kind, array, name) for name in ("data", "shape")
    )
    row = INT64(0)
    for (part, kind), size in zip(parts, _members(builder, shape), strict=False):
        row = builder.add(builder.mul(row, size), context.cast(builder, part, kind, types.int64))
    return builder.gep(data, [builder.mul(row, INT64(LANES))])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    lanes = LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = lanes_address(context, builder, signature.args, *args)
        return builder.load(builder.bitcast(address, lanes.vector.as_pointer()), align=4)

    return lanes(array, index), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    lanes = LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = lanes_address(context, builder, signature.args[:2], *args[:2])
        vector = as_lanes(context, builder, args[2], value, lanes)
        builder.store(vector, builder.bitcast(address, lanes.vector.as_pointer()), align=4)

    return types.void(array, index, value), emit


@intrinsic
def add_to(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] += value, for floats."""
    lanes = LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = lanes_address(context, builder, signature.args[:2], *args[:2])
        pointer = builder.bitcast(address, lanes.vector.as_pointer())
        builder.store(builder.fadd(builder.load(pointer, align=4), args[2]), pointer, align=4)

    return (types.void(array, index, value), emit) if value == lanes else None


@intrinsic
def like(_: Any, array: Any, value: Any) -> Any:
    """`value` as the kind of lanes that `array` holds. So one rule serves both kinds of float."""
    lanes = LANES_OF[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return as_lanes(context, builder, args[1], value, lanes)

    return lanes(array, value), emit


@intrinsic
def unsigned(_: Any, index: Any) -> Any:
    """The index, which the compiler may take to be 0 or more. That spares Numba's checks on it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.assume(builder.icmp_signed(">=", args[0], INT64(0)))
        return args[0]

    return types.int64(types.int64), emit


@intrinsic
def read_flag(_: Any, flag: Any) -> Any:
    """flag[0], read anew each time, because another thread may set it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = array_part(context, builder, flag, args[0], "data")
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


@intrinsic
def copy(_: Any, target: Any, source: Any) -> Any:
    """Copy all of a contiguous array to the start of another of its kind."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        to, of = (context.make_array(target)(context, builder, array) for array in args)
        size, pointer = builder.mul(of.nitems, of.itemsize), ir.IntType(8).as_pointer()
        starts = [builder.bitcast(view.data, pointer) for view in (to, of)]
        memcpy = builder.module.declare_intrinsic("llvm.memcpy", [pointer, pointer, size.type])
        builder.call(memcpy, [*starts, size, ir.IntType(1)(0)])

    return (types.void(target, source), emit) if target == source and target.layout == "C" else None
