"""Values that carry labels of their own, as a dict or a pandas Series does."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from fastsim.base.errors import InputError, listed

_TIMES = ("date", "datetime", "datetime64", "period")


def labels_of(values: Any) -> list[str] | None:
    """The keys of a mapping or the index of a Series, as text. None if only the order counts."""
    if not isinstance(values, Mapping) and not hasattr(values, "keys"):
        return None
    return [str(label) for label in values.keys()]  # noqa: SIM118


def by_label(name: str, values: Any, wanted: Sequence[str]) -> Any:
    """Labelled values as a list in the order of `wanted`. Other values are returned as they are.

    The index of a Series is no label if it only numbers the rows, in rising order.
    """
    labels = labels_of(values)
    if labels is None:
        return values
    if sorted(labels) == sorted(wanted):
        found = {str(label): value for label, value in values.items()}
        return [found[label] for label in wanted]
    if numbers_rows(values):
        return values
    raise InputError(f"{name} is labelled {listed(labels)}, and not {listed(wanted)}")


def numbers_rows(values: Any) -> bool:
    """Whether the index of a Series is whole numbers in rising order, as it is by default."""
    if isinstance(values, Mapping):
        return False
    index = list(values.keys())
    return all(isinstance(label, Integral) for label in index) and index == sorted(index)


def in_order_of_time(values: Any) -> Any:
    """A Series that is labelled by dates or periods, the earliest first. Others stay the same."""
    dated = getattr(getattr(values, "index", None), "inferred_type", None) in _TIMES
    return values.sort_index(kind="stable") if dated else values
