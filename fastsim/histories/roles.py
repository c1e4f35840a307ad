"""Which column of a table of sales is which, and so which way the table runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.dates import readings
from fastsim.tables.headers import Vocabulary, is_total, simplified
from fastsim.tables.table import Column, Table

_COLUMNS = Vocabulary(
    period="period, date, week, month, quarter, day, week ending, week starting, week start, "
    "week end, week commencing, week number, week no, year week, year month, sales date, "
    "order date, transaction date, invoice date, time, timestamp, t",
    location="location, stockpoint, store, store name, location name, site, shop, branch, outlet, "
    "warehouse, dc, customer, store id, store no, store number, store code, location id, name",
    quantity="quantity, qty, units, units sold, quantity sold, qty sold, sales quantity, "
    "sales qty, sales units, unit sales, demand, sales, sold, volume, cartons, cases, pieces",
    item="item, sku, product, article, brand, item id, product id, item name, product name, "
    "material, upc, ean",
    year="year",
)


@dataclass(frozen=True)
class Layout:
    """What the user says of the table. Columns that are not named are found by their headers."""

    period: str | None = None
    location: str | None = None
    quantity: str | None = None
    item: str | None = None
    chosen_item: str | None = None
    locations: Sequence[str] | None = None
    date_order: str | None = None

    def recognises(self, header: str) -> bool:
        named = simplified(header) in self._named and any(map(str.isalpha, header))
        return named or _COLUMNS.recognises(header)

    @cached_property
    def _named(self) -> set[str]:
        names = (self.period, self.location, self.quantity, self.item, *(self.locations or ()))
        return {simplified(str(name)) for name in names if name}


@dataclass(frozen=True)
class Roles:
    """A long table has both `period` and `location`; a wide one has what it lacks as headers."""

    period: Column | None
    year: Column | None
    location: Column | None
    item: Column | None
    quantities: list[Column]
    unused: list[str]


def find_roles(table: Table, layout: Layout, needs_periods: bool) -> Roles:
    found = _by_header(table, layout)
    rest = [column for column in table.columns if column not in found.values()]
    period, location, quantity = (found.get(role) for role in ("period", "location", "quantity"))
    if layout.chosen_item is not None and "item" not in found:
        raise unknown_column(table, "item")

    unused = []
    if period and location:
        if quantity is None and len(rest) != 1:
            raise unknown_column(table, "quantity")
        rest, unused = [quantity or rest[0]], [column.header for column in rest if quantity]
    elif location:
        if not any(readings(column.header) for column in rest):
            raise unknown_column(table, "period")
    elif period and quantity and rest:
        raise unknown_column(table, "location")
    else:
        rest += [quantity] if quantity else []
        if not period and rest and (needs_periods or not rest[0].header):
            period, location = _read_corner(table, rest.pop(0), rest)
    if not rest:
        raise unknown_column(table, "quantity")
    return Roles(period, found.get("year"), location, found.get("item"), rest, unused)


def unknown_column(table: Table, role: str) -> InputError:
    return InputError(
        f"cannot tell which column has the {role}: {_COLUMNS.hint(table, role)} "
        f"(name it with --{role}-column)"
    )


def _by_header(table: Table, layout: Layout) -> dict[str, Column]:
    found = {}
    for role in ("period", "location", "quantity", "item"):
        if (name := getattr(layout, role)) is not None:
            matching = [c for c in table.columns if c.header == name] or [
                c for c in table.columns if simplified(c.header) == simplified(str(name))
            ]
            if len(matching) != 1:
                raise InputError(
                    f"--{role}-column {shown(name)} must match one header of "
                    f"{listed(table.headers, 10)}"
                )
            found[role] = matching[0]
    locations = set(layout.locations or ())
    free = [c for c in table.columns if c not in found.values() and c.header not in locations]
    for role in ("period", "location", "quantity", "item", "year"):
        matching = [] if role in found else _COLUMNS.candidates(free, role)
        # A store's number and its name are one thing twice.
        same = all(np.array_equal(column.codes, matching[0].codes) for column in matching)
        if len(matching) > 1 and not (same and role in ("location", "item")):
            raise InputError(
                f"the columns {listed(column.header for column in matching)} could each be the "
                f"{role}; choose one with --{role}-column"
            )
        if matching:
            found[role] = matching[0]
    if "period" not in found and "year" in found:
        found["period"] = found.pop("year")
    return found


def _read_corner(
    table: Table, first: Column, others: list[Column]
) -> tuple[Column | None, Column | None]:
    """Whether a first column with an unknown header holds the periods or the locations."""
    cells = [readings(first.cells[code]) for code in first.codes if not is_total(first.cells[code])]
    numbers = [cell[""][1] for cell in cells if cell.get("", ("",))[0] == "number"]
    # Plain numbers could as well be a store's sales, unless they count up or down.
    down = all(cells) and abs(np.sign(np.diff(numbers)).sum()) == max(len(numbers) - 1, 0)
    across = bool(others) and all(readings(c.header) or is_total(c.header) for c in others)
    if across and numbers:  # numbered stores beside dates
        down = down and all(readings(c.header).get("", ("",))[0] == "number" for c in others)
    if down and not (across and numbers):
        if first.header:
            table.notes.append(f"column {first.header!r} was taken as the periods")
        return first, None
    if across and not down:
        return None, first
    raise unknown_column(table, "period")
