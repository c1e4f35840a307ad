"""Explicit SIMD for Numba: a value that holds one number for each replication of a block.

Lanes of float64 and of float32 have + − * / and <; lanes of 32-bit words have + − * & | ^ << >>,
and can be compared while they are below 2³¹. A plain number beside them stands for itself in every
lane, and the kinds never mix unasked. LLVM lowers the vectors to what the CPU has. No operation is
reordered or approximated, so the results do not depend on the CPU.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .layout import LANES

Lanes = Any  # exists only in compiled code


class LanesType(types.Type):
    def __init__(self, dtype: Any, element: Any) -> None:
        self.dtype = dtype
        self.vector = ir.VectorType(element, LANES)
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


INT32, INT64 = ir.IntType(32), ir.IntType(64)
FLOATS = LanesType(types.float64, ir.DoubleType())
SINGLES = LanesType(types.float32, ir.FloatType())
WORDS = LanesType(types.uint32, INT32)
MASK = LanesType(types.boolean, ir.IntType(1))
_ALIKE = object()  # in a signature: the one kind of lanes that these arguments have, or FLOATS


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(order))(order))


def as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """`value` as the `wanted` lanes. Floats are converted, and a number is copied to each lane."""
    if given == wanted:
        return value
    if {given, wanted} == {FLOATS, SINGLES}:
        return (builder.fpext if wanted == FLOATS else builder.fptrunc)(value, wanted.vector)
    scalar = context.cast(builder, value, given, wanted.dtype)
    one = builder.insert_element(wanted.vector(ir.Undefined), scalar, INT32(0))
    return shuffle(builder, one, one, [0] * LANES)


def _lowering(operands: tuple[LanesType, ...], emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        triples = zip(args, signature.args, operands, strict=True)
        return emit(builder, *(as_lanes(context, builder, *triple) for triple in triples))

    return lower


def _operator(name: str, operand: LanesType, result: LanesType, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Number) for kind in (left, right))
        return result if fits and operand in (left, right) else None

    lower = _lowering((operand, operand), emit)
    for spelling in (name, "i" + name.rstrip("_")):
        if function := getattr(operator, spelling, None):
            type_callable(function)(lambda context: typer)
            for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
                lower_builtin(function, *pair)(lower)


_B = ir.IRBuilder
_ARITHMETIC = {"add": _B.fadd, "sub": _B.fsub, "mul": _B.fmul, "truediv": _B.fdiv}
for _reals in (FLOATS, SINGLES):
    for _name, _emit in _ARITHMETIC.items():
        _operator(_name, _reals, _reals, _emit)
    _operator("lt", _reals, MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
for _name, _emit in {"add": _B.add, "mul": _B.mul, "lshift": _B.shl, "rshift": _B.lshr}.items():
    _operator(_name, WORDS, WORDS, _emit)
for _name, _emit in {"sub": _B.sub, "and_": _B.and_, "or_": _B.or_, "xor": _B.xor}.items():
    _operator(_name, WORDS, WORDS, _emit)
_operator("lt", WORDS, MASK, lambda builder, a, b: builder.icmp_signed("<", a, b))


def _function(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a compiled function of lanes from one that emits its LLVM instructions."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def define(*given: Any) -> Any:
            kinds = {FLOATS, SINGLES, WORDS}.intersection(given)
            if len(kinds) > 1:
                return None
            alike = kinds.pop() if kinds else FLOATS
            returned, *taken = (alike if kind is _ALIKE else kind for kind in (result, *operands))
            return returned(*given), _lowering(tuple(taken), emit)

        # Numba reads the number of arguments from the signature.
        by_arity = {
            1: lambda context, a: define(a),
            2: lambda context, a, b: define(a, b),
            3: lambda context, a, b, c: define(a, b, c),
        }
        return intrinsic(by_arity[len(operands)])

    return decorate


def call(builder: Any, name: str, *args: Any, flags: tuple[str, ...] = ()) -> Any:
    vector = args[0].type
    name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(vector, [vector] * len(args))
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, args, fastmath=flags)


@_function(FLOATS, FLOATS)
def as_float64(builder: Any, value: Any) -> Any:
    """Lanes of float64, from lanes of either kind of float or from a plain number."""
    return value


@_function(_ALIKE, _ALIKE, _ALIKE)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """The larger in each lane. Neither may be NaN, here or in `minimum`: it is one instruction."""
    if a.type == WORDS.vector:
        return call(builder, "smax", a, b)
    return call(builder, "maxnum", a, b, flags=("nnan",))


@_function(_ALIKE, _ALIKE, _ALIKE)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    if a.type == WORDS.vector:
        return call(builder, "smin", a, b)
    return call(builder, "minnum", a, b, flags=("nnan",))


@_function(_ALIKE, MASK, _ALIKE, _ALIKE)
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    return builder.select(mask, a, b)


@_function(_ALIKE, MASK, _ALIKE)
def count_if(builder: Any, mask: Any, count: Any) -> Any:
    """`count`, plus one where `mask` holds."""
    if count.type == WORDS.vector:
        return builder.add(count, builder.zext(mask, count.type))
    one, zero = count.type([1.0] * LANES), count.type([0.0] * LANES)
    return builder.fadd(count, builder.select(mask, one, zero))


@_function(_ALIKE, _ALIKE, _ALIKE, _ALIKE)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return call(builder, "fma", a, b, c)


@_function(_ALIKE, _ALIKE)
def floor(builder: Any, value: Any) -> Any:
    return call(builder, "floor", value)


@_function(_ALIKE, _ALIKE)
def ceil(builder: Any, value: Any) -> Any:
    return call(builder, "ceil", value)


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_function(types.boolean, _ALIKE)
def any_nan(builder: Any, value: Any) -> Any:
    return _any(builder, builder.fcmp_unordered("uno", value, value))


@_function(types.boolean, MASK)
def any_true(builder: Any, mask: Any) -> Any:
    return _any(builder, mask)


@_function(FLOATS, WORDS)
def to_float(builder: Any, word: Any) -> Any:
    """The float64 of a word below 2³¹, which converts in one instruction."""
    return builder.sitofp(word, FLOATS.vector)


@_function(WORDS, _ALIKE)
def to_word(builder: Any, value: Any) -> Any:
    """The whole part of a number from 0 to below 2³¹."""
    return builder.fptosi(value, WORDS.vector)


@_function(SINGLES, WORDS)
def to_single(builder: Any, word: Any) -> Any:
    """The nearest float32 to a word below 2³¹."""
    return builder.sitofp(word, SINGLES.vector)


@_function(WORDS, SINGLES)
def bits_of(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, WORDS.vector)


@_function(SINGLES, WORDS)
def from_bits(builder: Any, word: Any) -> Any:
    return builder.bitcast(word, SINGLES.vector)
