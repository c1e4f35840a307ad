"""From one item's rows of a stock report to what each location has, has coming and owes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.files.location_rows import Row, only_row, rows_by_location, unknown_location
from fastsim.files.stock_table import QUANTITIES, StockReport
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, locations, names_where, tree_of
from fastsim.tables.questions import flag

_ROUNDING = 1e-6  # of a pack
_REPEATED = "; settle it with --repeated sum, or choose rows with --where COLUMN=VALUE"


@dataclass(frozen=True, eq=False)
class Stock:
    """The stock at each location, and each stockpoint's forecast, which is NaN if not given."""

    on_hand: Floats
    in_transit: Floats
    backorders: Floats
    forecasts: Floats
    notes: list[str]


def stock_of(report: StockReport, rows: Sequence[Row], network: Network) -> Stock:
    names, choices = tree_of(network).names, report.choices
    placed, strays = rows_by_location(rows, network, choices.depot_name)
    _require_all(placed, strays, network, of_items="item" in report.columns)
    figures, forecasts = np.zeros((len(names), len(QUANTITIES))), np.full(len(network), np.nan)
    for j, own in placed.items():
        for row in own if choices.adds_rows else [only_row(own, names[j], _REPEATED)]:
            with located(f"{row.place}, {shown(names[j])}"):
                figures[j] += _figures(row, report, network, is_depot=j >= len(network))
                if j < len(network) and (forecast := row.cells.get("forecast")) is not None:
                    if forecasts[j] != forecast and not math.isnan(forecasts[j]):
                        raise InputError("its rows have different forecasts")
                    forecasts[j] = checks.number("forecast", forecast, 0, limits.LARGEST_MEAN)
    on_hand, in_transit, backorders, reserved = figures.T.copy()
    notes = report.check_rows(placed)
    if strays:
        unknown = listed(dict.fromkeys(row.names[0] for row in strays))
        notes.append(f"rows were not used, since the network has no location {unknown}")

    free = on_hand - reserved
    may_owe = (np.arange(len(names)) < len(network)) & (not network.lost_sales)
    for places, meaning in ((may_owe, "backorders"), (~may_owe, "0")):
        if short := names_where(network, places & (free < 0)):
            notes.append(f"the free stock is negative at {short}, and was taken as {meaning}")
    # Stock below zero and a column of backorders are two ways to state the same debt.
    backorders, free = np.maximum(backorders, -free * may_owe), free.clip(0)
    for j in (j for j in placed if j >= len(network) and network.pack):
        with located(f"{placed[j][0].place}, {shown(names[j])}"):
            free[j] = _whole_packs(free[j], network.pack or 1)
    return Stock(free, in_transit, backorders, forecasts, notes)


def _require_all(
    placed: dict[int, list[Row]], strays: list[Row], network: Network, of_items: bool
) -> None:
    """Require a row for each location but a stockless depot with lead time 0, which has no goods.

    Only a report of items may have other rows, since not every location carries every item.
    """
    absent = [
        place.name
        for j, place in enumerate(locations(network))
        if j not in placed
        and (j < len(network) or getattr(place, "holds_stock", False) or place.lead_time != 0)
    ]
    if strays and (absent or not of_items):
        naming = f"; if that is the central depot, use {flag('depot-name', strays[0].names[0])}"
        told = unknown_location(strays[0], placed, network)
        raise InputError(told + naming * (len(network) not in placed))
    if absent:
        central = (
            f"; {CENTRAL!r} is the central depot, whose on_hand includes today's delivery, and "
            "whose in_transit is its open orders"
        )
        raise InputError(f"there is no row for {listed(absent)}{central * (CENTRAL in absent)}")


def _figures(row: Row, report: StockReport, network: Network, is_depot: bool) -> list[float]:
    for field in ("on_hand", "in_transit"):
        if field in report.columns and field not in row.cells:
            raise InputError(f"{field} is missing; write 0 if there is nothing")
    for field in QUANTITIES:
        if field != "on_hand" and row.cells.get(field, 0) < 0:
            raise InputError(f"{field} is {row.cells[field]:g}, and cannot be negative")
    if row.cells.get("backorders") and is_depot:
        raise InputError(
            "a depot has no backorders: what its customers lack follows from their own stock"
        )
    if row.cells.get("backorders") and network.lost_sales:
        raise InputError("there are backorders, but in this network unserved demand is lost")
    return [checks.number(f, row.cells.get(f, 0), -limits.LEVEL, limits.LEVEL) for f in QUANTITIES]


def _whole_packs(stock: float, pack: int) -> int:
    if abs(stock / pack - round(stock / pack)) > _ROUNDING:
        raise InputError(
            f"a depot's stock must be whole packs of {pack:,}, and {stock:.12g} is not; "
            f"the whole packs in it make {pack * math.floor(stock / pack)}"
        )
    return pack * round(stock / pack)
