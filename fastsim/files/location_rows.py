"""Tables with a row for each location of a known network, and perhaps for each item."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, listed, nearest, shown
from fastsim.files.csv_file import unguarded
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, tree_of
from fastsim.tables.cells import Unreadable, require_readable
from fastsim.tables.headers import Vocabulary, is_total, simplified
from fastsim.tables.numbers import optional, read_numbers
from fastsim.tables.table import Column, Table

_CENTRAL_NAMES = ("depot", "centraldepot", "central")


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    names: tuple[str, ...]  # from each column that may hold them
    cells: dict[str, Any]  # those that are filled, by field
    fault: str | None  # it stops only the item of this row


def rows_by_item(
    table: Table, vocabulary: Vocabulary, found: Mapping[str, Column], numeric: Sequence[str]
) -> dict[str | None, list[Row]]:
    """Group a table's rows by item. Without a column of items, the only key is None."""
    names = vocabulary.candidates(table.columns, "name") or [found["name"]]
    texts = {f: column for f, column in found.items() if f != "name" and f not in numeric}
    require_readable(table, [*names, *texts.values()])
    numbers = {field: found[field] for field in numeric if field in found}
    values, faults = _numbers(table, [*numbers.values()])
    fields = dict(zip(numbers, values, strict=True)) | {f: c.texts() for f, c in texts.items()}
    items: dict[str | None, list[Row]] = {}
    for k, spelt in enumerate(zip(*(column.texts() for column in names), strict=True)):
        cells = {field: cells[k] for field, cells in fields.items() if cells[k] not in ("", None)}
        row, item = Row(table.row_place(k), spelt, cells, faults.get(k)), cells.get("item")
        if "item" in found and (item is None or is_total(item)):
            if all(is_total(name) or not name for name in spelt) and (item or any(spelt)):
                continue  # the total of all items
            if item is None:
                raise InputError(f"{row.place}: the item is missing")
        items.setdefault(item and unguarded(item), []).append(row)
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


def rows_by_location(rows: Sequence[Row], network: Network) -> dict[int, Row]:
    """Match rows to locations, by their index in the tree. Only rows of totals are skipped."""
    names = tree_of(network).names
    exact = {name: j for j, name in reversed([*enumerate(names)])}
    folded: dict[str, int | None] = {}
    for name in exact:  # case counts only where it tells two apart
        folded[name.casefold()] = None if name.casefold() in folded else exact[name]

    def number(name: str) -> int | None:
        for form in (name, unguarded(name)):
            if form in exact or form.casefold() in folded:
                return exact.get(form, folded.get(form.casefold()))
        return len(network) if simplified(name) in _CENTRAL_NAMES else None

    readings = [[*map(number, column)] for column in zip(*(row.names for row in rows), strict=True)]
    best = max(range(len(readings)), key=lambda c: len({*readings[c]} - {None}))
    placed: dict[int, Row] = {}
    for row, j in zip(rows, readings[best], strict=True):
        if j is None:
            if any(map(is_total, row.names)):
                continue
            unclaimed = [names[i] for i in sorted({*range(len(names))} - {*readings[best]})]
            raise InputError(f"{row.place}: {_unknown(row.names[best], unclaimed)}")
        if j in placed:
            raise InputError(
                f"{row.place}: {shown(names[j])} has a second row; its first is {placed[j].place}"
            )
        if row.fault:
            raise InputError(row.fault)
        placed[j] = row
    return placed


def _unknown(name: str, unclaimed: list[str]) -> str:
    if not name:
        return "the name is missing"
    told = f"the network has no location {shown(name)}"
    padded = [known for known in unclaimed if known.lstrip("0") == name]
    if close := next(iter(padded), nearest(name, unclaimed)):
        return f"{told}; did you mean {shown(close)}?"
    if unclaimed == [CENTRAL]:
        return f"{told}; if that is the central depot, call it {CENTRAL!r}"
    return told + f"; still without a row: {listed(unclaimed)}" * bool(unclaimed)
