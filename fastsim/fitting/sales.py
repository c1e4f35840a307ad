"""Reading a table of sales, long or wide, into records of (period, location, quantity)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fastsim.errors import InputError, listed, shown
from fastsim.tables.dates import readings
from fastsim.tables.headers import Vocabulary, is_total, simplified
from fastsim.tables.numbers import read_numbers
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.table import Column, Table, cell_text
from fastsim.tables.timeline import Timeline, read_timeline
from fastsim_kernels.layout import Floats

_COLUMNS = Vocabulary(
    period="period, date, week, month, day, week ending, week starting, week start, week end, "
    "week commencing, week number, week no, year week, year month, sales date, order date, "
    "transaction date, invoice date, time, timestamp, t",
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


@dataclass(frozen=True, eq=False)
class Sales:
    names: list[str]
    timeline: Timeline
    period: np.ndarray  # the three arrays have an entry for each record
    location: np.ndarray
    quantity: Floats  # NaN for an empty cell
    place: Callable[[int], str]  # where a record stands
    notes: list[str]
    unused: list[str] = field(default_factory=list)  # headers


def read_sales(source: Any, dialect: Dialect, layout: Layout, undated: bool = False) -> Sales:
    """With `undated`, a wide table may leave out the periods, and is taken in row order."""
    stated = {role: getattr(layout, role) for role in ("period", "location", "quantity", "item")}
    wanted = {simplified(name) for name in (*stated.values(), *(layout.locations or ())) if name}

    def recognises(header: str) -> bool:
        return _COLUMNS.recognises(header) or (
            simplified(header) in wanted and not header.isdigit()
        )

    table = read_table(source, dialect, recognises)
    roles = _assign_roles(table, stated, layout.locations or ())
    _select_item(table, roles.get("item"), layout.chosen_item)
    rest = [column for column in table.columns if column not in roles.values()]
    period, location = roles.get("period"), roles.get("location")

    if period and location:
        quantity = roles.get("quantity") or (rest[0] if len(rest) == 1 else None)
        if quantity is None:
            raise _unknown_column(table, "quantity")
        return _long(table, roles, quantity, layout)
    if location and not any(readings(column.header) for column in rest):
        raise _unknown_column(table, "period")
    if period and "quantity" in roles and len(rest) > 0:
        raise _unknown_column(table, "location")
    rest += [roles["quantity"]] if "quantity" in roles else []
    if not period and not location and rest and (not undated or not rest[0].header):
        # A corner cell that says nothing known: the side with the dates is the periods.
        first = rest.pop(0)
        if all(readings(cell) or is_total(cell) for cell in first.cells):
            roles["period"] = first
        elif rest and all(readings(c.header) or is_total(c.header) for c in rest):
            location = first
        else:
            raise _unknown_column(table, "period")
    if location:
        return _periods_across(table, location, rest, layout)
    return _locations_across(table, roles, rest, layout)


def _assign_roles(
    table: Table, stated: dict[str, str | None], locations: Sequence[str]
) -> dict[str, Column]:
    roles = {}
    for role, name in stated.items():
        if name is not None:
            matching = [c for c in table.columns if c.header == name] or [
                c for c in table.columns if simplified(c.header) == simplified(name)
            ]
            if len(matching) != 1:
                raise InputError(
                    f"--{role}-column {shown(name)} must match one header of "
                    f"{listed(table.headers, 10)}"
                )
            roles[role] = matching[0]
    free = [c for c in table.columns if c not in roles.values() and c.header not in locations]
    for role in ("period", "location", "quantity", "item", "year"):
        matching = [] if role in roles else _COLUMNS.candidates(free, role)
        if len(matching) > 1 and not (role in ("location", "item") and _same_groups(matching)):
            raise InputError(
                f"the columns {listed(column.header for column in matching)} could each be the "
                f"{role}; choose one with --{role}-column"
            )
        if matching:
            roles[role] = matching[0]
    if "period" not in roles and "year" in roles:
        roles["period"] = roles.pop("year")
    return roles


def _same_groups(columns: list[Column]) -> bool:
    """Whether they are one thing twice, such as a store's number and its name."""
    return all(np.array_equal(column.codes, columns[0].codes) for column in columns)


def _unknown_column(table: Table, role: str) -> InputError:
    return InputError(
        f"cannot tell which column has the {role}: {_COLUMNS.hint(table, role)} "
        f"(name it with --{role}-column)"
    )


def _select_item(table: Table, column: Column | None, item: str | None) -> None:
    if column is None:
        if item is not None:
            raise _unknown_column(table, "item")
        return
    items = list(filter(None, dict.fromkeys(column.labels())))
    if item is None and len(items) > 1:
        raise InputError(
            f"column {column.header!r} holds {len(items):,} items ({listed(items)}); "
            "choose one with --item"
        )
    if item is not None:
        if item not in items:
            raise InputError(f"there is no item {shown(item)}, only {listed(items, 10)}")
        if len(blank := np.flatnonzero(column.holds(lambda cell: cell == ""))):
            totals = np.any([c.holds(is_total) for c in table.columns], axis=0)
            for row in blank[~totals[blank]]:
                raise InputError(f"{table.row_place(row)}: the item is missing")
        table.keep(column.holds(lambda cell: cell_text(cell) == item))


