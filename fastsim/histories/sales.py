"""Reading a table of sales, long or wide, into records of (period, location, quantity)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, shown
from fastsim.histories.roles import Layout, Roles, find_roles, unknown_column
from fastsim.tables.headers import is_total, simplified
from fastsim.tables.numbers import read_numbers
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.table import Column, Table, cell_text
from fastsim.tables.timeline import Timeline, read_timeline

_MOST_REPEATS_WHEN_WIDE = 0.2


@dataclass(frozen=True, eq=False)
class Sales:
    names: list[str]
    timeline: Timeline
    period: np.ndarray  # the three arrays have an entry for each record
    location: np.ndarray
    quantity: Floats  # NaN for an empty cell
    place: Callable[[int], str]  # where a record stands
    notes: list[str]
    unused: list[str]  # headers


def read_sales(source: Any, dialect: Dialect, layout: Layout, trace: bool = False) -> Sales:
    """A history spans the periods of the whole file, also those in which the item did not sell.

    A `trace` spans only its own, and if it is wide it may leave them out.
    """
    table = read_table(source, dialect, layout.recognises)
    roles = find_roles(table, layout, needs_periods=not trace)
    _drop_totals(table, roles)
    columns = _quantity_columns(table, roles, layout)
    if trace:
        _select_rows(table, roles, layout)
    timeline, period = _periods(table, roles, columns, layout)
    lines = table.lines
    _select_rows(table, roles, layout)
    if len(period) == len(lines):
        period = period[np.searchsorted(lines, table.lines)]

    if roles.location:
        names = list(dict.fromkeys(roles.location.labels()))
        numbers = {name: number for number, name in enumerate(names)}
        by_cell = np.array([numbers[label] for label in roles.location.labels()])
        location = by_cell[roles.location.codes][:, None]
    else:
        names, location = [column.header for column in columns], np.arange(len(columns))[None]
        if len(np.unique(period)) < (1 - _MOST_REPEATS_WHEN_WIDE) * len(period) - 1:
            raise unknown_column(table, "location")  # a long table, with unknown headers

    def place(record: int) -> str:
        row, column = divmod(record, len(columns))
        return f"{table.row_place(row)}, column {columns[column].header!r}"

    arrays = np.broadcast_arrays(period, location, np.column_stack(read_numbers(table, columns)))
    period, location, quantity = (array.ravel() for array in arrays)
    return Sales(names, timeline, period, location, quantity, place, table.notes, roles.unused)


def _drop_totals(table: Table, roles: Roles) -> None:
    totals = np.zeros(len(table), bool)
    for column in filter(None, (roles.period, roles.year, roles.location, roles.item)):
        totals |= column.holds(is_total)
    if totals.all():
        raise InputError("the table has only totals")
    if totals.any():
        table.notes.append(f"{totals.sum():,} row(s) of totals were left out")
        table.keep(~totals)


def _quantity_columns(table: Table, roles: Roles, layout: Layout) -> list[Column]:
    columns = roles.quantities
    if roles.period and roles.location:
        return columns
    if not roles.location and layout.locations:
        spelling = _spellings([column.header for column in columns], layout.locations)
        columns = [column for column in columns if column.header in spelling]
        for column in columns:
            column.header = spelling[column.header]
    elif len(columns) > 1 and any(is_total(column.header) for column in columns):
        table.notes.append("a column of totals was left out")
        columns = [column for column in columns if not is_total(column.header)]

    if roles.location:
        while len(columns) > 1 and not any(char.isdigit() for char in columns[0].header):
            table.notes.append(f"column {columns[0].header!r} is no period, and was not used")
            columns = columns[1:]
    elif len({column.header for column in columns} - {""}) < len(columns) or not columns:
        raise InputError(
            f"each location's column needs a header of its own, not {listed(table.headers, 10)}"
        )
    return columns


def _spellings(present: Sequence[str], wanted: Sequence[str]) -> dict[str, str]:
    """For each wanted name, how the table spells it. Case counts only where it tells two apart."""
    exact, loose = set(present), dict[str, set[str]]()
    for name in exact - set(wanted):
        loose.setdefault(name.casefold(), set()).add(name)
    found = {
        name: {name} if name in exact else loose.pop(name.casefold(), set()) for name in wanted
    }
    if absent := [name for name, spellings in found.items() if len(spellings) != 1]:
        raise InputError(
            f"it has no location {listed(absent)}, only {listed(dict.fromkeys(present))}"
        )
    return {spellings.pop(): name for name, spellings in found.items()}


def _select_rows(table: Table, roles: Roles, layout: Layout) -> None:
    if roles.item:
        items = list(filter(None, dict.fromkeys(roles.item.labels())))
        if layout.chosen_item is not None:
            if layout.chosen_item not in items:
                raise InputError(
                    f"there is no item {shown(layout.chosen_item)}, only {listed(items, 10)}"
                )
            _require_filled(table, roles.item, "item")
            table.keep(roles.item.holds(lambda cell: cell_text(cell) == layout.chosen_item))
        elif len(items) > 1:
            raise InputError(
                f"column {roles.item.header!r} holds {len(items):,} items ({listed(items)}); "
                "choose one with --item"
            )
    if roles.location:
        _require_filled(table, roles.location, "location")
        if layout.locations:
            spelling = _spellings(roles.location.labels(), layout.locations)
            table.keep(roles.location.holds(lambda cell: cell_text(cell) in spelling))
            roles.location.cells = [spelling[label] for label in roles.location.labels()]


def _require_filled(table: Table, column: Column, role: str) -> None:
    if "" in column.cells:
        raise InputError(f"{table.place(column, column.cells.index(''))}: the {role} is missing")


def _periods(
    table: Table, roles: Roles, columns: list[Column], layout: Layout
) -> tuple[Timeline, np.ndarray]:
    """The timeline, and the periods as a column for the rows or as a row for the columns."""
    if roles.period:
        column = _with_year(roles.period, roles.year)
        timeline = read_timeline(column.cells, layout.date_order, lambda i: table.place(column, i))
        return timeline, timeline.index[column.codes][:, None]
    if roles.location:
        headers = [column.header for column in columns]
        timeline = read_timeline(headers, layout.date_order, lambda i: "the header")
        return timeline, timeline.index[None]
    steps = np.diff(table.lines)
    if len(steps) and steps.max() > steps.min():
        raise InputError(
            f"the row after {table.row_place(int(steps.argmax()))} is empty, and without a "
            "column of periods that could be a gap"
        )
    rows = np.arange(len(table))
    return Timeline(rows, "period", "1", str(len(table))), rows[:, None]


def _with_year(column: Column, year: Column | None) -> Column:
    """Weeks, months or quarters that are numbered within a year, joined to that year."""
    if year is None or any(len(label) > 2 for label in column.labels()):
        return column
    letter = {"we": "W", "qu": "Q"}.get(simplified(column.header)[:2], "")
    pairs, codes = np.unique([year.codes, column.codes], axis=1, return_inverse=True)
    years, parts = (
        year.labels(),
        [part if part[:1] == "Q" else letter + part for part in column.labels()],
    )
    return Column(column.header, [f"{years[y]}-{parts[p]}" for y, p in pairs.T], codes.ravel())
