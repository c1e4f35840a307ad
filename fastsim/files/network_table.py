"""Networks from a table with a row for each location."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from fastsim.base import limits
from fastsim.base.errors import InputError, listed, shown
from fastsim.files.added_columns import ADDED, AddedColumns, candidates
from fastsim.files.depot_rows import Row
from fastsim.files.network_rows import lacks_demand, network_from_rows
from fastsim.model.keys import KEYS, NEWEST_FORMAT
from fastsim.model.network import Network
from fastsim.tables.cells import require_readable
from fastsim.tables.headers import Vocabulary, subtotal_notes
from fastsim.tables.numbers import optional, read_numbers
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.table import Column, Table
from fastsim.tables.units import check_same_unit, check_time_units, holds_units
from fastsim.tables.where import Conditions, keep_where

# Earlier spellings win over later ones.
COLUMNS = Vocabulary(
    name="name, stockpoint, stockpoint name, store name, location name, store, location, site, "
    "shop, branch, outlet, warehouse, dc, customer, store id, store no, store number, store code, "
    "location id, id",
    mean="mean, mean demand, demand mean, average demand, avg demand, average, avg, mu, μ, "
    "mean sales, average sales, avg sales, expected demand, demand, forecast",
    sd="sd, std, stdev, std dev, stddev, standard deviation, sigma, σ, demand sd, sd demand, "
    "demand std, std demand, demand stdev, stdev demand, demand std dev, sd of demand",
    cv="cv, coefficient of variation",
    lead_time="lead time, lt, transit time, delivery time, stockpoint lead time, store lead time",
    target="target, target fill rate, fill rate target, fill rate, service level, service target, "
    "target service level, service level target, target service, beta",
    distribution="distribution, dist, demand distribution",
    zero_probability="zero probability",
    depot_lead_time="depot lead time, supplier lead time",
    review_period="review period, review interval",
    item="item, sku, product, article, item id, product id",
)
_NUMBERS = ("mean", "sd", "cv", "lead_time", "target", "zero_probability")
_SHARED = ("depot_lead_time", "review_period")
_CHANCE = re.compile(r"(\d+)\s*:\s*(\d*[.,]?\d+)\s*(%?)[\s|;,]*")


def read_stockpoint_table(
    source: Any, dialect: Dialect, many_items: bool = False, where: Conditions = ()
) -> Table:
    most_rows = None if many_items or where else limits.STOCKPOINTS + limits.DEPOTS
    # Without the added columns, or a sheet of vendors and their lead times would pass for ours.
    table = read_table(source, dialect, COLUMNS.recognises, most_rows)
    for column in keep_where(table, where):
        if not (COLUMNS.recognises(column.header) or ADDED.recognises(column.header)):
            table.columns.remove(column)  # it has served, and is not to be called unused
    return table


def network_from_table(
    table: Table, overrides: Mapping[str, Any], version: int = NEWEST_FORMAT
) -> Network:
    rows = network_rows(table, overrides, version)
    if len(items := {row["item"] for row in rows if "item" in row}) > 1:
        raise InputError(
            f"the table holds several items ({listed(sorted(items))}), and a network is for one; "
            "a study takes a table of items"
        )
    return network_from_rows(rows, overrides, table.notes)


def network_rows(
    table: Table, overrides: Mapping[str, Any], version: int = NEWEST_FORMAT
) -> list[Row]:
    """For each row, its "place", and its filled cells in the fields of that format `version`."""
    found = locate(table)
    aims = () if candidates(table, "shortage_cost") else ("target",)
    COLUMNS.require(table, found, "name", "mean", "lead_time", *aims)
    rows, numeric = _rows(table, found)
    more = AddedColumns(table, rows, found, numeric)
    depots = [row for row in rows if lacks_demand(row)]
    added = [field for field in ADDED.fields if KEYS[field].format_version <= version]
    more.read(added, overrides, not depots and all("target" in row for row in rows), bool(depots))
    if depots and "supplier" not in rows[0] and (header := ADDED.misspelt(table, "supplier")):
        raise InputError(
            f"{depots[0]['place']} has no demand, but depots need a column supplier; "
            f"is {shown(header)} misspelt?"
        )
    for column in filter(holds_units, {*table.columns} - {*more.used}):
        units = {(row.get("item"), unit) for row, unit in zip(rows, column.texts(), strict=True)}
        if len(items := [item for item, unit in units if unit]) > len({*items}):
            more.reasons[column] = "it has several units, and a depot adds them up as they stand"
    _note_unused(table, more)
    return rows


def item_rows(
    table: Table, overrides: Mapping[str, Any], version: int = NEWEST_FORMAT
) -> dict[str, list[Row]]:
    """The `network_rows` of each item."""
    items: dict[str, list[Row]] = {}
    for row in network_rows(table, overrides, version):
        if "item" not in row:
            raise InputError(f"{row['place']}: every row needs both an item and a name")
        items.setdefault(row["item"], []).append(row)
    return items


def partial_rows(table: Table, fields: Collection[str]) -> list[Row]:
    """As `network_rows`, for a table that has only some of a network's `fields`."""
    found = {field: column for field, column in locate(table).items() if field in fields}
    rows, numeric = _rows(table, found)
    more = AddedColumns(table, rows, found, numeric)
    more.read([field for field in ADDED.fields if field in fields], {}, False, False)
    _note_unused(table, more)
    return rows