def _drop_totals(table: Table, *columns: Column) -> None:
    totals = np.any([column.holds(is_total) for column in columns], axis=0)
    if totals.all():
        raise InputError("the table has only totals")
    if totals.any():
        table.notes.append(f"{totals.sum():,} row(s) of totals were left out")
        table.keep(~totals)


def _chosen(names: Sequence[str], wanted: Sequence[str] | None) -> set[str]:
    if absent := [name for name in wanted or () if name not in set(names)]:
        raise InputError(
            f"it has no location {listed(absent)}, only {listed(dict.fromkeys(names))}"
        )
    return set(names if wanted is None else wanted)


def _location_codes(table: Table, column: Column, layout: Layout) -> tuple[list[str], np.ndarray]:
    """Keep the rows of the chosen locations, and number those in order of appearance."""
    labels = column.labels()
    if "" in labels:
        raise InputError(f"{table.place(column, labels.index(''))}: the location is missing")
    chosen = _chosen(labels, layout.locations)
    table.keep(column.holds(lambda cell: cell_text(cell) in chosen))
    numbers = {name: n for n, name in enumerate(dict.fromkeys(column.labels()))}
    return list(numbers), np.array([numbers[label] for label in column.labels()])[column.codes]


def _row_periods(table: Table, roles: dict[str, Column], layout: Layout) -> tuple[Timeline, Any]:
    column = roles["period"]
    if "year" in roles and all(len(label) <= 2 for label in column.labels()):
        year, letter = roles["year"], "W" * simplified(column.header).startswith("week")
        pairs, codes = np.unique([year.codes, column.codes], axis=1, return_inverse=True)
        years, parts = year.labels(), column.labels()
        cells = [f"{years[y]}-{letter}{parts[p]}" for y, p in pairs.T]
        column = Column(column.header, cells, codes.ravel())
    timeline = read_timeline(column.cells, layout.date_order, lambda i: table.place(column, i))
    return timeline, timeline.index[column.codes]


def _long(table: Table, roles: dict[str, Column], quantity: Column, layout: Layout) -> Sales:
    _drop_totals(table, roles["period"], roles["location"])
    names, location = _location_codes(table, roles["location"], layout)
    timeline, period = _row_periods(table, roles, layout)
    (values,) = read_numbers(table, [quantity])
    unused = [c.header for c in table.columns if c not in (*roles.values(), quantity)]
    return Sales(names, timeline, period, location, values, table.row_place, table.notes, unused)


def _locations_across(
    table: Table, roles: dict[str, Column], columns: list[Column], layout: Layout
) -> Sales:
    chosen = _chosen([column.header for column in columns], layout.locations)
    columns = _without_totals(table, [c for c in columns if c.header in chosen], layout)
    names = [column.header for column in columns]
    if "" in names or len(set(names)) < len(names):
        raise InputError(
            f"each location's column needs a header of its own, not {listed(names, 10)}"
        )
    if "period" in roles:
        _drop_totals(table, roles["period"])
        timeline, period = _row_periods(table, roles, layout)
        if len(np.unique(period)) <= len(period) / 2:  # a long table, with unknown headers
            raise _unknown_column(table, "location")
    else:
        period = np.arange(len(table))
        timeline = Timeline(period, "period", "1", str(len(table)))
    return Sales(
        names,
        timeline,
        np.tile(period, len(names)),
        np.repeat(np.arange(len(names)), len(table)),
        np.concatenate(read_numbers(table, columns)),
        lambda i: f"{table.row_place(i % len(table))}, column {names[i // len(table)]!r}",
        table.notes,
    )


def _periods_across(table: Table, location: Column, columns: list[Column], layout: Layout) -> Sales:
    columns = _without_totals(table, columns, Layout())
    while len(columns) > 1 and not any(char.isdigit() for char in columns[0].header):
        table.notes.append(f"column {columns.pop(0).header!r} is no period, and was not used")
    _drop_totals(table, location)
    names, codes = _location_codes(table, location, layout)
    headers = [column.header for column in columns]
    timeline = read_timeline(headers, layout.date_order, lambda i: "the header")
    return Sales(
        names,
        timeline,
        np.repeat(timeline.index, len(table)),
        np.tile(codes, len(columns)),
        np.concatenate(read_numbers(table, columns)),
        lambda i: f"{table.row_place(i % len(table))}, column {headers[i // len(table)]!r}",
        table.notes,
    )


def _without_totals(table: Table, columns: list[Column], layout: Layout) -> list[Column]:
    kept = [column for column in columns if not is_total(column.header) or layout.locations]
    if not kept:
        raise _unknown_column(table, "quantity")
    if len(kept) < len(columns):
        table.notes.append("a column of totals was left out")
    return kept
