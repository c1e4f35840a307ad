"""Compiling a user's rule into a C function, which runs it for each lane of a block."""

from collections.abc import Sequence
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.extending import register_jitable

from fastsim_kernels.layout import FAULT, LANE, LANES, ORDER_RULE, RAISED, Field
from fastsim_kernels.views import ViewType, view_maker

# As in Python, an index out of range and a division by zero raise.
_AS_PYTHON = {"boundscheck": True, "error_model": "python", "forceinline": True}


class WrongAnswer(Exception):
    """An order rule that may return no number, or a shipping rule that returns something."""


def checks_indices() -> bool:
    return numba.config.BOUNDSCHECK != 0


def compile_rule(
    kind: int, functions: Sequence[FunctionType], views: dict[str, tuple[Field, ...]]
) -> Any:
    """Compile the first of the `functions`, which may call the others.

    `views` has the fields of the rule's three arguments, and of a fourth that holds `ship`.
    The result has the code's `address`, and keeps it alive.
    """
    for helper in functions[1:]:
        register_jitable(**_AS_PYTHON)(helper)
    rule = numba.njit(**_AS_PYTHON, no_cpython_wrapper=True, no_cfunc_wrapper=True)(functions[0])
    depot, customers, p, out = (view_maker(ViewType(*view)) for view in views.items())

    def order(table: Any) -> None:
        for lane in range(LANES):
            try:
                wish = rule(depot(table, lane), customers(table, lane), p(table, lane))
            except Exception:
                table[FAULT], table[LANE] = RAISED, lane
                return
            out(table, lane).ship[0] = wish

    def ship(table: Any) -> None:
        for lane in range(LANES):
            shipments = out(table, lane).ship
            try:
                rule(depot(table, lane), customers(table, lane), p(table, lane), shipments)
            except Exception:
                table[FAULT], table[LANE] = RAISED, lane
                return

    signature = types.void(types.CPointer(types.int64))
    try:
        return numba.cfunc(signature)(order if kind == ORDER_RULE else ship)
    finally:
        for compiled in rule.nopython_signatures:
            _check_answer(kind, compiled.return_type)


def _check_answer(kind: int, answer: Any) -> None:
    if kind != ORDER_RULE and answer != types.none:
        raise WrongAnswer("it must fill `ship`, as in ship[c] = ..., and return nothing")
    if kind == ORDER_RULE and not isinstance(answer, types.Integer | types.Float):
        raise WrongAnswer("it must return one number, the wish, on every way through it")
