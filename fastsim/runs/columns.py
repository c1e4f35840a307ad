"""Estimates and depots as table columns and as JSON."""

from collections.abc import Iterable, Sequence
from typing import Any

from fastsim.base.arrays import Floats, defined
from fastsim.engine.estimates import Estimates
from fastsim.engine.measures import Measure
from fastsim.model.keys import GOODS, cells
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, has_costs, per_location, tree_of
from fastsim.model.policy import Policy, format_version, levels_and_fractions, reserves_of


def depot_measures(measures: Iterable[Measure]) -> list[str]:
    """The names of those that a depot has. Its stock comes first."""
    return [*dict.fromkeys(["on_hand", *(m.name for m in measures if m.at_depots and m.name)])]


def estimate_columns(
    found: Estimates, rows: slice, measures: Sequence[str] = ()
) -> dict[str, list[Any]]:
    """The columns `fill_rate`, `fill_rate_low`, `fill_rate_high`, and so on for each measure."""
    names = found.names
    return {
        measure + suffix: array[rows, names.index(measure)].tolist()
        for measure in measures or names
        for suffix, array in (("", found.value), ("_low", found.low), ("_high", found.high))
    }


def estimate_objects(
    found: Estimates, row: int, at_a_depot: bool = False
) -> dict[str, dict[str, float | None]]:
    parts, names = {"estimate": found.value, "low": found.low, "high": found.high}, found.names
    return {
        measure: {part: defined(array[row, names.index(measure)]) for part, array in parts.items()}
        for measure in (depot_measures(found.measures) if at_a_depot else names)
    }


def _depot_objects(network: Network, policy: Policy) -> list[dict[str, Any]]:
    """Each depot's place and policy as JSON, the central one first."""
    tree, holds = tree_of(network), per_location(network, "holds_stock")
    levels, fractions = levels_and_fractions(policy, network)
    reserves = reserves_of(policy, network)
    return [
        {
            "name": tree.names[j],
            "supplier": tree.names[tree.supplier[j]] if tree.depth[j] else None,
            "holds_stock": bool(holds[j]),
            "level": float(levels[j]),
            "fraction": float(fractions[j]) if tree.depth[j] else None,
            "reserve": float(reserves[j]),
        }
        for j in tree.depots
    ]


def plan_object(
    network: Network, policy: Policy, predicted: tuple[Floats, Floats] | None = None
) -> dict[str, Any]:
    """The part of a result's JSON that needs no run, with any `predicted` figures."""
    points: list[dict[str, Any]] = [
        {"name": point.name, "supplier": point.supplier or CENTRAL, "target": point.target}
        for point in network.stockpoints
    ]
    if predicted:
        for point, fill_rate, imbalance in zip(points, *predicted, strict=True):
            point["predicted"] = {"fill_rate": defined(fill_rate), "imbalance": defined(imbalance)}
    return {
        "format_version": format_version(policy, network=network),
        "network": {"costs": has_costs(network), **cells(vars(network), GOODS)},
        "policy": policy.to_dict(),
        "stockpoints": points,
        "depots": _depot_objects(network, policy),
    }
