"""The first stage: a table of sales is read once, with all its items."""

from collections.abc import Callable
from dataclasses import dataclass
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
from fastsim.histories.period_column import joined, within_year
from fastsim.histories.periods import Calendar, calendar_of
from fastsim.histories.roles import Roles, find_period, find_roles
from fastsim.histories.subtotals import subtotal_rows
from fastsim.histories.words import sounds_like_total
from fastsim.tables.cells import Unreadable, require_readable
from fastsim.tables.headers import is_total
from fastsim.tables.numbers import read_numbers
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.table import Column, Indices, Table, index_type, tally
from fastsim.tables.timeline import Moments, period_readings, read_moments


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
    moment: Indices  # these two broadcast to the shape of `quantity`
    location: Indices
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
    table = read_table(source, dialect, layout.recognises)
    notes = Notes()
    with formulas_as_cause(table):
        period = find_period(table, layout, notes, needed=not trace)
    places = {column: place for place, column in enumerate(table.columns)}
    require_readable(table, [period] if period else [])
    aside = undated.set_aside(table, period) if period else None
    with formulas_as_cause(table):
        roles = find_roles(table, period, layout, notes)
    require_header(roles)
    require_readable(table, roles.columns.values())
    _drop_marked_totals(table, roles, notes)
    if layout.adds_up:
        table.keep(~subtotal_rows(table, roles, _figures(table, roles.quantities), notes))
    # Before the figures take their room, since sorting needs some too.
    items = _rows_by_label(roles.columns["item"]) if "item" in roles.columns else {}
    quantity = _figures(table, roles.quantities)
    complaint = None
    if period and aside:
        figures = _figures(aside, [aside.columns[places[c]] for c in roles.quantities])
        labels = aside.columns[places[period]]
        complaint = undated.account_for(aside, labels, figures, quantity, notes)
    calendar, moment = _periods(table, roles, layout)
    notes.warn(Gravity.GUESS, *table.notes)

    if "location" in roles.columns:
        names, by_row = roles.columns["location"].numbered()
        location = by_row[:, None]
    else:
        names = [column.header or "demand" * (roles.shape == "long") for column in roles.quantities]
        location = np.arange(len(names))[None]
    return Sales(
        table=table,
        roles=roles,
        names=names,
        calendar=calendar,
        quantity=quantity,
        moment=moment,
        location=location,
        items=items,
        undated=complaint,
        notes=notes,
    )


def _drop_marked_totals(table: Table, roles: Roles, notes: Notes) -> None:
    totals = np.zeros(len(table), bool)
    for role in roles.columns.keys() & {"year", "month", "item"}:
        totals |= roles.columns[role].holds(is_total if role == "item" else _names_total)
    if totals.all():
        raise InputError("the table has only totals")
    if totals.any():
        notes.left_out.append((f"{totals.sum():,} row(s)", "totals"))
        notes.warn(Gravity.DETAIL, f"{totals.sum():,} row(s) of totals were left out")
        table.keep(~totals)


def _names_total(cell: Any) -> bool:
    return isinstance(cell, str) and sounds_like_total(cell)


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


def _periods(table: Table, roles: Roles, layout: Layout) -> tuple[Calendar, Indices]:
    """The calendar, and the moment in it of each row, each column or each cell."""
    period, year = roles.columns.get("period"), roles.columns.get("year")
    place: Callable[[int], str]
    if period:
        column = joined(period, year, roles.columns.get("month")) if year else period
        labels, codes, place = column.cells, column.codes[:, None], lambda i: table.place(column, i)
    elif roles.shape == "across":
        labels, place = [column.header for column in roles.quantities], lambda i: "the header"
        codes = np.arange(len(labels))[None]
        first = period_readings(labels[0]).get("", ("", 0))
        if year and first[0] == "number" and first[1] <= 53:
            codes = year.codes[:, None].astype(np.int64) * len(labels) + codes
            labels = [f"{y}-{part}" for y in year.labels() for part in within_year(labels, None)]
    else:
        return _row_by_row(table), np.arange(len(table))[:, None]
    return calendar_of(read_moments(labels, layout.date_order, place), labels, codes, place)


def _row_by_row(table: Table) -> Calendar:
    steps = np.diff(table.lines)
    if len(steps) and steps.max() > steps.min():
        raise InputError(
            f"the row after {table.row_place(int(steps.argmax()))} is empty, and without a "
            "column of periods that could be a gap"
        )
    rows = np.arange(len(table))
    moments = Moments("number", rows + 1, [])
    return calendar_of(moments, moments.counts.tolist(), rows, table.row_place)[0]
