"""A stock report: what each location has on hand, has coming and owes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.files.location_rows import Row, rows_by_item, rows_by_location
from fastsim.files.network_table import locate
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, locations, tree_of
from fastsim.tables.headers import Vocabulary
from fastsim.tables.reader import Dialect, read_table

# Words such as "available" and "quantity" are left out, since firms mean different things by them.
COLUMNS = Vocabulary(
    name="name, location, location name, stockpoint, stockpoint name, store, store name, site, "
    "shop, branch, outlet, warehouse, depot, dc, store id, store no, store number, store code, "
    "location id, location code, id",
    on_hand="on hand, stock on hand, on hand stock, qty on hand, quantity on hand, on hand qty, "
    "on hand quantity, units on hand, stock, in stock, units in stock, inventory, soh, qoh",
    in_transit="in transit, stock in transit, qty in transit, quantity in transit, in transit qty, "
    "units in transit, transit, on order, qty on order, quantity on order, units on order, "
    "open orders, inbound, incoming, on the way, under way, pipeline",
    backorders="backorders, backorder, backordered, on backorder, backorder qty, "
    "backorders qty, backordered qty, qty backordered, backlog",
    forecast="forecast, demand forecast, forecast demand, sales forecast",
    item="item, sku, product, article, item id, product id",
)
_QUANTITIES = ("on_hand", "in_transit", "backorders")
_NUMBERS = (*_QUANTITIES, "forecast")
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(?:(?:case|pack|pallet|carton|box|crate|dozen|thousand)(?:e?s)?"
    r"|value|eur|usd|gbp|chf)(?![a-z])|[$€£¥]|000",
    re.IGNORECASE,
)
_COVER = re.compile(r"(?<![a-z])(?:day|week|month)s?(?![a-z])", re.IGNORECASE)
_ROUNDING = 1e-6  # of a pack


@dataclass(frozen=True, eq=False)
class Stock:
    """The stock at each location, and each stockpoint's forecast, which is NaN if not given."""

    on_hand: Floats
    in_transit: Floats
    backorders: Floats
    forecasts: Floats


def read_stock(source: Any, dialect: Dialect) -> tuple[dict[str | None, list[Row]], list[str]]:
    """Read a stock report into the rows of each item, and notes on how they were read."""
    table = read_table(source, dialect, COLUMNS.recognises)
    found = locate(table, COLUMNS)
    COLUMNS.require(table, found, "name", "on_hand", "in_transit")
    for field in (field for field in _NUMBERS if field in found):
        header = found[field].header
        # A forecast is for some time, but stock that is counted in time is cover.
        if _OTHER_UNIT.search(header) or (field != "forecast" and _COVER.search(header)):
            raise InputError(
                f"column {header!r} must count the units that demand is in; "
                "if it does, take the other unit out of its header"
            )
    if unused := [header for header in table.headers if header and not COLUMNS.recognises(header)]:
        table.notes.append(f"columns that were not used: {listed(unused, 10)}")
    return rows_by_item(table, COLUMNS, found, _NUMBERS), table.notes


def stock_of(rows: Sequence[Row], network: Network) -> Stock:
    placed, names = rows_by_location(rows, network), tree_of(network).names
    _require_all(placed, network)
    quantities, forecasts = np.zeros((len(names), 3)), np.full(len(network), np.nan)
    for j, row in placed.items():
        with located(f"{row.place}, {shown(names[j])}"):
            quantities[j] = _quantities(row.cells, network, is_depot=j >= len(network))
            if j < len(network) and "forecast" in row.cells:
                forecasts[j] = checks.number(
                    "forecast", row.cells["forecast"], 0, limits.LARGEST_MEAN
                )
    on_hand, in_transit, backorders = quantities.T.copy()
    return Stock(on_hand, in_transit, backorders, forecasts)


def _require_all(placed: dict[int, Row], network: Network) -> None:
    """Require a row for each location but a stockless depot with lead time 0.

    Such a depot never has goods, nor any coming.
    """
    absent = [
        place.name
        for j, place in enumerate(locations(network))
        if j not in placed
        and (j < len(network) or getattr(place, "holds_stock", False) or place.lead_time != 0)
    ]
    if absent:
        central = (
            f"; {CENTRAL!r} is the central depot, whose on_hand includes today's delivery, and "
            "whose in_transit is its open orders"
        )
        raise InputError(f"there is no row for {listed(absent)}{central * (CENTRAL in absent)}")


def _quantities(cells: dict[str, Any], network: Network, is_depot: bool) -> list[float]:
    for field in ("on_hand", "in_transit"):
        if field not in cells:
            raise InputError(f"{field} is missing; write 0 if there is nothing")
    for field in _QUANTITIES:
        if cells.get(field, 0) < 0:
            owed = field == "on_hand" and not (is_depot or network.lost_sales)
            advice = "; what customers are owed goes in the column backorders" * owed
            raise InputError(f"{field} is {cells[field]:g}, and cannot be negative{advice}")
    on_hand, in_transit, backorders = (
        checks.number(field, cells.get(field, 0), 0, limits.LEVEL) for field in _QUANTITIES
    )
    if backorders and is_depot:
        raise InputError(
            "a depot has no backorders: what its customers lack follows from their own stock"
        )
    if backorders and network.lost_sales:
        raise InputError("there are backorders, but in this network unserved demand is lost")
    if is_depot and (pack := network.pack):
        if abs(on_hand / pack - round(on_hand / pack)) > _ROUNDING:
            raise InputError(
                f"a depot's stock must be whole packs of {pack:,}, and {on_hand:.12g} is not; "
                f"the whole packs in it make {pack * math.floor(on_hand / pack)}"
            )
        on_hand = pack * round(on_hand / pack)
    return [on_hand, in_transit, backorders]
