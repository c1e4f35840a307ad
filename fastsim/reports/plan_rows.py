"""A plan or a result as the rows of a CSV file."""

from fastsim.base.lazy import pd
from fastsim.model.keys import DEFAULTS, GOODS, cells
from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import Network, locations
from fastsim.model.schedule import shipping_period
from fastsim.model.shortcuts import is_the_papers
from fastsim.reports.document import Json
from fastsim.reports.outline import Outline, with_policy


def plan_rows(network: Network, plan: Json) -> list[Json]:
    """A row for each stockpoint, with all that it takes to run the policy, and what that gives.

    Beyond the paper's network there are more columns, and then a row for each depot.
    """
    policy, papers = plan["policy"], is_the_papers(network)
    lead_time, rows = network.depot_lead_time, []
    for place, entry in zip(locations(network), with_policy(plan) + plan["depots"], strict=True):
        row = {
            "name": place.name,
            "target": entry.get("target"),
            "mean": getattr(place, "mean", None),
            "lead_time": mean_drawn(place.lead_time),
            "depot_lead_time": lead_time if isinstance(lead_time, int) else mean_drawn(lead_time),
            "review_period": network.review_period,
            "order_up_to": policy["order_up_to"],
            "level": entry["level"],
            "fraction": entry["fraction"],
            **cells(policy, DEFAULTS["policy"]),
        }
        if not papers:
            row |= {key: entry.get(key) for key in ("supplier", "holds_stock", "reserve")}
            row["shipping_period"] = shipping_period(network)
            row |= cells(plan["network"], GOODS)
        rows.append(row | _figures(plan, entry))
    return rows[: len(network)] if papers else rows


def _figures(plan: Json, entry: Json) -> Json:
    if "system" not in plan:
        return {"predicted_fill_rate": entry.get("predicted", {}).get("fill_rate")}
    return {
        measure + suffix: entry.get(measure, {}).get(part)
        for measure in ["fill_rate", "on_hand"] + ["cost"] * plan["network"]["costs"]
        for part, suffix in (("estimate", ""), ("low", "_low"), ("high", "_high"))
    }


def with_depots(result: Json, table: "pd.DataFrame", depots: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each location that is printed, so that stock and cost add up to the system's."""
    if not Outline(result).has_depots:
        return table
    points = table.assign(supplier=[point["supplier"] for point in result["stockpoints"]])
    return pd.concat([points, depots.filter(points.columns)])
