"""Reading a table at another place in each lane. No index is checked.

Gather instructions are slow on many CPUs. So each lane's entries are loaded side by side and
then transposed, or, with AVX-512, picked from a small table that stays in registers.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from .lanes import INT32, INT64, SINGLES, WORDS, call, shuffle
from .layout import COARSE_TERMS, LANES
from .memory import LANES_OF, array_part, lanes_address


def _has_avx512() -> bool:
    try:
        from numba.core.registry import cpu_target

        features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
        # Before version 22, LLVM has a switch of its own for registers of 512 bits.
        wide = "+evex512" in features or binding.llvm_version_info[0] >= 22
        return "+avx512f" in features and wide
    except Exception:  # Numba has changed; the other way gives the same numbers
        return False


CAN_PICK = _has_avx512()
_REGISTER = 16  # float32 in one of AVX-512


@intrinsic
def pick_terms(_: Any, table: Any, start: Any, cell: Any) -> Any:
    """In each lane, the terms of a cell, from rows of COARSE_CELLS that begin at table[start].

    Only if CAN_PICK. Of a cell's number, only the last five bits count.
    """
    result = types.UniTuple(SINGLES, COARSE_TERMS)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), _REGISTER)
        data = array_part(context, builder, table, args[0], "data")
        rows = builder.bitcast(builder.gep(data, [args[1]]), floats.as_pointer())
        places = [builder.gep(rows, [INT32(half)]) for half in range(2 * COARSE_TERMS)]
        halves = [builder.load(place, align=4) for place in places]
        for half in halves:  # so that each is loaded once, before the loop
            half.set_metadata("invariant.load", builder.module.add_metadata([]))
        cells = [
            shuffle(builder, args[2], args[2], [*range(first, first + _REGISTER)])
            for first in range(0, LANES, _REGISTER)
        ]
        terms = [
            _join(builder, [_permute(builder, low, index, high) for index in cells])
            for low, high in zip(halves[::2], halves[1::2], strict=True)
        ]
        return context.make_tuple(builder, result, terms)

    return result(table, types.int64, WORDS), emit


def _permute(builder: Any, low: Any, index: Any, high: Any) -> Any:
    """In each lane, the entry of `low` and then `high` that the index's last five bits give."""
    kind = ir.FunctionType(low.type, [low.type, index.type, high.type])
    permute = builder.module.declare_intrinsic("llvm.x86.avx512.vpermi2var.ps.512", fnty=kind)
    return builder.call(permute, [low, index, high])


@intrinsic
def gather_four(_: Any, table: Any, start: Any, offsets: Any, index: Any) -> Any:
    """In each lane, table[start + offsets[index, lane]] and the three entries after it."""
    result = types.UniTuple(LANES_OF[table.dtype], 4)
    width = 128 // table.dtype.bitwidth

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = lanes_address(context, builder, (offsets, index), *args[2:])
        entries = _entries(context, builder, table, args[0], args[1], first, width)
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
def gather_lines(_: Any, table: Any, start: Any, offsets: Any, places: Any, index: Any) -> Any:
    """In each lane, four lines a + b · places[index, lane], from eight entries of the table.

    The entries start as for `gather_four`, and are a₀ a₁ b₀ b₁ a₂ a₃ b₂ b₃. Working the lines out
    early leaves half as much to transpose.
    """
    result = types.UniTuple(SINGLES, 4)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = lanes_address(context, builder, (offsets, index), args[2], args[4])
        entries = _entries(context, builder, table, args[0], args[1], first, 8)
        rows = [builder.load(entry, align=4) for entry in entries]
        xs = lanes_address(context, builder, (places, index), args[3], args[4])
        of_two = []  # lanes, each with its four lines
        for lane in range(0, LANES, 2):
            a, b = _interleave(builder, rows[lane], rows[lane + 1], 4, 1)
            x = _two_in_turn(builder, builder.gep(xs, [INT32(lane)]))
            of_two.append(call(builder, "fma", b, x, a))
        pairs = zip(of_two[::2], of_two[1::2], strict=True)
        even, odd = zip(*(_interleave(builder, *pair, 4, 2) for pair in pairs), strict=True)
        lines = [
            _join(builder, [shuffle(builder, vector, vector, half) for vector in of_four])
            for half in ([0, 1, 2, 3], [4, 5, 6, 7])
            for of_four in (even, odd)
        ]
        return context.make_tuple(builder, result, lines)

    return result(table, types.int64, offsets, places, index), emit


def _entries(
    context: Any, builder: Any, kind: Any, table: Any, start: Any, offsets: Any, width: int
) -> list[Any]:
    """For each lane, a pointer to table[start + offsets[lane]] as `width` floats."""
    base = builder.gep(array_part(context, builder, kind, table, "data"), [start])
    pointer = ir.VectorType(context.get_data_type(kind.dtype), width).as_pointer()
    # Scalar loads are cheaper than taking a vector register apart.
    words = (builder.load(builder.gep(offsets, [INT32(lane)])) for lane in range(LANES))
    return [builder.bitcast(builder.gep(base, [builder.zext(w, INT64)]), pointer) for w in words]


def _two_in_turn(builder: Any, address: Any) -> Any:
    """The two float32 at an address, four times over. Read as one float64, they take one load."""
    both = builder.load(builder.bitcast(address, ir.DoubleType().as_pointer()), align=4)
    one = builder.insert_element(ir.VectorType(both.type, 4)(None), both, INT32(0))
    return builder.bitcast(shuffle(builder, one, one, [0] * 4), ir.VectorType(ir.FloatType(), 8))


def _join(builder: Any, vectors: list[Any]) -> Any:
    while len(vectors) > 1:
        order = list(range(2 * vectors[0].type.count))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [shuffle(builder, first, second, order) for first, second in pairs]
    return vectors[0]


def _interleave(builder: Any, first: Any, second: Any, width: int, run: int) -> list[Any]:
    """Within each group of `width` lanes, take `run` lanes from either vector in turn."""
    halves, size = [], first.type.count
    for start in (0, width // 2):
        order = [
            size * source + group + start + step + lane
            for group in range(0, size, width)
            for step in range(0, width // 2, run)
            for source in (0, 1)
            for lane in range(run)
        ]
        halves.append(shuffle(builder, first, second, order))
    return halves
