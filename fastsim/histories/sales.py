"""The first stage: a table of sales is read once, with all its items."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed, shown
from fastsim.histories import undated
from fastsim.histories.choices import NO_COLUMN, Layout
from fastsim.histories.evidence import is_blank, is_figure
from fastsim.histories.formulas import formulas_as_cause
from fastsim.histories.headerless import require_header
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.period_column import is_part_of_year, joined, within_year
from fastsim.histories.periods import Calendar, calendar_of
from fastsim.histories.roles import Roles, find_period, find_roles
from fastsim.histories.total_rows import drop_marked_totals, drop_subtotals
from fastsim.tables.cells import Unreadable, require_readable
from fastsim.tables.numbers import read_numbers
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.sums import Labels
from fastsim.tables.table import Column, Indices, Table, index_type, row_groups, tally
from fastsim.tables.units import check_same_unit, check_unit
from fastsim.tables.where import keep_where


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

    def place(self, cell: int) -> str:
        row, column = divmod(cell, self.quantity.shape[1])
        return self.table.cell_place(row, self.roles.quantities[column])

    def fault(self, cell: int) -> InputError:
        row, place = divmod(cell, self.quantity.shape[1])
        column = self.roles.quantities[place]
        value = column.cells[column.codes[row]]
        if isinstance(value, Unreadable):
            return InputError(f"{self.place(cell)}: {value.message}")
        return InputError(f"{self.place(cell)}: {shown(value)} is not a number")

    def missing_label(self, role: str, row: int) -> InputError:
        place = self.table.cell_place(row, self.roles.columns[role])
        return InputError(f"{place}: the {role} is missing")

    def _rows(self, item: str | None) -> Indices:
        if item is not None:
            if not item or item not in self.items:
                named = filter(None, self.items)
                raise InputError(f"there is no item {shown(item)}, only {listed(named, 10)}")
            if "" in self.items:
                raise self.missing_label("item", self.items[""][0])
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
    table, notes = read_table(source, dialect, layout.recognises), Notes()
    require_header(table)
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
    notes.warn(Gravity.DETAIL, *_unit_notes(roles))
    names, location = _locations(roles)
    unused = [Labels.of(column) for column in roles.labels]
    return Sales(
        table, roles, names, calendar, quantity, moment, location, unused, items, complaint, notes
    )


def _locations(roles: Roles) -> tuple[list[str], Indices]:
    """The names of the locations, and the place among them of each row or each column."""
    if "location" in roles.columns:
        names, by_row = roles.columns["location"].numbered()
        return names, by_row[:, None]
    names = [column.header for column in roles.quantities]
    if roles.shape == "across" or (roles.shape == "long" and names[0] in ("", NO_COLUMN)):
        names = ["demand"]
    return names, np.arange(len(names))[None]


def _unit_notes(roles: Roles) -> list[str]:
    if roles.shape == "long":
        return check_unit(roles.quantities[0], (), "")
    return check_same_unit(roles.quantities)


def _figures(table: Table, columns: list[Column]) -> Floats:
    """Return the quantities as (row, column), with infinity for a cell that is no number.

    Such a cell is an error only if its item, location and period are wanted.
    """
    try:
        values = read_numbers(table, columns)
        return values[0][:, None] if len(values) == 1 else np.column_stack(values)
    except InputError:
        words = [[not (is_blank(c) or is_figure(c)) for c in column.cells] for column in columns]
    rest = [
        Column(c.header, ["" if w else cell for w, cell in zip(ws, c.cells, strict=True)], c.codes)
        for ws, c in zip(words, columns, strict=True)
    ]
    faulty = np.column_stack([np.array(ws)[c.codes] for ws, c in zip(words, columns, strict=True)])
    return np.where(faulty, np.inf, np.column_stack(read_numbers(table, rest)))


def _rows_by_label(column: Column) -> dict[str, Indices]:
    labels, by_row = column.numbered()
    order = np.argsort(by_row, kind="stable").astype(index_type(len(by_row)))
    rows = np.split(order, tally(by_row, len(labels)).cumsum()[:-1])
    return dict(zip(labels, rows, strict=False))


def _periods(
    table: Table, roles: Roles, layout: Layout, quantity: Floats
) -> tuple[Calendar, Indices]:
    """The calendar, and the moment in it of each row, each column or each cell."""
    period, year = roles.columns.get("period"), roles.columns.get("year")
    if period:
        column = joined(period, year, roles.columns.get("month")) if year else period
        column = _counted_rows(table, roles) if period.header == NO_COLUMN else column
        place = partial(table.place, column)
        return calendar_of(column.cells, column.codes[:, None], quantity, layout.date_order, place)
    labels = [column.header for column in roles.quantities]
    codes = np.arange(len(labels))[None]
    if year and is_part_of_year(labels):
        codes = year.codes[:, None].astype(np.int64) * len(labels) + codes
        labels = [f"{y}-{part}" for y in year.labels() for part in within_year(labels, None)]
    return calendar_of(labels, codes, quantity, layout.date_order, lambda _: "the header")


def _counted_rows(table: Table, roles: Roles) -> Column:
    """Number the rows of each location and item, for a table without a column of periods."""
    keys = [roles.columns[role] for role in ("location", "item") if role in roles.columns]
    if not keys and len(steps := np.diff(table.lines)) and steps.max() > steps.min():
        raise InputError(
            f"the row after {table.row_place(int(steps.argmax()))} is empty, and without a "
            "column of periods that could be a gap"
        )
    groups = row_groups(keys, len(table))
    order = np.argsort(groups, kind="stable")
    counts = np.argsort(order) - groups[order].searchsorted(groups)
    return Column(NO_COLUMN, [*range(1, counts.max() + 2)], counts)
