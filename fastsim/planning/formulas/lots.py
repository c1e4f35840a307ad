"""Rough figures on what ordering terms do to the central depot's position, to start a search."""

import math
from typing import Any, NamedTuple

from fastsim.model.network import Network, order_step, per_stockpoint, usual_mean, usual_sd
from fastsim.model.ordering import least_gap, review_demand
from fastsim.model.policy import Policy


class Ordering(NamedTuple):
    """A policy's own terms."""

    gap: float = 0.0  # S minus the reorder point; 0 for none
    cap: float | None = None

    @classmethod
    def of(cls, policy: Policy) -> "Ordering":
        return cls(least_gap(policy), policy.order_cap)

    def keys(self, order_up_to: float) -> dict[str, Any]:
        return {
            "reorder_point": order_up_to - self.gap if self.gap else None,
            "order_cap": self.cap,
        }


def review_sd(network: Network) -> float:
    return math.sqrt((usual_sd(network) ** 2).sum() * network.review_period)


def undershoot(network: Network) -> float:
    """How far below a distant reorder point the position is found, on average."""
    return (review_demand(network) + review_sd(network) ** 2 / review_demand(network)) / 2


def economic_lot(network: Network) -> float:
    """Harris's order quantity, at the holding cost of the place where an order waits."""
    mean = usual_mean(network)
    holding_cost = float((per_stockpoint(network, "holding_cost") * mean).sum() / mean.sum())
    if network.depot_holds_stock:
        holding_cost = min(holding_cost, network.depot_holding_cost)
    lot = (
        math.sqrt(2 * network.order_cost * mean.sum() / holding_cost) if holding_cost else math.inf
    )
    return min(lot, network.maximum_order or math.inf) if network.order_cost else 0


def position_moments(network: Network, ordering: Ordering) -> tuple[float, float, float]:
    """How far the position may lie above S after a review, and its mean and variance below that.

    Rounding up and the minimum lift it evenly, and a reorder point lets it fall evenly. Under a
    limit on orders, demand queues up as in heavy traffic.
    """
    gap, between = ordering.gap, ordering.gap + undershoot(network)
    above = max(order_step(network), (network.minimum_order or 0) - between)
    fall = gap**2 / (2 * between)
    mean, variance = above / 2 + fall, above**2 / 12 + gap**3 / (3 * between) - fall**2
    limit = min(network.maximum_order or math.inf, ordering.cap or math.inf)
    if not network.lost_sales and (room := limit - review_demand(network)) > 0:
        queue = review_sd(network) ** 2 / (2 * room)
        mean, variance = mean + queue, variance + queue**2
    return above, mean, variance
