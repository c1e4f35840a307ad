"""The rows of a backtest's tables, from its JSON."""

from collections.abc import Iterator

from fastsim.reports.document import Json


def stockpoint_rows(backtest: Json) -> Iterator[Json]:
    for result in backtest["results"]:
        policy = result["policy"]
        for k, point in enumerate(result["stockpoints"]):
            yield {
                "method": result["label"],
                "name": point["name"],
                "target": point["target"],
                **_service(point),
                **_whole_policy(policy),
                "level": policy["levels"][k],
                "fraction": policy["fractions"][k],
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
    return {
        "fill_rate": row["fill_rate"]["estimate"],
        "chance_low": row["chance"]["low"],
        "chance_high": row["chance"]["high"],
        "verdict": row["chance"]["verdict"],
        "on_hand": row["on_hand"]["estimate"],
        "backorders": row["backorders"]["estimate"],
    }


def _whole_policy(policy: Json) -> Json:
    return {"order_up_to": policy["order_up_to"], "smoothing": policy.get("smoothing", 0.0)}
