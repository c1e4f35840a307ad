"""Records that an earlier version saved, with what they then implied."""

from typing import Any

from fastsim.model.keys import DEFAULTS, STOCKPOINT_COLUMNS
from fastsim.model.location import CENTRAL
from fastsim.studies.scenario import ENDS, Record


def up_to_date(record: Record) -> Record:
    """The record with each key that it lacks at its default."""
    if not record["stockpoints"]:  # it failed
        return {"depots": {}} | record
    if "depots" not in record:
        record = _with_the_depot(record)
    count = len(record["stockpoints"]["name"])
    usual = {key: [DEFAULTS["stockpoint"][key]] * count for key in STOCKPOINT_COLUMNS}
    return record | {
        "scenario": DEFAULTS["network"] | DEFAULTS["policy"] | record["scenario"],
        "stockpoints": usual | record["stockpoints"],
    }


def _with_the_depot(record: Record) -> Record:
    """In format 1 the only depot kept nothing, and the cost was the stock on hand."""
    single, points = record["scenario"], record["stockpoints"]
    implied = {
        "shipping_period": single["review_period"],
        "depot_on_hand": 0.0,
        "arithmetic": "float64",
    }
    central = {
        "name": CENTRAL,
        "supplier": None,
        "holds_stock": False,
        "lead_time": single["depot_lead_time"],
        "level": single["order_up_to"],
        "fraction": None,
        "reserve": single["order_up_to"] - sum(points["level"]),
        **{measure + end: 0.0 for measure in ("on_hand", "cost") for end in ENDS},
        **{"imbalance" + end: None for end in ENDS},
    }
    return {
        "scenario": implied | _with_cost(single),
        "stockpoints": {"supplier": [CENTRAL] * len(points["name"])} | _with_cost(points),
        "depots": {key: [value] for key, value in central.items()},
    }


def _with_cost(columns: dict[str, Any]) -> dict[str, Any]:
    return columns | {"cost" + end: columns["on_hand" + end] for end in ENDS}
