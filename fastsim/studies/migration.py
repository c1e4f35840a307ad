"""Records that were saved before there were depots and costs, with what they then implied."""

from typing import Any

from fastsim.model.location import CENTRAL
from fastsim.model.network import LOCATION_DEFAULTS, NETWORK_DEFAULTS
from fastsim.studies.scenario import Record

_ENDS = ("", "_low", "_high")


def up_to_date(record: Record) -> Record:
    """The central depot was the only one and kept nothing, and the cost was the stock on hand."""
    if "depots" in record:
        return record
    single, points = record["scenario"], record["stockpoints"]
    if not points:  # it failed
        return record | {"depots": {}}
    implied = {
        "smoothing": 0.0,
        "shipping_period": single["review_period"],
        "depot_on_hand": 0.0,
        "arithmetic": "float64",
    }
    usual = LOCATION_DEFAULTS | {"supplier": CENTRAL, "holds_stock": None}
    central = {
        "name": CENTRAL,
        "supplier": None,
        "holds_stock": False,
        "lead_time": single["depot_lead_time"],
        "level": single["order_up_to"],
        "fraction": None,
        "reserve": single["order_up_to"] - sum(points["level"]),
        **{measure + end: 0.0 for measure in ("on_hand", "cost") for end in _ENDS},
        **{"imbalance" + end: None for end in _ENDS},
    }
    count = len(points["name"])
    usual_lists = {key: [value] * count for key, value in usual.items() if value is not None}
    return {
        "scenario": NETWORK_DEFAULTS | implied | _with_cost(single),
        "stockpoints": usual_lists | _with_cost(points),
        "depots": {key: [value] for key, value in central.items()},
    }


def _with_cost(columns: dict[str, Any]) -> dict[str, Any]:
    return columns | {"cost" + end: columns["on_hand" + end] for end in _ENDS}
