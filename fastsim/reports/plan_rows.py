"""A plan as the rows of a CSV file."""

from typing import Any

from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import Network
from fastsim.reports.document import Json


def plan_rows(network: Network, plan: Json) -> list[dict[str, Any]]:
    """A row for each stockpoint, with all that it takes to run the policy, and what that gives."""
    policy, rows = plan["policy"], []
    for k, point in enumerate(plan["stockpoints"]):
        row = {
            "name": point["name"],
            "target": point["target"],
            "mean": network.stockpoints[k].mean,
            "lead_time": mean_drawn(network.stockpoints[k].lead_time),
            "depot_lead_time": network.depot_lead_time,
            "review_period": network.review_period,
            "order_up_to": policy["order_up_to"],
            "level": policy["levels"][k],
            "fraction": policy["fractions"][k],
            "smoothing": policy.get("smoothing", 0.0),
        }
        for measure in filter(point.__contains__, ("fill_rate", "on_hand")):
            for part, suffix in (("estimate", ""), ("low", "_low"), ("high", "_high")):
                row[measure + suffix] = point[measure][part]
        if "fill_rate" not in point:
            row["predicted_fill_rate"] = point["predicted"]["fill_rate"]
        rows.append(row)
    return rows
