"""The second stage: one item's demand by location and period, and what was done to get it."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed, shown
from fastsim.histories.choices import NO_COLUMN, Selection
from fastsim.histories.clock import Clock
from fastsim.histories.foresight import Foresight, foresight, out_of_stock
from fastsim.histories.gaps import absent_figures, while_open
from fastsim.histories.locations import choose_locations
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.periods import choose_periods
from fastsim.histories.repeats import firsts, treat_repeats
from fastsim.histories.sales import Records, Sales
from fastsim.histories.words import mixes_movements
from fastsim.model.network import check_history_size, check_size
from fastsim.tables.sums import check_sums
from fastsim.tables.table import Column
from fastsim.tables.units import check_unit


@dataclass(frozen=True, eq=False)
class Grid:
    names: list[str]
    labels: list[str]  # of the periods
    clock: Clock
    demand: Floats  # (location, period), NaN where it is unknown
    absent: np.ndarray  # where the table has no figure, whatever that was taken to mean
    missing: str  # that meaning
    reading: dict[str, Any]  # the layout and the roles, as they are shown
    notes: Notes
    selection: Selection
    foresight: Foresight | None

    @property
    def step(self) -> str:
        return self.clock.step

    @property
    def is_timed(self) -> bool:
        """Whether the table names its periods, and they are not just its rows."""
        period = self.reading["columns"].get("period", NO_COLUMN)
        return period != NO_COLUMN or self.reading["layout"] == "across"

    @property
    def closed(self) -> np.ndarray:
        """Whether each period is a weekday for which no location ever has a figure."""
        weekday, known = np.arange(len(self.labels)) % 7, ~np.isnan(self.demand).all(axis=0)
        return ~np.isin(weekday, weekday[known]) & (self.step == "day")

    @property
    def open_clock(self) -> Clock:
        """The clock of the periods that are not `closed`."""
        return self.clock.open_on(np.flatnonzero(~self.closed)) if self.closed.any() else self.clock

    def holidays(self, review_period: int) -> np.ndarray:
        """The few days without any figure that cannot be dropped.

        That would shift the weekdays against the days of ordering.
        """
        days = np.isnan(self.demand).all(axis=0) & ~self.closed
        return days & (self.step == "day" and review_period > 1 and days.mean() < 0.1)


def demand_grid(
    sales: Sales, selection: Selection, trace: bool = False, closes: bool = False
) -> Grid:
    """Return the selected item's demand by location and period.

    A history spans the periods of the whole file, also those in which the item did not sell.
    A `trace` spans only its own, keeps idle locations, and refuses what is irregular unless the
    selection says how to treat it. If the network `closes` on some weekdays, those are no gaps.
    """
    notes, zero = sales.notes.copy(), selection.missing == "zero"
    records = sales.records(selection.item)
    chosen = choose_locations(sales, records, selection, notes, also_idle=trace and zero)
    records = records[np.isin(records.location, [*chosen])]
    span = np.unique(records.moment) if trace and not zero else np.arange(sales.past)
    periods = choose_periods(sales.calendar, selection, notes, span[span < sales.past])
    known = None
    if sales.sides.look_ahead:
        known = foresight(sales, records, chosen, len(periods.labels), selection)
    records = records[periods.index[records.moment] >= 0]
    if sales.sides.cutoff is not None:  # each cutoff repeats the sales
        records = firsts(sales, records)
    names, shape = [*chosen.values()], (len(chosen), len(periods.labels))
    check_size(shape[0])
    check_history_size(shape[1], shape[0])
    for cell in records.cell[np.isinf(records.quantity)]:
        raise sales.fault(cell)
    if trace:
        _check_trace(sales, records, selection)

    rows = np.searchsorted([*chosen], records.location)
    empty = out_of_stock(sales, records, rows, names, periods, selection.item, notes)
    blank = np.isnan(records.quantity)
    if blank.all():
        raise InputError("no location has any sales")
    records = treat_repeats(sales, records[~blank], selection, notes, strict=trace)
    rows = np.searchsorted([*chosen], records.location)
    cells = rows * shape[1] + periods.index[records.moment]
    _check_rows(sales, records, cells, selection, notes)
    demand = np.zeros(shape)
    np.add.at(demand.ravel(), cells, records.quantity)
    if returns := int((records.quantity < 0).sum()):
        below = int((demand < 0).sum())
        notes.warn(
            Gravity.DETAIL,
            f"{returns:,} negative figure(s) were taken as returns, and set against the sales of "
            "their period"
            + f"; {below:,} period(s) that ended below zero count as zero"
            * (below > 0),
        )
    if returns and not trace and demand.max() <= 0:
        raise InputError("no location has any sales; if the negative figures are, reverse the sign")
    absent = absent_figures(
        records, rows, demand, names, periods, selection, notes, blank.sum(), not trace
    )
    demand = np.where(absent, 0 if zero else np.nan, np.maximum(demand, 0.0))
    demand[empty], absent = np.nan, absent & ~empty
    if empty.any():
        notes.left_out.append((f"{empty.sum():,} figure(s)", "out of stock"))
    meaning, reading = selection.missing or "unknown", _reading(sales, selection)
    read = names, periods.labels, periods.clock, demand, absent, meaning, reading
    grid = Grid(*read, notes, selection, known)
    if closes:
        grid = replace(grid, absent=absent & ~grid.closed)
    if not (trace or selection.is_backtest):
        grid = selling(grid)
    elif trace and selection.missing is None:
        _check_complete(grid)
    notes.tell_guesses(grid.names)
    _tell_gaps(grid, stated=selection.missing is not None)
    return grid


def _check_rows(
    sales: Sales, records: Records, cells: Integers, selection: Selection, notes: Notes
) -> None:
    """Apply the rules on sums and on units. `cells` numbers the sum that each record goes to."""
    rows = records.cell // sales.quantity.shape[1]
    told = check_sums(sales.labels, rows, cells, mixes_movements)
    notes.warn(Gravity.DETAIL if selection.repeated else Gravity.GUESS, *told)
    for column in (column for column in sales.labels if column.are_units):
        unit = max(column.among(rows))
        notes.warn(Gravity.DETAIL, *check_unit(Column(column.header, [], rows), (), "", unit))


def _reading(sales: Sales, selection: Selection) -> dict[str, Any]:
    shape, columns = sales.roles.shape, sales.roles.columns
    columns = columns | {"quantity": sales.roles.quantities[0]} if shape == "long" else columns
    order = ("period", "month", "year", "location", "item", "quantity")
    headers = {role: columns[role].header for role in order if role in columns}
    return {"layout": shape, "columns": headers, "item": selection.item, "per": selection.per}


def selling(grid: Grid) -> Grid:
    """Return the grid without the locations that never sell or have closed."""
    idle = np.nan_to_num(grid.demand).max(axis=1) == 0
    if idle.all():
        raise InputError("no location has any sales")
    if names := list(compress(grid.names, idle)):
        grid.notes.left_out.append((listed(names, 30), "no sales"))
        grid.notes.warn(Gravity.DETAIL, f"left out, because they never sell: {listed(names)}")
    demand = while_open(grid.demand, grid.names, grid.labels, grid.selection, grid.notes)
    kept = np.nan_to_num(demand).max(axis=1) > 0
    names = list(compress(grid.names, kept))
    return replace(grid, names=names, demand=demand[kept], absent=grid.absent[kept])


def _tell_gaps(grid: Grid, stated: bool) -> None:
    if (gaps := grid.absent.sum(axis=1)).any():
        worst = [grid.names[k] for k in np.argsort(-gaps, kind="stable") if gaps[k]]
        many = gaps.max() > 0.5 * len(grid.labels) or grid.absent.mean() > 0.1
        grid.notes.warn(
            Gravity.DETAIL if stated else Gravity.DOUBT if many else Gravity.GUESS,
            f"{gaps.sum():,} of {grid.absent.size:,} figures are missing, at {listed(worst, 3)}, "
            f"and were taken as {grid.missing}"
            + ("" if stated else "; if they mean zero, use --missing zero"),
        )


def _check_trace(sales: Sales, records: Records, selection: Selection) -> None:
    if sales.undated and selection.missing is None:
        raise InputError(f"{sales.undated}; with --missing zero or unknown such rows are left out")
    quantity = records.quantity
    untreated = not (selection.missing or selection.repeated or selection.per)
    faulty = (quantity > limits.LARGEST_MEAN) | (untreated & (quantity < 0))
    faulty |= np.isnan(quantity) & (selection.missing is None)
    for cell, value in zip(records.cell[faulty], quantity[faulty], strict=True):
        found = f"{value:g}" + "; --repeated sum sets returns against sales" * bool(value < 0)
        if np.isnan(value):
            found = "missing; say what that means with --missing zero or unknown"
        raise InputError(
            f"{sales.place(cell)}: demand must be from 0 to {limits.LARGEST_MEAN:g}, but is {found}"
        )


def _check_complete(grid: Grid) -> None:
    for period, location in np.argwhere(grid.absent.T)[:1]:
        raise InputError(
            f"{shown(grid.names[location])} has no demand for period number {period + 1}, "
            f"counting from {grid.labels[0]} (step: {grid.step}); say what a gap means with "
            "--missing zero or unknown"
        )
