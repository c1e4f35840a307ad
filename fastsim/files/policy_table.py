"""Policies from a table with a row for each item and location, such as a study's policies.csv."""

import math
from collections.abc import Sequence
from typing import Any

from fastsim.base.errors import InputError, listed, located, shown
from fastsim.files.csv_file import unguarded
from fastsim.files.documents import parse_json
from fastsim.files.location_rows import (
    Row,
    only_row,
    rows_by_item,
    rows_by_location,
    unknown_location,
)
from fastsim.files.rules_file import Functions, with_functions
from fastsim.model.depot import Depot
from fastsim.model.keys import DEFAULTS, GOODS, KEYS
from fastsim.model.lead_time import mean_drawn
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, locations
from fastsim.model.operation import difference, operation_of
from fastsim.model.policy import Policy
from fastsim.model.stockpoint import Stockpoint
from fastsim.tables.headers import Vocabulary
from fastsim.tables.reader import Dialect, read_table
from fastsim.tables.switches import meaning

_SWITCHES = [key for key in (*GOODS, "holds_stock") if KEYS[key].kind is bool]
_OF_RULES = [key for key in DEFAULTS["policy"] if KEYS[key].kind is str]
_NUMBERS = (
    *("order_up_to", "level", "fraction", "mean", "lead_time"),
    *(key for key in DEFAULTS["policy"] if key not in _OF_RULES),
    *("depot_lead_time", "review_period", "shipping_period"),
    *(key for key in GOODS if key not in _SWITCHES),
)
_TEXTS = ("item", "name", "method", "supplier", *_SWITCHES, *_OF_RULES, "reason")
_COLUMNS = Vocabulary(**{field: field for field in (*_NUMBERS, *_TEXTS)})
_FOR_PEOPLE = "scenario target reserve fill_rate on_hand cost status format_version"
_RESAVED = 1e-3  # a spreadsheet saves the digits that it shows


def read_policies(source: Any) -> tuple[dict[str, list[Row]], list[str]]:
    """The rows by item, and notes. The user's dialect is that of their exports, so not used."""
    table = read_table(source, Dialect(), _COLUMNS.recognises)
    found = _COLUMNS.locate(table)
    _COLUMNS.require(table, found, "item", "name", "order_up_to", "level", "fraction")
    items = rows_by_item(table, {field: [column] for field, column in found.items()}, _NUMBERS)
    for cells in (row.cells for rows in items.values() for row in rows):
        for field in (field for field in GOODS if field in found and field in _NUMBERS):
            usual = cells.get("pack") if field == "order_multiple" else None
            cells.setdefault(field, usual)  # here an empty cell says "none"
    known = ("", *_FOR_PEOPLE.split(), *(column.header for column in found.values()))
    if unused := [header for header in table.headers if header not in known]:
        table.notes.append(f"columns that were not used: {listed(unused, 10)}")
    return {unguarded(str(item)): rows for item, rows in items.items()}, table.notes


def policy_of(
    rows: Sequence[Row], network: Network, method: str | None, functions: Functions | None
) -> Policy:
    """The policy in one item's rows, if what they say of the network still holds."""
    rows = _one_plan(rows, method)
    grouped, strays = rows_by_location(rows, network)
    places, central = locations(network), len(network)
    if strays:
        raise InputError(unknown_location(strays[0], grouped, network))
    placed = {j: only_row(own, places[j].name) for j, own in grouped.items()}
    if absent := [p.name for j, p in enumerate(places) if j not in placed and j != central]:
        raise InputError(f"there is no row for {listed(absent)}")
    if network.depot_holds_stock and central not in placed:
        raise InputError(
            f"the plan has no row for {CENTRAL!r}, so it is for a stockless central depot, but "
            "that of the network holds stock"
        )
    given = {key: value for key in DEFAULTS["policy"] if (value := _shared(rows, key)) is not None}
    if "parameters" in given:
        with located("parameters"):
            given["parameters"] = parse_json(given["parameters"])
    order_up_to, smoothing = _shared(rows, "order_up_to"), given.get("smoothing", 0.0)
    if (row := placed.get(central)) and _differ(row.cells.get("level", order_up_to), order_up_to):
        raise InputError(f"{row.place}: the level of {CENTRAL!r} must equal order_up_to")
    settings = {key: getattr(network, key) for key in GOODS} | operation_of(network)
    operation = {key: value for key, value in settings.items() if not isinstance(value, dict)}
    for j, row in placed.items():
        needed = ["level", "fraction"] * (j != central) + ["mean"] * (j < central and smoothing > 0)
        for field in (field for field in needed if field not in row.cells):
            why = ", and levels that follow demand are stated for it" * (field == "mean")
            raise InputError(f"{row.place}: {field} is missing{why}")
        _require_same_network(row, places[j], operation, follows=smoothing > 0)
    return Policy(
        order_up_to,
        *([placed[k].cells[field] for k in range(central)] for field in ("level", "fraction")),
        **with_functions(given, functions),
        depots={
            depot.name: {field: placed[j].cells[field] for field in ("level", "fraction")}
            for j, depot in enumerate(network.depots, central + 1)
        },
        names=network.names,
        method=rows[0].cells.get("method"),
    )


def _one_plan(rows: Sequence[Row], method: str | None) -> Sequence[Row]:
    methods = dict.fromkeys(row.cells.get("method", "") for row in rows)
    if method is None and len(methods) > 1:
        raise InputError(f"it has plans by {listed(methods)}; choose one with --method")
    if method is not None and method not in methods:
        raise InputError(f"it has no plan by {shown(method)}, only by {listed(methods)}")
    rows = [row for row in rows if method in (None, row.cells.get("method"))]
    for row in rows:
        if "reason" in row.cells and "level" not in row.cells:
            raise InputError(f"it could not be planned: {row.cells['reason']}")
    return rows


def _shared(rows: Sequence[Row], field: str) -> Any:
    stated = {row.cells[field] for row in rows if field in row.cells}
    if len(stated) > 1:
        raise InputError(f"{field} must be the same in every row, but is {listed(sorted(stated))}")
    return next(iter(stated), None)


def _require_same_network(
    row: Row, place: Stockpoint | Depot, operation: dict[str, Any], follows: bool
) -> None:
    actual = operation | {"lead_time": mean_drawn(place.lead_time)}
    actual["supplier"] = place.supplier or CENTRAL
    if isinstance(place, Depot):
        actual["holds_stock"] = place.holds_stock
    elif follows:
        actual["mean"] = place.mean
    for field in (field for field in actual if field in row.cells):
        if _differ(stated := row.cells[field], actual[field]):
            raise InputError(
                f"{row.place}: the plan is for {difference(field, stated, actual[field])}"
            )


def _differ(stated: Any, actual: Any) -> bool:
    if isinstance(actual, bool):  # a spreadsheet may have translated the word
        return meaning(stated) == (not actual)
    if isinstance(actual, str):
        return actual not in (stated, stated.removeprefix("'"))
    return not math.isclose(stated or 0, actual or 0, rel_tol=_RESAVED)