def locate(table: Table) -> dict[str, Column]:
    found = COLUMNS.locate(table)
    if "name" not in found and "item" in found:  # a product family, split among its products
        found["name"] = found.pop("item")
    return found


def _rows(table: Table, found: dict[str, Column]) -> tuple[list[Row], list[Column]]:
    """The rows that the columns in `found` give, and those of the columns that hold numbers."""
    check_time_units(found.values())
    table.notes += check_same_unit(found[field] for field in ("mean", "sd") if field in found)
    require_readable(table, found.values())
    random: list[str] = [field for field in ("lead_time", "depot_lead_time") if field in found]
    chances = {field: found[field].take_out(_lead_time_chances) for field in random}
    numeric = {field: found[field] for field in (*_NUMBERS, *_SHARED) if field in found}
    percent = [found[field] for field in ("target", "cv", "zero_probability") if field in found]
    numbers = read_numbers(
        table,
        [*numeric.values()],
        percent,
        ratios=[found["cv"]] if "cv" in found else [],
        settings=[column for field, column in numeric.items() if field != "mean"],
    )
    fields: dict[str, list[Any]] = dict(zip(numeric, map(optional, numbers), strict=True))
    for field in random:
        fields[field] = [a or b for a, b in zip(chances[field], fields[field], strict=True)]
    for field in found.keys() - numeric.keys():
        fields[field] = [text or None for text in found[field].texts()]
    table.notes += subtotal_notes(dict.fromkeys(filter(None, fields.get("name", ()))))
    rows = [
        {"place": table.row_place(row)}
        | {field: values[row] for field, values in fields.items() if values[row] is not None}
        for row in range(len(table))
    ]
    return rows, [*numeric.values()]


def _note_unused(table: Table, added: AddedColumns) -> None:
    if unused := [c.header for c in table.columns if c not in added.used and c.header]:
        reasons = "".join(f"; {shown(c.header)}: {why}" for c, why in added.reasons.items())
        table.notes.append(f"columns that were not used: {listed(unused, 10)}{reasons}")


def _lead_time_chances(cell: Any) -> dict[Any, float] | None:
    """A random lead time, which a cell spells as `2: 0.7, 3: 0.3`."""
    if isinstance(cell, dict):  # Parquet gives each cell the keys of all, with None
        return {periods: chance for periods, chance in cell.items() if chance is not None}
    if not isinstance(cell, str) or not cell or _CHANCE.sub("", cell):
        return None
    chances: dict[Any, float] = {}
    for periods, chance, percent in _CHANCE.findall(cell):
        share = float(chance.replace(",", ".") + ("e-2" if percent else ""))
        chances[periods] = chances.get(periods, 0) + share
    return chances
