"""A trace of demand for `replay`: one figure for every stockpoint and period."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located
from fastsim.base.lazy import pd
from fastsim.histories.choices import Layout, Selection
from fastsim.histories.clock import Clock, clock_of
from fastsim.histories.filling import fill_gaps, filled_around
from fastsim.histories.grid import Grid, demand_grid
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.sales import Sales, read_sales
from fastsim.model.network import Network, has_profile
from fastsim.model.profiles import known_factors, shortest_profile
from fastsim.tables.reader import Dialect, is_frame, source_name


def read_trace(
    source: Any, network: Network, dialect: Dialect, layout: Layout, selection: Selection
) -> tuple[Floats, int, list[str]]:
    """Demand as (stockpoint, period), the network's period in which it starts, and notes."""
    check_exclusions(selection, network.names)
    source = as_table(source, network.names)
    layout = replace(layout, has_future=has_profile(network))
    with located(source_name(source)):
        grid, demand = trace_of(read_sales(source, dialect, layout, trace=True), selection, network)
        if has_profile(network):
            first, demand = _in_step(grid, demand, network)
        else:
            first, demand = 0, filled(demand, grid.notes)
    return demand, first, [f"{source_name(source)}: {n}" for n in grid.notes.gravest_first()]


def _in_step(grid: Grid, demand: Floats, network: Network) -> tuple[int, Floats]:
    """The first period and the filled demand, where no period may be skipped."""
    clock, first = clock_of(network), 0
    if clock and grid.is_timed:
        first, demand = clock.place(grid.clock, demand)
    factors = known_factors(network, first, demand.shape[1])
    if np.isnan(factors).any():
        clock = clock or Clock(0, "period")
        raise InputError(
            f"it runs from {clock.label(first)} to {clock.label(first + demand.shape[1] - 1)}, "
            f"and the profiles only from {clock.label(0)} to "
            f"{clock.label(shortest_profile(network) - 1)}; use --from and --to, or fit again"
        )
    if np.isnan(demand).any():
        told = "the path is partly made up: unknown figures were filled around the profiles"
        grid.notes.warn(Gravity.DOUBT, told)
    return first, filled_around(demand, factors)


def check_exclusions(selection: Selection, names: list[str]) -> None:
    if needed := [name for name in selection.exclude if name in names]:
        raise InputError(f"{listed(needed)} cannot be excluded, being in the network")


def trace_of(sales: Sales, selection: Selection, network: Network) -> tuple[Grid, Floats]:
    """Return the grid, and its demand in the network's order.

    The table may leave out a stockpoint that has no demand but the overflow of others.
    """
    listed_names = {name.casefold() for name in sales.names}
    names = [p.name for p in network.stockpoints if p.mean or p.name.casefold() in listed_names]
    closes = bool((clock := clock_of(network)) and clock.unit == "day" and clock.step != "day")
    grid = demand_grid(sales, replace(selection, locations=tuple(names)), True, closes)
    unknown = np.isnan(grid.demand).all(axis=1)
    if unknown.any() and not (sales.in_stock or sales.sides.in_stock is not None):
        raise InputError(f"there is no figure at all for {listed(np.array(grid.names)[unknown])}")
    place = {name: k for k, name in enumerate(grid.names)}
    with_zeros = np.pad(grid.demand, ((0, 1), (0, 0)))
    return grid, with_zeros[[place.get(name, -1) for name in network.names]]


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


def filled(demand: Floats, notes: Notes) -> Floats:
    if (unknown := np.isnan(demand)).any():
        notes.warn(
            Gravity.DOUBT,
            "the path is partly made up: unknown figures were filled as `fit` fills them, and "
            f"{unknown.all(axis=0).sum():,} period(s) without any figure were skipped",
        )
    return fill_gaps(demand)
