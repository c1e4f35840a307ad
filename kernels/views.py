"""What a rule gets as `depot`, `customers` and `p`: one lane of some arrays, by their names.

A view is just a lane and a table that says where the arrays lie. A field is worked out where the
rule reads it, so those that it leaves alone cost nothing, to compile or to run.
"""

from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    overload,
    register_model,
)

from .layout import COUNT, FIRST, Field

_INT = ir.IntType(64)


class ViewType(types.Type):
    def __init__(self, name: str, fields: tuple[Field, ...]) -> None:
        self.fields = {field.name: field for field in fields}
        self.read: set[str] = set()
        super().__init__(name)

    @property
    def key(self) -> Any:
        return id(self.read)  # no two rules share one


@register_model(ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, view: ViewType) -> None:
        members = [("table", types.CPointer(types.int64)), ("lane", types.int64)]
        super().__init__(manager, view, members)


def view_maker(view: ViewType) -> Any:
    """A compiled function that makes such a view from its caller's table, and a lane."""

    @intrinsic
    def make(_: Any, table: Any, lane: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            # If the table may be read before a branch is taken, the rule needs no branch.
            known = builder.function.args[-1].attributes
            last = max((field.entry for field in view.fields.values()), default=0)
            known.align, known.dereferenceable = 8, max(known.dereferenceable, 8 * last + 8)
            made = context.make_helper(builder, view)
            made.table, made.lane = args
            return made._getvalue()

        return view(table, types.int64), emit

    return make


def _type_of(field: Field) -> Any:
    number = from_dtype(field.dtype)
    if not field.axes:
        return number
    layout = "C" if field.row is None else "A"
    return types.Array(number, field.axes, layout, readonly=not field.writable)


@infer_getattr
class _Fields(AttributeTemplate):
    key = ViewType

    def generic_resolve(self, view: ViewType, name: str) -> Any:
        return _type_of(view.fields[name]) if name in view.fields else None


@lower_getattr_generic(ViewType)
def _read_field(context: Any, builder: Any, view: ViewType, value: Any, name: str) -> Any:
    field, given = view.fields[name], context.make_helper(builder, view, value)

    view.read.add(name)

    def entry(place: int) -> Any:
        loaded = builder.load(builder.gep(given.table, [_INT(place)]))
        loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
        return loaded

    if field.row is None and not field.axes:
        return builder.bitcast(entry(field.entry), context.get_value_type(_type_of(field)))
    address, size = entry(field.entry), _INT(field.dtype.itemsize)
    axes = range(field.axes + (field.row not in (None, FIRST)))
    shape, strides = ([entry(field.entry + 2 * axis + j) for axis in axes] for j in (1, 2))
    if field.row is not None:
        address = builder.add(address, builder.mul(entry(field.row), strides[0]))
        if field.row == FIRST:
            shape[0] = entry(COUNT)
        else:
            del shape[0], strides[0]
    data = builder.inttoptr(address, context.get_data_type(from_dtype(field.dtype)).as_pointer())
    if field.by_lane:
        data = builder.gep(data, [given.lane])
    if not field.axes:
        return context.unpack_value(builder, _type_of(field), data)
    array = context.make_array(_type_of(field))(context, builder)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


@overload(len)
def _count_customers(view):  # type: ignore[no-untyped-def]  # Numba compares the annotations
    if isinstance(view, ViewType) and view.name == "customers":
        return lambda view: len(view.index)
    return None
