"""A trace of demand for `replay`: one figure for every stockpoint and period."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located
from fastsim.base.lazy import pd
from fastsim.histories.choices import Layout, Selection
from fastsim.histories.filling import fill_gaps
from fastsim.histories.grid import Grid, demand_grid
from fastsim.histories.notes import Gravity
from fastsim.histories.sales import Sales, read_sales
from fastsim.tables.reader import Dialect, is_frame, source_name


def read_trace(
    source: Any, dialect: Dialect, layout: Layout, selection: Selection
) -> tuple[Floats, list[str]]:
    """Demand as (stockpoint, period) for `selection.locations`, and notes on how it was read."""
    names = list(selection.locations)
    check_exclusions(selection, names)
    source = as_table(source, names)
    with located(source_name(source)):
        grid, demand = trace_of(read_sales(source, dialect, layout, trace=True), selection)
    return demand, [f"{source_name(source)}: {note}" for note in grid.notes.gravest_first()]


def check_exclusions(selection: Selection, names: list[str]) -> None:
    if needed := [name for name in selection.exclude if name in names]:
        raise InputError(f"{listed(needed)} cannot be excluded, being in the network")


def trace_of(sales: Sales, selection: Selection) -> tuple[Grid, Floats]:
    """Return the grid, and its demand with gaps filled, ordered as `selection.locations`."""
    grid = demand_grid(sales, selection, trace=True)
    place = {name: k for k, name in enumerate(grid.names)}
    return grid, _filled(grid)[[place[name] for name in selection.locations]]


def is_table(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or is_frame(source)


def as_table(values: Any, names: list[str]) -> Any:
    """A path or a DataFrame. Labels and masks are kept, and columns without labels get `names`."""
    try:
        if hasattr(values, "to_pandas"):  # Arrow, Polars and xarray
            values = values.to_pandas()
        if is_table(values) and getattr(values, "ndim", 2) == 2:
            return values
        if isinstance(values, pd.Series) and values.index.nlevels == 1:
            return values.to_frame(*names)
        frame = pd.DataFrame(values)
        if isinstance(values, Mapping) or not isinstance(frame.columns, pd.RangeIndex):
            return frame
        return frame.astype(float).set_axis(names, axis="columns")
    except (TypeError, ValueError):
        raise InputError(
            f"demand must be a table, or numbers with a row for each period and {len(names)} "
            "columns, one for each stockpoint"
        ) from None


def _filled(grid: Grid) -> Floats:
    unknown = np.isnan(grid.demand)
    if lost := [name for name, row in zip(grid.names, unknown, strict=True) if row.all()]:
        raise InputError(f"there is no figure at all for {listed(lost)}")
    if unknown.any():
        grid.notes.warn(
            Gravity.DOUBT,
            "the path is partly made up: unknown figures were filled as `fit` fills them, and "
            f"{unknown.all(axis=0).sum():,} period(s) without any figure were skipped",
        )
    return fill_gaps(grid.demand)
