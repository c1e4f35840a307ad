"""The first stage: a table of sales is read once, with all its items."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.histories import undated
from fastsim.histories.choices import NO_COLUMN, ROLES, Layout
from fastsim.histories.formulas import formulas_as_cause
from fastsim.histories.headerless import require_header
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.period_column import is_part_of_year, joined, within_year
from fastsim.histories.periods import Calendar
from fastsim.histories.roles import Roles, find_period, find_roles
from fastsim.histories.side_columns import Sides, as_figures, names_a_column, read_sides
from fastsim.histories.total_rows import drop_marked_totals, drop_subtotals
from fastsim.tables.cells import require_readable
from fastsim.tables.numbers import not_a_number, read_number, read_numbers
from fastsim.tables.reader import Dialect, read_table, source_name
from fastsim.tables.sums import Labels
from fastsim.tables.table import Column, Indices, Table, cell_text, index_type, tally
from fastsim.tables.timeline import read_moments
from fastsim.tables.units import check_same_unit, check_unit
from fastsim.tables.where import keep_where

_UNLIKELY = 0.02


@dataclass(frozen=True, eq=False)
class Records:
    """An entry for each cell with a quantity, in the table's order."""

    cell: Integers  # its place in `Sales.quantity`, flattened
    moment: Integers  # in `Sales.calendar`
    location: Integers  # in `Sales.names`
    quantity: Floats

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, chosen: np.ndarray) -> "Records":
        return Records(*(values[chosen] for values in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Sales:
    table: Table
    roles: Roles
    names: list[str]
    calendar: Calendar
    quantity: Floats  # (row, column): NaN for an empty cell, and infinite for a faulty one
    moment: Indices  # it broadcasts to the shape of `quantity`
    location: Indices  # and so does this
    labels: list[Labels]  # the unused columns that may tell rows apart
    items: dict[str, Indices]  # the rows of each; empty without a column of items
    undated: str | None  # the complaint about sales that were left out for lack of a period
    notes: Notes
    sides: Sides
    past: int  # the moments of the calendar that are not in the future
    in_stock: "Sales | None"  # a table of its own that says so

    def records(self, item: str | None) -> Records:
        rows, width = self._rows(item), self.quantity.shape[1]
        moment, location = (
            np.broadcast_to(array, self.quantity.shape)[rows].ravel().astype(np.int64)
            for array in (self.moment, self.location)
        )
        cells = rows[:, None].astype(np.int64) * width + np.arange(width)
        return Records(cells.ravel(), moment, location, self.quantity[rows].ravel())

    def require_items(self) -> None:
        if not self.items:
            raise InputError("found no column of items; name it with --item-column")
        if "" in self.items:
            raise self.missing_label("item", self.items[""][0])

    def place(self, cell: int) -> str:
        row, column = divmod(cell, self.quantity.shape[1])
        return self.table.cell_place(row, self.roles.quantities[column])

    def fault(self, cell: int) -> InputError:
        row, place = divmod(cell, self.quantity.shape[1])
        column = self.roles.quantities[place]
        return InputError(f"{self.place(cell)}: {not_a_number(column.cells[column.codes[row]])}")

    def missing_label(self, role: str, row: int) -> InputError:
        place = self.table.cell_place(row, self.roles.columns[role])
        return InputError(f"{place}: the {role} is missing")

    def _rows(self, item: str | None) -> Indices:
        if item is not None:
            self.require_items()
            if item not in self.items:
                raise InputError(f"there is no item {shown(item)}, only {listed(self.items, 10)}")
            return self.items[item]
        if len(names := [*filter(None, self.items)]) > 1:
            raise InputError(
                f"column {self.roles.columns['item'].header!r} holds {len(names):,} items "
                f"({listed(names)}); choose one with --item, take each with --all-items, or add "
                f"them up with --item-column {NO_COLUMN}"
            )
        return np.arange(len(self.quantity))


def read_sales(source: Any, dialect: Dialect, layout: Layout, trace: bool = False) -> Sales:
    """Read a table of sales with all its items. A wide `trace` needs no column of periods."""
    table = read_table(source, dialect, layout.recognises)
    sales = _sales(table, layout, trace)
    if layout.in_stock is None or names_a_column(table, layout):
        return sales
    with located(source_name(layout.in_stock)):
        return replace(sales, in_stock=_flags_of_stock(sales, dialect, layout))


def _flags_of_stock(sales: Sales, dialect: Dialect, layout: Layout) -> Sales:
    """A table of yes and no. Its columns have the roles of those of their name in the sales."""
    table = read_table(layout.in_stock, replace(dialect, sheet=None), layout.recognises)
    roles = {role: column.header for role, column in sales.roles.columns.items() if role in ROLES}
    roles = {role: header for role, header in roles.items() if header in table.headers}
    flags = [c.header for c in table.columns if c.header not in roles.values() and as_figures(c)]
    named: dict[str, Any] = roles | ({"quantity": flags[0]} if len(flags) == 1 else {})
    if len(flags) > 1 and sales.roles.shape == "wide":
        named |= {"shape": "wide", "known_locations": tuple(flags)}
    return _sales(table, Layout(**named, date_order=layout.date_order), trace=False)


def _sales(table: Table, layout: Layout, trace: bool) -> Sales:
    notes = Notes()
    require_header(table)
    unnamed = [c for c in table.columns if not c.header and not read_number(c.cells[0], False)]
    for column in unnamed * (len(unnamed) > 1):  # as pandas names them, so that a flag can
        column.header = f"Unnamed: {table.columns.index(column)}"
    settled = keep_where(table, layout.where)
    with formulas_as_cause(table):
        period = find_period(table, layout, notes, needed=not trace)
        require_readable(table, [period] if period else [])
        aside = undated.set_aside(table, period) if period else None
        roles = find_roles(table, period, layout, notes, settled)
    require_readable(table, roles.columns.values())
    drop_marked_totals(table, roles, notes)
    if layout.adds_up:
        drop_subtotals(table, roles, _figures(table, roles.quantities), notes)
    # Before the figures take their room, since sorting needs some too.
    items = _rows_by_label(roles.columns["item"]) if "item" in roles.columns else {}
    quantity, complaint = _figures(table, roles.quantities), None
    if period and aside:
        labels, *rest = (aside.columns[table.columns.index(c)] for c in (period, *roles.quantities))
        complaint = undated.account_for(aside, labels, _figures(aside, rest), quantity, notes)
    calendar, moment = _periods(table, roles, layout, quantity)
    notes.warn(Gravity.GUESS, *table.notes)
    if roles.shape == "long":
        notes.warn(Gravity.DETAIL, *check_unit(roles.quantities[0], (), ""))
    else:
        notes.warn(Gravity.DETAIL, *check_same_unit(roles.quantities))
    names, location = _locations(roles)
    unused = [Labels.of(column) for column in roles.labels]
    if layout.declines("item"):  # the user has asked to add up unlike things
        unused = [replace(labels, are_units=False) for labels in unused]
    sides = read_sides(table, layout, quantity, notes)
    _require_rows_for(sides, roles)
    past = len(calendar.counts)
    if sides.look_ahead or layout.has_future:
        past = _past(calendar, moment, quantity, notes, also_zeros=sides.look_ahead)
    read = table, roles, names, calendar, quantity, moment, location, unused, items
    return Sales(*read, complaint, notes, sides, past, None)


def _require_rows_for(sides: Sides, roles: Roles) -> None:
    if roles.shape == "across" and (sides.look_ahead or sides.in_stock is not None):
        raise InputError(
            "its periods run across, so no column can tell what was known of each; use a table "
            "with a row for each period, or give --in-stock a file"
        )
    if roles.shape == "wide" and len(roles.quantities) > 1 and sides.forecast is not None:
        raise InputError("one column cannot forecast several locations; give each its own rows")


def _past(
    calendar: Calendar, moment: Indices, quantity: Floats, notes: Notes, also_zeros: bool
) -> int:
    """The moments up to the last sale. Zeros after it count too, unless chance is no cause."""
    moment = np.broadcast_to(moment, quantity.shape)
    selling = tally(moment[quantity > 0], len(calendar.counts)) > 0
    if not selling.any():
        return len(selling)
    sold, stated = np.flatnonzero(selling)[-1] + 1, int(moment[~np.isnan(quantity)].max()) + 1
    idle = (1 + (~selling[:sold]).sum()) / (1 + sold)
    by_chance = idle ** (stated - sold) > _UNLIKELY or (stated - sold) * idle > 1
    if by_chance or not also_zeros:
        return stated
    first = calendar.labels[sold]
    notes.warn(Gravity.GUESS, f"nothing is sold from {first} on, so that was taken as the future")
    return int(sold)


def _locations(roles: Roles) -> tuple[list[str], Indices]:
    """The names of the locations, and the place among them of each row or each column."""
    if "location" in roles.columns:
        names, by_row = roles.columns["location"].numbered()
        return names, by_row[:, None]
    names = [column.header for column in roles.quantities]
    if roles.shape == "across" or (roles.shape == "long" and names[0] in ("", NO_COLUMN)):
        names = ["demand"]
    return names, np.arange(len(names))[None]


def _figures(table: Table, columns: list[Column]) -> Floats:
    """Return the quantities. A cell that is no number is an error only once it is wanted."""
    values = read_numbers(table, columns, lenient=True)
    return values[0][:, None] if len(values) == 1 else np.column_stack(values)


def _rows_by_label(column: Column) -> dict[str, Indices]:
    labels, by_row = column.numbered()
    order = np.argsort(by_row, kind="stable").astype(index_type(len(by_row)))
    rows = np.split(order, tally(by_row, len(labels)).cumsum()[:-1])
    return dict(zip(labels, rows, strict=False))


def _periods(
    table: Table, roles: Roles, layout: Layout, figures: Floats
) -> tuple[Calendar, Indices]:
    """The calendar, and the moment in it of each row, each column or each cell."""
    period, year = roles.columns.get("period"), roles.columns.get("year")
    labels = [column.header for column in roles.quantities]
    codes: Indices = np.arange(len(labels))[None]
    if period and year:
        period = joined(period, year, roles.columns.get("month"))
    if period:
        period = _counted_rows(table, roles, layout) if period.header == NO_COLUMN else period
        labels, codes = period.cells, period.codes[:, None]
    elif year and is_part_of_year(labels):
        codes = year.codes[:, None].astype(np.int64) * len(labels) + codes
        labels = [f"{y}-{part}" for y in year.labels() for part in within_year(labels, None)]
    place = partial(table.place, period) if period else lambda _: "the header"
    kind, counts, orders = read_moments(labels, layout.date_order, place)
    counts, first, by_label = np.unique(counts, return_index=True, return_inverse=True)
    moment, totals = by_label.astype(index_type(len(counts)))[codes], np.zeros(len(counts))
    if kind == "week":  # only there are they needed
        np.add.at(totals, np.broadcast_to(moment, figures.shape), np.nan_to_num(figures, posinf=0))
    texts, rows = [cell_text(labels[i]) for i in first], tally(moment.ravel(), len(counts))
    return Calendar(kind, counts, orders, texts, rows, totals, lambda k: place(first[k])), moment


def _counted_rows(table: Table, roles: Roles, layout: Layout) -> Column:
    """Number the rows of each location and item, for a table without a column of periods."""
    groups = roles.row_groups("location", "item")
    steps = np.diff(table.lines)
    if not (layout.where or groups.any()) and len(steps) and np.ptp(steps):
        raise InputError(
            f"the row after {table.row_place(int(steps.argmax()))} is empty, and without a "
            "column of periods that could be a gap"
        )
    order = np.argsort(groups, kind="stable")
    counts = np.argsort(order) - groups[order].searchsorted(groups)
    return Column(NO_COLUMN, [*range(1, counts.max() + 2)], counts)
