"""Networks from a table with a row for each stockpoint."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from fastsim.base import limits
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.base.options import NETWORK_SETTINGS
from fastsim.model.network import Network, check_size
from fastsim.model.stockpoint import Stockpoint
from fastsim.tables.cells import require_readable
from fastsim.tables.headers import Vocabulary, is_total, subtotal_notes
from fastsim.tables.numbers import read_numbers
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.table import Table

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
_TIME_UNIT = re.compile(
    r"(?<![a-z])(hour|hr|day|dai|d|week|wk|month|mo|mth|quarter|qtr|year|yr|annual|annum)(?:s|ly)?(?![a-z.])"
)
_CHANCE = re.compile(r"(\d+)\s*:\s*(\d*[.,]?\d+)\s*(%?)[\s|;,]*")


def read_stockpoint_table(source: Any, dialect: Dialect, many_items: bool = False) -> Table:
    # Twice the limit leaves room for empty rows.
    most_rows = None if many_items else 2 * limits.STOCKPOINTS
    return read_table(source, dialect, COLUMNS.recognises, most_rows)


def network_from_table(table: Table, overrides: Mapping[str, Any]) -> Network:
    check_size(len(table))
    rows = stockpoint_rows(table)
    if len(items := {row["item"] for row in rows if "item" in row}) > 1:
        raise InputError(
            f"the table holds several items ({listed(sorted(items))}), and a network is for one; "
            "a study takes a table of items"
        )
    return network_from_rows(rows, overrides)


def stockpoint_rows(table: Table) -> list[dict[str, Any]]:
    """For each row, its filled cells by field, and its "place"."""
    found = COLUMNS.locate(table)
    if "name" not in found and "item" in found:  # a product family, split among its products
        found["name"] = found.pop("item")
    for field in ("name", "mean", "lead_time", "target"):
        if field not in found:
            raise InputError(f"there is no column {field}; {COLUMNS.hint(table, field)}")
    unused = [c.header for c in table.columns if c not in found.values() and c.header]
    if unused:
        table.notes.append(f"columns that were not used: {listed(unused, 10)}")
    _check_time_units([column.header for column in found.values()])
    require_readable(table, found.values())

    fields: dict[str, list[Any]] = {}
    chances = found["lead_time"].take_out(_lead_time_chances)
    numeric = {field: found[field] for field in (*_NUMBERS, *_SHARED) if field in found}
    percent = [found[field] for field in ("target", "cv", "zero_probability") if field in found]
    numbers = read_numbers(
        table,
        [*numeric.values()],
        percent,
        ratios=[found["cv"]] if "cv" in found else [],
        settings=[column for field, column in numeric.items() if field != "mean"],
    )
    for field, values in zip(numeric, numbers, strict=True):
        fields[field] = [None if math.isnan(value) else value for value in values.tolist()]
    fields["lead_time"] = [a or b for a, b in zip(chances, fields["lead_time"], strict=True)]
    for field in found.keys() - numeric.keys():
        fields[field] = [text or None for text in found[field].texts()]
    table.notes += subtotal_notes(dict.fromkeys(filter(None, fields["name"])))
    return [
        {"place": table.row_place(row)}
        | {field: values[row] for field, values in fields.items() if values[row] is not None}
        for row in range(len(table))
    ]


def network_from_rows(rows: Sequence[Mapping[str, Any]], overrides: Mapping[str, Any]) -> Network:
    shared = {key: overrides[key] for key in NETWORK_SETTINGS if key in overrides}
    for key in _SHARED:
        stated = {row[key] for row in rows if key in row and key not in overrides}
        if len(stated) > 1:
            raise InputError(
                f"{key} must be the same in every row, but is {min(stated):g} and {max(stated):g}"
            )
        if stated:
            shared[key] = stated.pop()
    if "depot_lead_time" not in shared:
        raise InputError("the depot's lead time is missing; add a column or give --depot-lead-time")

    points, places = [], dict[str, str]()
    for row in rows:
        with located(row["place"]):
            points.append(_stockpoint(row, overrides.get("distribution", "gamma")))
            if (earlier := places.setdefault(points[-1].name, row["place"])) != row["place"]:
                raise InputError(f"duplicate name {shown(points[-1].name)}, first on {earlier}")
    return Network(points, **shared)


def _stockpoint(row: Mapping[str, Any], distribution: str) -> Stockpoint:
    if "name" not in row:
        raise InputError("the name is missing")
    if is_total(row["name"]):
        raise InputError(f"{shown(row['name'])} looks like a total; remove that row, or rename it")
    sd = row.get("sd")
    if "cv" in row and row.get("mean", 0) > 0:
        if sd is None:
            sd = row["cv"] * row["mean"]
        elif not math.isclose(sd / row["mean"], row["cv"], rel_tol=0.05, abs_tol=0.05):
            raise InputError(f"cv is {row['cv']:g}, but sd over mean is {sd / row['mean']:.3g}")
    return Stockpoint(
        row["name"],
        row.get("mean"),
        sd,
        row.get("lead_time"),
        row.get("target"),
        distribution=row.get("distribution", distribution),
        zero_probability=row.get("zero_probability"),
    )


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


def _check_time_units(headers: list[str]) -> None:
    found = ((_TIME_UNIT.search(header.lower()), header) for header in headers)
    units = {unit[1][0].replace("a", "y"): header for unit, header in found if unit}
    if len(units) > 1:
        raise InputError(
            f"the columns {listed(units.values())} are in different units of time; "
            "demand and lead times must use the same period"
        )
