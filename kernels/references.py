"""Handing a named tuple of arrays down as one pointer.

Numba passes each array as a dozen numbers, which it unpacks and packs again at every call. That
would be a third of the code that a cold start compiles. Once the calls are inlined, LLVM removes
the pointer again.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)


class ReferenceType(types.NamedTuple):
    """A pointer to a named tuple, whose fields can only be reached by name."""

    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(bundle.types, bundle.instance_class)


@register_model(ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: ReferenceType) -> None:
        super().__init__(
            manager, reference, manager[reference.bundle].get_value_type().as_pointer()
        )


@lower_getattr_generic(ReferenceType)
def _read_field(context: Any, builder: Any, reference: ReferenceType, value: Any, name: str) -> Any:
    place, index = reference.fields.index(name), ir.IntType(32)
    field = builder.load(builder.gep(value, [index(0), index(place)]))
    if context.enable_nrt:
        context.nrt.incref(builder, reference[place], field)
    return field


@unbox(ReferenceType)
def _refuse(reference: ReferenceType, _: Any, call: Any) -> Any:
    """Without tuning, every kernel gets a way in from Python, though none is ever taken."""
    call.pyapi.err_set_string("PyExc_TypeError", "only a kernel can make a reference")
    return NativeValue(call.context.get_constant_null(reference), is_error=ir.IntType(1)(1))


@intrinsic
def by_reference(_: Any, bundle: Any) -> Any:
    """A pointer to a copy of the tuple, which lives until the function that asks returns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            pointer = builder.alloca(args[0].type)
        builder.store(args[0], pointer)
        return pointer

    return ReferenceType(bundle)(bundle), emit


@intrinsic(prefer_literal=True)
def set_field(_: Any, reference: Any, name: Any, array: Any) -> Any:
    """Let a field of the copy behind a reference be another array, which must outlive it."""
    place = reference.fields.index(name.literal_value)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        index = ir.IntType(32)
        builder.store(args[2], builder.gep(args[0], [index(0), index(place)]))

    return (types.void(reference, name, array), emit) if array == reference[place] else None


@intrinsic
def moved(_: Any, bundle: Any, strides: Any, count: Any) -> Any:
    """A named tuple of arrays like `bundle`, in which array i lies count · strides[i] bytes on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result, byte = args[0], ir.IntType(8).as_pointer()
        steps = context.data_model_manager[strides].get(builder, args[1], "data")
        for place, kind in enumerate(bundle):
            path = [place, context.data_model_manager[kind].get_field_position("data")]
            data = builder.extract_value(result, path)
            step = builder.mul(builder.load(builder.gep(steps, [args[2].type(place)])), args[2])
            later = builder.gep(builder.bitcast(data, byte), [step])
            result = builder.insert_value(result, builder.bitcast(later, data.type), path)
        return result

    return bundle(bundle, strides, types.int64), emit
