"""A trace of demand for `replay`: one figure for every stockpoint and period."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located, shown
from fastsim.histories.grid import add_up, repeats
from fastsim.histories.roles import Layout
from fastsim.histories.sales import Sales, read_sales
from fastsim.tables.reader import Dialect, is_frame, source_name


def read_trace(source: Any, dialect: Dialect, layout: Layout) -> tuple[Floats, list[str]]:
    """Demand as (stockpoint, period) for `layout.locations`, and notes on how it was read."""
    names = list(layout.locations or ())
    if not isinstance(source, str | os.PathLike) and not is_frame(source):
        source = _as_frame(source, names)
    with located(source_name(source)):
        sales = read_sales(source, dialect, layout, trace=True)
        demand = _complete(sales)
    place = {name: k for k, name in enumerate(sales.names)}
    notes = [f"{source_name(source)}: {note}" for note in sales.notes]
    return demand[[place[name] for name in names]], notes


def _as_frame(values: Any, names: list[str]) -> Any:
    import pandas as pd

    try:
        if isinstance(values, Mapping):
            return pd.DataFrame(values)
        return pd.DataFrame(np.asarray(values, dtype=float), columns=names)
    except (TypeError, ValueError):
        raise InputError(
            f"demand must be a table, or numbers with a row for each period and {len(names)} "
            "columns, one for each stockpoint"
        ) from None


def _complete(sales: Sales) -> Floats:
    quantity, records = sales.quantity, np.arange(len(sales.quantity))
    for record in records[~((quantity >= 0) & (quantity <= limits.LARGEST_MEAN))]:
        found = "missing" if np.isnan(quantity[record]) else f"{quantity[record]:g}"
        raise InputError(
            f"{sales.place(record)}: demand must be from 0 to {limits.LARGEST_MEAN:g}, "
            f"but is {found}"
        )
    demand, counts = add_up(sales, records)
    if counts.max() > 1:
        raise InputError(f"{sales.place(repeats(sales, records)[0])}: the period is there twice")
    if counts.min() == 0:
        period, location = np.argwhere(counts.T == 0)[0]
        raise InputError(
            f"{shown(sales.names[location])} has no demand for period number {period + 1}, "
            f"counting from {sales.timeline.first} (step: {sales.timeline.step}); "
            "a trace has no gaps"
        )
    return demand
