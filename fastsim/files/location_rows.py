"""Tables with a row for each location of a known network, and perhaps for each item."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, listed, nearest, shown
from fastsim.files.csv_file import unguarded
from fastsim.model.network import Network, tree_of
from fastsim.tables.cells import Unreadable, require_readable
from fastsim.tables.headers import is_total, simplified
from fastsim.tables.numbers import optional, read_numbers
from fastsim.tables.table import Column, Table

_CENTRAL_NAMES = ("depot", "centraldepot", "central")


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    number: int  # in the table
    names: tuple[str, ...]  # from each column that may hold them
    cells: dict[str, Any]  # those that are filled, by field
    has_figures: bool  # unlike a footer
    fault: str | None  # it stops only the item of this row


def rows_by_item(
    table: Table, found: Mapping[str, list[Column]], numeric: Sequence[str]
) -> dict[str | None, list[Row]]:
    """Group a table's rows by item. Without a column of items, the only key is None.

    The columns of a `numeric` field add up.
    """
    texts = {f: each[0] for f, each in found.items() if f != "name" and f not in numeric}
    require_readable(table, [*found["name"], *texts.values()])
    numbers = [(field, column) for field in numeric for column in found.get(field, ())]
    values, faults = _numbers(table, [column for _, column in numbers])
    fields = {field: column.texts() for field, column in texts.items()}
    items: dict[str | None, list[Row]] = {}
    for k, spelt in enumerate(zip(*(column.texts() for column in found["name"]), strict=True)):
        figures: dict[str, Any] = {}
        for (field, _), column in zip(numbers, values, strict=True):
            if column[k] is not None:
                figures[field] = figures.get(field, 0) + column[k]
        cells = figures | {field: column[k] for field, column in fields.items() if column[k]}
        row = Row(table.row_place(k), k, spelt, cells, bool(figures), faults.get(k))
        if "item" in found and ((item := cells.get("item")) is None or is_total(item)):
            if not figures or (all(is_total(n) or not n for n in spelt) and (item or any(spelt))):
                continue  # a footer, or the total of all items
            if item is None:
                raise InputError(f"{row.place}: the item is missing")
        items.setdefault(cells.get("item"), []).append(row)
    return items


def _numbers(table: Table, columns: list[Column]) -> tuple[list[list[Any]], dict[int, str]]:
    """Return each column's numbers, and by row the error for a cell that is no number.

    Such a cell is None among the numbers, as a missing one is.
    """
    faults: dict[int, str] = {}
    try:
        values = read_numbers(table, columns)
    except InputError:
        values = read_numbers(table, [_only_numbers(table, column, faults) for column in columns])
    return [optional(column) for column in values], faults


def _only_numbers(table: Table, column: Column, faults: dict[int, str]) -> Column:
    def is_number(cell: Any) -> bool:
        for mark in ".,":
            with suppress(InputError):
                lone = Column("", [cell], np.zeros(1, np.int8))
                return bool(read_numbers(replace(table, decimal=mark), [lone], settings=[lone]))
        return False

    good = [is_number(cell) for cell in column.cells]
    for k in np.flatnonzero(~np.array(good)[column.codes]).tolist():
        cell = column.cells[column.codes[k]]
        why = cell.message if isinstance(cell, Unreadable) else f"{shown(cell)} is not a number"
        faults.setdefault(k, f"{table.cell_place(k, column)}: {why}")
    cells = [cell if ok else "" for cell, ok in zip(column.cells, good, strict=True)]
    return replace(column, cells=cells)


def respelling(known: Iterable[str]) -> Callable[[str], str | None]:
    """A function that gives the known name that a spreadsheet's text stands for, if there is one.

    Case, leading zeros and a guarding apostrophe count only where they tell two names apart.
    """

    def loose(name: str) -> str:
        return name.lstrip("0") if name.isdecimal() else unguarded(name).casefold()

    exact, alike = set(known), dict[str, str | None]()
    for name in exact:
        alike[loose(name)] = None if loose(name) in alike else name
    return lambda name: next(
        (form for form in (name, unguarded(name)) if form in exact),
        alike.get(loose(name)) if name else None,
    )


def rows_by_location(
    rows: Sequence[Row], network: Network, depot_name: str | None = None
) -> tuple[dict[int, list[Row]], list[Row]]:
    """The rows of each location, by its index in the tree, and those of unknown locations.

    Totals and footers are in neither.
    """
    index = {name: j for j, name in reversed([*enumerate(tree_of(network).names)])}
    central_names = (*_CENTRAL_NAMES, *[simplified(depot_name or "")] * bool(depot_name))
    spelling = respelling(index)

    def number(name: str) -> int | None:
        if known := spelling(name):
            return index[known]
        return len(network) if name and simplified(name) in central_names else None

    readings = [[*map(number, column)] for column in zip(*(row.names for row in rows), strict=True)]
    best = max(range(len(readings)), key=lambda c: len({*readings[c]} - {None}))
    placed, strays = dict[int, list[Row]](), []
    for row, j in zip(rows, readings[best], strict=True):
        if j is not None:
            if row.fault:
                raise InputError(row.fault)
            placed.setdefault(j, []).append(row)
        elif row.has_figures and not any(map(is_total, row.names)):
            if not row.names[best]:
                raise InputError(f"{row.place}: the name is missing")
            strays.append(replace(row, names=(row.names[best],)))
    return placed, strays


def only_row(rows: Sequence[Row], name: str, advice: str = "") -> Row:
    if len(rows) > 1:
        raise InputError(
            f"{rows[1].place}: {shown(name)} has a second row; its first is {rows[0].place}{advice}"
        )
    return rows[0]


def unknown_location(row: Row, placed: Collection[int], network: Network) -> str:
    unclaimed = [name for j, name in enumerate(tree_of(network).names) if j not in placed]
    told = f"{row.place}: the network has no location {shown(row.names[0])}"
    if close := nearest(row.names[0], unclaimed):
        return f"{told}; did you mean {shown(close)}?"
    return told + f"; still without a row: {listed(unclaimed)}" * bool(unclaimed)
