"""The rows of a backtest's tables, from its JSON."""

from collections.abc import Iterator

from fastsim.model.keys import DEFAULTS, GOODS
from fastsim.reports.document import Json
from fastsim.reports.outline import Outline


def location_rows(backtest: Json) -> Iterator[Json]:
    """A row for each method and stockpoint, and for the depots if the printed table has them."""
    for result in backtest["results"]:
        policy, depots = result["policy"], result["depots"]
        parts = zip(result["stockpoints"], policy["levels"], policy["fractions"], strict=True)
        points = [point | {"level": level, "fraction": share} for point, level, share in parts]
        for place in points + depots * Outline(result).has_depots:
            yield {
                "method": result["label"],
                "name": place["name"],
                "target": place.get("target"),
                **_service(place),
                **_whole_policy(policy),
                **{key: place.get(key) for key in ("level", "fraction", "supplier", "holds_stock")},
                **{key: result["network"][key] for key in GOODS},
            }


def system_rows(backtest: Json) -> Iterator[Json]:
    for result in backtest["results"]:
        below = sum(point["chance"]["verdict"] == "below" for point in result["stockpoints"])
        yield {
            "method": result["label"],
            **_service(result["system"]),
            **_whole_policy(result["policy"]),
            "stockpoints": len(result["stockpoints"]),
            "stockpoints_below": below,
        }


def _service(row: Json) -> Json:
    """The measures and the range of chance at a location. A depot has only stock and cost."""
    chance = row.get("chance", {})
    return {
        "fill_rate": _estimate(row, "fill_rate"),
        "chance_low": chance.get("low"),
        "chance_high": chance.get("high"),
        "verdict": chance.get("verdict"),
        **{measure: _estimate(row, measure) for measure in ("on_hand", "backorders", "cost")},
    }


def _estimate(row: Json, measure: str) -> float | None:
    return row[measure]["estimate"] if measure in row else None


def _whole_policy(policy: Json) -> Json:
    keys = {key: policy.get(key, usual) for key, usual in DEFAULTS["policy"].items()}
    return {"order_up_to": policy["order_up_to"], **keys}
