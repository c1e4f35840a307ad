"""Checks on single values. Each returns the value as a plain Python type."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from fastsim.base.errors import InputError, shown, suggestion


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if value is None:
        raise InputError(f"{name} is missing")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {shown(value)}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}")
    if result < low:
        raise InputError(f"{name} must be at least {low:g}, not {shown(value)}")
    if result > high:
        raise InputError(f"{name} must be at most {high:g}, not {shown(value)}")
    return result


def whole(name: str, value: Any, low: int, high: int) -> int:
    real = number(name, value, low)
    if not real.is_integer():
        raise InputError(f"{name} must be a whole number, not {shown(value)}")
    result = int(value) if isinstance(value, Integral) else int(real)
    if result > high:
        raise InputError(f"{name} must be at most {high:,}, not {shown(value)}")
    return result


def seed(value: Any) -> int:
    return whole("seed", value, 0, 2**64 - 1)


def share(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    result = number(name, value)
    if not 0 < result < 1:
        hint = f"; for {result:g}% write {result / 100:g}" if 1 < result < 100 else ""
        raise InputError(f"{name} must lie strictly between 0 and 1, not {result:g}{hint}")
    return result


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, Hashable) or value not in {True, False}:  # pd.NA cannot be compared
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def is_set(name: str, value: Any) -> bool:
    """Whether Python takes an option as true. It cannot tell that of pd.NA or of an array."""
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} cannot be {shown(value)}") from None


def sequence(name: str, values: Any, may_be_empty: bool = False) -> list[Any]:
    if hasattr(values, "columns"):  # it would yield its headers or its columns
        raise InputError(f"{name} must be a list, not a table; take one of its columns")
    single = isinstance(values, str | bytes | Mapping) or getattr(values, "ndim", 1) == 0
    if single or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {shown(values)}")
    items = list(values)
    if not items and not may_be_empty:
        raise InputError(f"{name} must not be empty")
    return items


def numbers(name: str, values: Any, low: float, high: float) -> tuple[float, ...]:
    return tuple(
        value
        if type(value) is float and low <= value <= high  # histories are long
        else number(f"entry {place} of {name}", value, low, high)
        for place, value in enumerate(sequence(name, values), 1)
    )


def choice(name: str, value: Any, known: Sequence[str]) -> str:
    """One of `known`, in any case and with any separator."""
    word = str(value).strip().lower().replace("_", "-").replace(" ", "-")
    if word not in known:
        raise InputError(f"unknown {name} {shown(value)}; {suggestion(word, known)}")
    return word


def keys(table: Any, required: Sequence[str], optional: Sequence[str]) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"expected keys with values, not {shown(table)}")
    known = [*required, *optional]
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {shown(key)}; {suggestion(key, known)}")
    for key in required:
        if key not in table:
            raise InputError(f"{key} is missing")
