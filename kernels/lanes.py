"""Explicit SIMD for Numba: a value that holds one number for each replication of a block.

Lanes of floats have + − * / and <; lanes of float32 have + and *; lanes of 32-bit words have
+ − * & | ^ << >>. A plain number beside them stands for itself in every lane. LLVM lowers the
vectors to what the CPU has. No operation is reordered or approximated, so the results do not depend
on the CPU.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fastsim_kernels.layout import GROUP


def _compiles_for_avx512() -> bool:
    """A wrong answer costs only speed."""
    try:
        if numba.config.CPU_FEATURES is not None:
            return "+avx512f" in numba.config.CPU_FEATURES
        return bool(numba.config.ENABLE_AVX and binding.get_host_cpu_features().get("avx512f"))
    except Exception:
        return False


# The replications of a block. Lanes of floats take two registers; any more, and the loops spill.
LANES = GROUP if _compiles_for_avx512() else GROUP // 2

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


INT32 = ir.IntType(32)
FLOATS = LanesType(types.float64, ir.DoubleType())
SINGLES = LanesType(types.float32, ir.FloatType())
WORDS = LanesType(types.uint32, INT32)
MASK = LanesType(types.boolean, ir.IntType(1))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(order))(order))


def as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """`value` itself if it is lanes already, else copied to every lane."""
    if given == wanted:
        return value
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
for _name, _emit in {"add": _B.fadd, "sub": _B.fsub, "mul": _B.fmul, "truediv": _B.fdiv}.items():
    _operator(_name, FLOATS, FLOATS, _emit)
for _name, _emit in {"add": _B.add, "mul": _B.mul, "lshift": _B.shl, "rshift": _B.lshr}.items():
    _operator(_name, WORDS, WORDS, _emit)
for _name, _emit in {"sub": _B.sub, "and_": _B.and_, "or_": _B.or_, "xor": _B.xor}.items():
    _operator(_name, WORDS, WORDS, _emit)
_operator("add", SINGLES, SINGLES, _B.fadd)
_operator("mul", SINGLES, SINGLES, _B.fmul)
_operator("lt", FLOATS, MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))


def _function(result: Any, *operands: LanesType) -> Callable[[Callable[..., Any]], Any]:
    """Make a compiled function of lanes from one that emits its LLVM instructions."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def define(*given: Any) -> Any:
            return result(*given), _lowering(operands, emit)

        # Numba reads the number of arguments from the signature.
        by_arity = {
            1: lambda context, a: define(a),
            2: lambda context, a, b: define(a, b),
            3: lambda context, a, b, c: define(a, b, c),
        }
        return intrinsic(by_arity[len(operands)])

    return decorate


def _call(builder: Any, name: str, *args: Any, flags: tuple[str, ...] = ()) -> Any:
    vector = args[0].type
    name = f"llvm.{name}.v{LANES}{vector.element.intrinsic_name}"
    kind = ir.FunctionType(vector, [vector] * len(args))
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, args, fastmath=flags)


@_function(FLOATS, FLOATS)
def splat(builder: Any, value: Any) -> Any:
    return value


@_function(FLOATS, FLOATS, FLOATS)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """Neither may be NaN, which makes this one instruction. So too for `minimum`."""
    return _call(builder, "maxnum", a, b, flags=("nnan",))


@_function(FLOATS, FLOATS, FLOATS)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "minnum", a, b, flags=("nnan",))


@_function(FLOATS, MASK, FLOATS, FLOATS)
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    return builder.select(mask, a, b)


@_function(FLOATS, FLOATS, FLOATS, FLOATS)
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _call(builder, "fma", a, b, c)


@_function(FLOATS, FLOATS)
def floor(builder: Any, value: Any) -> Any:
    return _call(builder, "floor", value)


@_function(FLOATS, FLOATS)
def ceil(builder: Any, value: Any) -> Any:
    return _call(builder, "ceil", value)


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


@_function(types.boolean, FLOATS)
def any_nan(builder: Any, value: Any) -> Any:
    return _any(builder, builder.fcmp_unordered("uno", value, value))


@_function(types.boolean, MASK)
def any_true(builder: Any, mask: Any) -> Any:
    return _any(builder, mask)


@_function(FLOATS, WORDS)
def to_float(builder: Any, word: Any) -> Any:
    """For words below 2³¹, which convert in one instruction."""
    return builder.sitofp(word, FLOATS.vector)


@_function(WORDS, FLOATS)
def to_word(builder: Any, value: Any) -> Any:
    """For whole numbers from 0 to below 2³¹."""
    return builder.fptosi(value, WORDS.vector)


@_function(WORDS, WORDS, WORDS)
def larger_word(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned(">", a, b), a, b)


@_function(SINGLES, WORDS)
def to_single(builder: Any, word: Any) -> Any:
    """The nearest float32 to a word below 2³¹."""
    return builder.sitofp(word, SINGLES.vector)


@_function(WORDS, SINGLES)
def bits_of(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, WORDS.vector)


@_function(FLOATS, SINGLES)
def widen(builder: Any, value: Any) -> Any:
    return builder.fpext(value, FLOATS.vector)


@_function(SINGLES, SINGLES, SINGLES, SINGLES)
def single_fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return _call(builder, "fma", a, b, c)
