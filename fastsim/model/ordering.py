"""What the terms of a network and a policy allow an order to be."""

import math

from fastsim.base.errors import InputError
from fastsim.model.network import Network, order_step, usual_mean, worked_out_once
from fastsim.model.policy import Policy


@worked_out_once
def review_demand(network: Network) -> float:
    """The mean demand from one review to the next."""
    return float(usual_mean(network).sum()) * network.review_period


def least_gap(policy: Policy) -> float:
    """How far the position falls below S before the policy orders."""
    if policy.reorder_point is None:
        return 0.0
    return max(policy.order_up_to - policy.reorder_point, 0.0)


def order_lot(network: Network, policy: Policy | None = None) -> float:
    """The least that is ordered at a time, but for a cap."""
    step, gap = order_step(network), least_gap(policy) if policy and not policy.order_rule else 0
    lot = max(step, network.minimum_order or 0, gap)
    return step * math.ceil(lot / step) if step else lot


def largest_order(network: Network, policy: Policy | None = None) -> float:
    most = network.maximum_order or math.inf
    if policy is None or policy.order_cap is None or policy.order_rule:
        return most
    order, step = max(policy.order_cap, network.minimum_order or 0), order_step(network)
    return min(step * math.ceil(order / step - 1e-9) if step else order, most)


def require_a_long_run(network: Network, policy: Policy | None = None) -> None:
    """Refuse backorders that would grow for ever."""
    most, demand = largest_order(network, policy), review_demand(network)
    if most <= demand * (1 + 1e-12) and not network.lost_sales:
        key = "maximum_order" if most == network.maximum_order else "order_cap"
        raise InputError(
            f"{key} allows orders of at most {most:g}, and the mean demand of a review period is "
            f"{demand:g}; so backorders grow without end, and there is no long run"
        )
