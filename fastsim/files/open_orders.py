"""A table of open orders: what is on its way to which location, and when it is due."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.files.location_rows import (
    Row,
    respelling,
    rows_by_item,
    rows_by_location,
    unknown_location,
)
from fastsim.files.stock_table import ITEM_HEADERS, NAME_HEADERS
from fastsim.model.network import Network, tree_of
from fastsim.tables.headers import Vocabulary, columns_named, only_one, words_in
from fastsim.tables.numbers import read_number, read_numbers
from fastsim.tables.reader import Dialect, NoRows, read_table, source_name
from fastsim.tables.table import Column, Table
from fastsim.tables.timeline import first_days, read_moments
from fastsim.tables.units import check_unit, time_unit
from fastsim.tables.where import Conditions, keep_where

_COLUMNS = Vocabulary(
    name=f"{NAME_HEADERS}, destination, ship to",
    quantity="quantity, qty, units, open quantity, open qty, outstanding, outstanding qty, "
    "order quantity, order qty, ordered, in transit, on order",
    due="due, due in, due in periods, due in days, due in weeks, due date, eta, arrival, arrives, "
    "arrival date, delivery date, expected, expected date, expected delivery",
    item=ITEM_HEADERS,
)


class OpenOrders:
    """The rows by item. Each has a `quantity`, and a count of `periods` or an ordinal `day`."""

    def __init__(
        self, source: Any, dialect: Dialect, where: Conditions, date_order: str | None
    ) -> None:
        self.source, self.notes = source_name(source), list[str]()
        self.items: dict[str | None, list[Row]] = {None: []}
        self.where: Conditions = ()  # those that it has a column for
        self.unit_of_due: str | None = None
        with located(self.source), suppress(NoRows):  # nothing may be on its way
            self._read(read_table(source, dialect, _COLUMNS.recognises), where, date_order)

    def strays(self, in_stock: Collection[str | None]) -> list[str]:
        """A note on items that the stock table lacks."""
        spelling = respelling(map(str, in_stock))
        items = listed(item for item in self.items if item and not spelling(item))
        told = f"{self.source}: rows were not used, since the stock table has no item {items}"
        return [told] * (bool(items) and None not in in_stock)

    def _read(self, table: Table, where: Conditions, date_order: str | None) -> None:
        self.where = tuple(pair for pair in where if columns_named(table, pair[0]))
        chosen = keep_where(table, self.where)
        found = {field: _COLUMNS.candidates(table.columns, field) for field in _COLUMNS.fields}
        if not found["name"]:  # a product family, split among its products
            found["name"], found["item"] = found["item"][:1], []
        found = {field: columns for field, columns in found.items() if columns}
        _COLUMNS.require(table, found, "name", "quantity", "due")
        still_open = [
            c for c in found["quantity"] if {*words_in(c.header)} & {"open", "outstanding"}
        ]
        found["quantity"] = still_open or found["quantity"]
        quantity, due = (only_one(found[field], field) for field in ("quantity", "due"))
        refused = "pack", "money", "multiple", "time"
        notes = [*table.notes, *check_unit(quantity, refused, "convert it")]
        used = [*chosen, *(column for each in found.values() for column in each)]
        if unused := [c.header for c in table.columns if c.header and c not in used]:
            notes.append(f"columns that were not used: {listed(unused, 10)}")
        self.notes = [f"{self.source}: {note}" for note in notes]
        self.unit_of_due, when = time_unit(due.header), _due(table, found.pop("due")[0], date_order)
        self.items = {
            item: [replace(row, cells=row.cells | when[row.number]) for row in rows]
            for item, rows in rows_by_item(table, found, ["quantity"]).items()
        }


def _due(table: Table, column: Column, date_order: str | None) -> list[dict[str, Any]]:
    """For each row, its `periods` or its `day`, and the cell as `due`. An empty cell has none."""

    def is_count(cell: Any) -> bool:
        figures = read_number(cell, False)
        return figures is not None and not any(abs(f) > limits.LEAD_TIME for f in figures)

    labels, found = column.labels(), [dict[str, Any]() for _ in column.cells]
    counts = replace(column, cells=[cell if is_count(cell) else "" for cell in column.cells])
    (numbers,) = read_numbers(table, [counts])
    for code, number in zip(column.codes.tolist(), numbers.tolist(), strict=True):
        if not math.isnan(number):
            found[code] = {"periods": number, "due": labels[code]}
    if any(found) and {*words_in(column.header)} & {"week", "wk", "cw", "kw", "month", "day"}:
        raise InputError(
            f"column {column.header!r} may number the periods of a year; give dates such as "
            "2026-W03, or call it 'due' if it counts from today"
        )
    if dated := [code for code, cell in enumerate(column.cells) if not is_count(cell)]:
        cells = [column.cells[code] for code in dated]
        kind, moments, _ = read_moments(cells, date_order, lambda i: table.place(column, dated[i]))
        if kind == "number":
            raise InputError(
                f"{table.place(column, dated[0])}: {shown(cells[0])} is no date, and no count of "
                f"up to {limits.LEAD_TIME:,} periods"
            )
        for code, day in zip(dated, first_days(kind, moments).tolist(), strict=True):
            found[code] = {"day": day, "kind": kind, "due": labels[code]}
    return [found[code] for code in column.codes.tolist()]


def orders_by_location(
    rows: Sequence[Row], network: Network, depot_name: str | None, of_items: bool
) -> tuple[dict[int, list[Row]], list[str]]:
    """The rows that bring anything, and a note on other locations in a table of items."""
    placed, strays = rows_by_location(rows, network, depot_name) if rows else ({}, [])
    if strays and not of_items:
        raise InputError(unknown_location(strays[0], range(len(tree_of(network))), network))
    for row in (row for own in placed.values() for row in own):
        with located(row.place):
            if "quantity" not in row.cells:
                raise InputError("the quantity is missing")
            quantity = checks.number("quantity", row.cells["quantity"], 0, limits.LEVEL)
            if quantity and "due" not in row.cells:
                raise InputError("it does not say when it is due")
    unknown = listed(dict.fromkeys(row.names[0] for row in strays))
    notes = [f"rows were not used, since the network has no location {unknown}"] * bool(strays)
    return {j: [row for row in own if row.cells["quantity"]] for j, own in placed.items()}, notes
