"""A stock report: which of its columns hold what, and its rows by item."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.errors import InputError, listed, shown
from fastsim.files.location_rows import Row, rows_by_item
from fastsim.tables.headers import Vocabulary, columns_named, simplified
from fastsim.tables.questions import flag, question
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.sums import Labels, check_sums
from fastsim.tables.table import Column, Table
from fastsim.tables.units import check_unit, units_in
from fastsim.tables.where import Conditions, keep_where

NAME_HEADERS = (
    "name, location, location name, stockpoint, stockpoint name, store, store name, site, shop, "
    "branch, outlet, warehouse, depot, dc, store id, store no, store number, store code, "
    "location id, location code, id"
)
ITEM_HEADERS = "item, sku, product, article, item id, product id"
# Words such as "available" and "quantity" are left out, since firms mean different things by them.
COLUMNS = Vocabulary(
    name=NAME_HEADERS,
    on_hand="on hand, stock on hand, on hand stock, qty on hand, quantity on hand, on hand qty, "
    "on hand quantity, units on hand, stock, in stock, units in stock, inventory, soh, qoh",
    in_transit="in transit, stock in transit, qty in transit, quantity in transit, in transit qty, "
    "units in transit, transit, on order, qty on order, quantity on order, units on order, "
    "open orders, inbound, incoming, on the way, under way, pipeline",
    backorders="backorders, backorder, backordered, on backorder, backorder qty, "
    "backorders qty, backordered qty, qty backordered, backlog",
    reserved="reserved, reserved qty, reserved quantity, qty reserved, reserved stock, committed, "
    "committed qty, committed quantity, qty committed, quantity committed, committed stock",
    forecast="forecast, demand forecast, forecast demand, sales forecast",
    item=ITEM_HEADERS,
)
QUANTITIES = ("on_hand", "in_transit", "backorders", "reserved")
_NUMBERS = (*QUANTITIES, "forecast")
_NET_OF_RESERVED = ("avail", "free", "net", "unrestricted")


@dataclass(frozen=True)
class StockChoices:
    """What the user says of a stock report. `columns` pairs a field with a header, or "none"."""

    columns: Conditions
    where: Conditions
    where_elsewhere: Conditions  # those of them that the report need not have a column for
    depot_name: str | None
    adds_rows: bool


def column_flag(field: str, header: str) -> str:
    return flag("stock-column", f"{field}={header}")


class StockReport:
    """A report's rows by item, with notes on how they were read."""

    def __init__(self, source: Any, dialect: Dialect, choices: StockChoices) -> None:
        stated = {simplified(header) for _, header in choices.columns}
        table = read_table(
            source, dialect, lambda text: COLUMNS.recognises(text) or simplified(text) in stated
        )
        self.choices, self.notes = choices, table.notes
        self.named = _named_columns(table, choices.columns)
        self.columns = _columns(table, self.named)
        foreign = [pair for pair in choices.where_elsewhere if not columns_named(table, pair[0])]
        chosen = keep_where(table, tuple(pair for pair in choices.where if pair not in foreign))
        for field in _NUMBERS:
            for column in self.columns.get(field, ()):
                self.notes += _unit_notes(column, field, field in self.named)
                if field != "forecast":  # accountants write a dash for zero
                    column.cells = ["0" if c in ("-", "–", "—") else c for c in column.cells]
        items = rows_by_item(table, self.columns, _NUMBERS).items()
        # A footer in the column of items is no item.
        self.items = {item: rows for item, rows in items if any(row.has_figures for row in rows)}
        if not self.items:
            raise InputError(f"column {self.columns['on_hand'][0].header!r} has no figures")
        used = [*chosen, *(column for each in self.columns.values() for column in each)]
        self._labels = [Labels.of(c) for c in table.columns if c.header and c not in used]
        if unused := [labels.header for labels in self._labels]:
            self.notes.append(f"columns that were not used: {listed(unused, 10)}")
        if "reserved" in self.columns and "reserved" not in self.named:
            self.notes.append(
                f"{listed(c.header for c in self.columns['reserved'])} was taken off the stock on "
                f"hand; if that is net of it already, use {column_flag('reserved', 'none')}"
            )

    def check_rows(self, placed: Mapping[int, Sequence[Row]]) -> list[str]:
        """Notes on what the other columns say of one item's rows, which are by location."""
        rows, places = np.array([(row.number, j) for j in placed for row in placed[j]]).T
        notes = check_sums(self._labels, rows, places)
        if len(rows) > len(placed) and not notes:
            notes.append("rows that nothing tells apart were added up")
        for labels in (labels for labels in self._labels if labels.are_units):
            for unit in filter(None, labels.among(rows)[-1:]):
                notes += check_unit(Column(labels.header, [], rows), (), "", unit)
        return notes


def _named_columns(table: Table, pairs: Conditions) -> dict[str, list[Column]]:
    named: dict[str, list[Column]] = {}
    for word, header in pairs:
        known = [field.replace("_", "-") for field in COLUMNS.fields]
        field = checks.choice("field of a stock report", word, known).replace("-", "_")
        matching = columns_named(table, header)
        if not matching and (header.casefold() != "none" or field in ("name", "on_hand")):
            raise InputError(
                f"there is no column {shown(header)}, only {listed(table.headers, 10)}"
            )
        if any(column in each for each in named.values() for column in matching):
            raise InputError(f"the column {shown(header)} is named twice")
        named.setdefault(field, []).extend(matching)
    return named


def _columns(table: Table, named: dict[str, list[Column]]) -> dict[str, list[Column]]:
    """The columns of each field that has any: those that are named, or else the usual headers."""
    free = [c for c in table.columns if not any(c in each for each in named.values())]
    found = {field: COLUMNS.candidates(free, field) for field in COLUMNS.fields} | named
    if "name" not in named and not found["name"]:  # a product family, split among its products
        found["name"], found["item"] = found["item"][:1], []
    found["item"] = found["item"][:1]
    if "reserved" not in named:
        is_net = any(w in simplified(c.header) for c in found["on_hand"] for w in _NET_OF_RESERVED)
        found["reserved"] = [c for c in found["reserved"] if not is_net and _counts(c)]
    for field in (field for field in COLUMNS.fields if field not in named):
        headers = [column.header for column in found[field]]
        if not headers and field in ("name", "on_hand", "in_transit"):
            doubt = f"there is no column {field}; {COLUMNS.hint(table, field)}"
            raise question(doubt, [column_flag(field, "HEADER") + ", once for each that counts"])
        if len(headers) > 1 and field in ("on_hand", "in_transit", "backorders", "forecast"):
            answers = [*(column_flag(field, header) for header in headers), "all, for their sum"]
            raise question(f"{listed(headers)} could each be {field}", answers)
    return {field: columns for field, columns in found.items() if columns}


def _counts(column: Column) -> bool:
    """Whether a column counts pieces and has some, unlike one of money or of marks like "yes"."""
    in_pieces = all(unit.kind == "piece" for unit in units_in(column.header))
    return in_pieces and any(digit in label for label in column.labels() for digit in "123456789")


def _unit_notes(column: Column, field: str, is_named: bool) -> list[str]:
    # A forecast is for some time, but stock that is counted in time is cover.
    refused = ("pack", "money", "multiple", *["time"] * (field != "forecast"))
    remedy = f"if it does, say so with {column_flag(field, column.header)}"
    try:
        return check_unit(column, refused, "it was taken as it stands" if is_named else remedy)
    except InputError as doubt:
        if not is_named:
            raise
        return [str(doubt)]
