"""Compiling a user's rule into a C function, which runs it for each lane of a block."""

from collections.abc import Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numba
from numba import types
from numba.extending import register_jitable

from .layout import FAULT, LANE, LANES, ORDER_RULE, RAISED, WIDTH, Field
from .views import ViewType, view_maker

# As in Python, an index out of range and a division by zero raise.
_AS_PYTHON = {"boundscheck": True, "error_model": "python", "forceinline": True}
_CALLED_FROM_NUMBA = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Compiled(NamedTuple):
    """A C function with an `address`, and the fields that it reads."""

    code: Any
    of_depot: frozenset[str]
    of_customers: frozenset[str]


class WrongAnswer(Exception):
    """An order rule that may return no number, or a shipping rule that returns something."""


def checks_indices() -> bool:
    return numba.config.BOUNDSCHECK != 0


def compile_rule(
    kind: int, functions: Sequence[FunctionType], views: dict[str, tuple[Field, ...]]
) -> Compiled:
    """Compile the first of the `functions`, which may call the others.

    `views` has the fields of the rule's three arguments, and of a fourth that holds `ship`.
    """
    for helper in functions[1:]:
        register_jitable(**_AS_PYTHON)(helper)
    rule = numba.njit(**_AS_PYTHON, **_CALLED_FROM_NUMBA)(functions[0])
    view_types = [ViewType(*view) for view in views.items()]
    depot, customers, p, out = map(view_maker, view_types)

    def order(table: Any) -> None:
        for lane in range(table[WIDTH]):  # a constant would be unrolled, and not vectorised
            wish = rule(depot(table, lane), customers(table, lane), p(table, lane))
            out(table, lane).ship[0] = wish

    def ship(table: Any) -> None:
        for lane in range(LANES):
            table[LANE], shipments = lane, out(table, lane).ship
            rule(depot(table, lane), customers(table, lane), p(table, lane), shipments)

    each_lane = numba.njit(forceinline=True, **_CALLED_FROM_NUMBA)(
        order if kind == ORDER_RULE else ship
    )

    def guarded(table: Any) -> None:
        try:
            each_lane(table)
        except Exception:
            table[FAULT] = RAISED

    try:
        code = numba.cfunc(types.void(types.CPointer(types.int64)))(guarded)
    finally:
        for compiled in rule.nopython_signatures:
            _check_answer(kind, compiled.return_type)
    return Compiled(code, *(frozenset(view.read) for view in view_types[:2]))


def _check_answer(kind: int, answer: Any) -> None:
    if kind != ORDER_RULE and answer != types.none:
        raise WrongAnswer("it must fill `ship`, as in ship[c] = ..., and return nothing")
    if kind == ORDER_RULE and not isinstance(answer, types.Integer | types.Float):
        raise WrongAnswer("it must return one number, the wish, on every way through it")
