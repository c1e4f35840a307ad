"""From the rows of a table to a network. A row maps fields to its filled cells."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from fastsim.base.errors import InputError, listed, located, shown
from fastsim.files.depot_rows import Row, Supply, own_terms
from fastsim.model.distribution import without_demand
from fastsim.model.keys import NETWORK_SETTINGS
from fastsim.model.network import Network, check_size
from fastsim.model.stockpoint import Stockpoint


def network_from_rows(
    rows: Sequence[Row], overrides: Mapping[str, Any], notes: list[str]
) -> Network:
    """The network that the rows describe. What had to be assumed is added to `notes`."""
    supply = Supply(rows, _is_depot)
    check_size(len(supply.stockpoints))
    points, takers = [], {row.get("overflow_to") for row in rows}
    names = {None, *(row.get("name") for row in rows)}
    for row in supply.stockpoints:
        with located(row["place"]):
            points.append(_stockpoint(row, overrides.get("distribution", "gamma")))
            # A misspelt taker is the cause, and `Network` names it.
            if not points[-1].mean and points[-1].name not in takers and takers <= names:
                raise InputError(f"stockpoint {shown(points[-1].name)}: {without_demand()}")
    supply.check_tree(points)
    columns = {key: same_in_each(rows, key) for key in NETWORK_SETTINGS if key not in overrides}
    settings = supply.settings(columns, overrides)
    if "depot_lead_time" not in settings:
        tops = [depot.name for depot in supply.depots if depot.supplier is None]
        above = f" that supplies {listed(tops)}" if tops else ""
        raise InputError(
            f"the lead time of the depot{above} is missing; add a column or give --depot-lead-time"
        )
    notes += supply.notes + _unpriced(rows, supply, "depot_holding_cost" in settings)
    return Network(points, depots=supply.depots, **settings)


def _unpriced(rows: Sequence[Row], supply: Supply, centre_is_priced: bool) -> list[str]:
    """A note on empty holding costs, since beside other costs the default of 1 is seldom meant."""
    keeping = [*supply.stockpoints, *(row for row in supply.depot_rows if row.get("holds_stock"))]
    keeping = [row for row in keeping if not (centre_is_priced and row is supply.central)]
    lacking = [row["name"] for row in keeping if "holding_cost" not in row]
    if lacking and any("holding_cost" in row for row in rows):
        return [f"the holding cost is empty, and by default 1, at {listed(lacking)}"]
    return []


def lacks_demand(row: Row) -> bool:
    return not any(row.get(field) for field in ("mean", "sd", "cv"))


def _is_depot(row: Row, has_customers: bool) -> bool:
    """Whether a row is a depot's. One with customers may have zeros and a target filled down."""
    like_a_stockpoint = "mean" in row or "target" in row or row.get("shortage_cost")
    return lacks_demand(row) and (has_customers or not like_a_stockpoint)


def same_in_each(rows: Sequence[Row], key: str) -> Any:
    """The one value of `key` that the rows state, or None if none does."""
    stating = [row for row in rows if row.get(key) is not None]
    for row in stating:
        if row[key] != stating[0][key]:
            first, other = (f"{_cell(r[key])} on {r['place']}" for r in (stating[0], row))
            raise InputError(f"{key} must be the same in every row, but is {first} and {other}")
    return stating[0][key] if stating else None


def _cell(value: Any) -> str:
    return shown(value).lower().removesuffix(".0")


def check_settings(settings: Mapping[str, Any]) -> None:
    """Refuse settings that no network can have. None stands for the default."""
    given = {key: settings[key] for key in NETWORK_SETTINGS if settings.get(key) is not None}
    Network([Stockpoint("any", 1, 0, 0, 0.5)], **{"depot_lead_time": 0, **given})


def _stockpoint(row: Row, distribution: str) -> Stockpoint:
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
        distribution=row.get("distribution", distribution),
        zero_probability=row.get("zero_probability"),
        **own_terms(row),
    )
