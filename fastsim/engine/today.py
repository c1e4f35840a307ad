"""What to order and to ship today: one period of the kernel, from given stocks."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.simulator import Simulator
from fastsim.engine.state import Stocks, shared_state
from fastsim.model.network import Network, locations, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim.model.profiles import level_moves
from fastsim.model.schedule import sendings
from fastsim.workers.control import Control, Inline

_ROUNDING = 1e-12  # of the largest level or position


@dataclass(frozen=True, eq=False)
class Decision:
    """Today's order and shipments, and the reasons for them, as arrays over the locations."""

    order: float
    shipments: Floats  # to each; the order, for the central depot
    wanted: Floats  # what would bring its position to its level
    due: Flags  # its supplier ships today; for the central depot, today is a review
    rationed: Flags  # it got less, though its supplier shipped today
    levels: Floats  # in force
    positions: Floats  # before today's order and shipments


def decide(
    network: Network,
    policy: Policy,
    on_hand: Floats,
    in_transit: Floats,
    backorders: Floats,
    forecasts: Floats | None = None,
    period: int | None = None,
    seed: int = 0,
    last_demand: Floats | None = None,
) -> Decision:
    """Steps 1 and 2 of `period`, or of one in which every depot ships and an order is due.

    The stocks are those after today's arrivals. What is sent with a lead time of 0 is passed on.
    """
    tree, mean, today = tree_of(network), per_stockpoint(network, "mean"), period or 0
    forecasts = mean if forecasts is None else forecasts
    levels = levels_and_fractions(policy, network)[0] + level_moves(network, forecasts, today)
    positions = tree.at_and_below(on_hand + in_transit - backorders)
    first, every = sendings(network)
    if period is None:
        first[:] = 0
    # Nobody knows yet whether a random lead time will be 0, so it brings nothing today.
    last_due = np.array([today + (place.lead_time != 0) for place in locations(network)], float)
    net_stock, latest = on_hand - backorders, 0 * mean if last_demand is None else last_demand
    demand = tree.below(forecasts), tree.below(latest)
    stocks = Stocks(net_stock, levels - positions, positions, levels, *demand, last_due)
    start = shared_state(network, policy, today, first, stocks)
    without_demand = Simulator(network, Inline(Control()), np.zeros((len(network), 1)))
    path = without_demand.path(policy, seed, 1, start)
    (shipments,), (left,) = path["shipped"], path["net_stock"]

    noise = _ROUNDING * np.abs([levels, positions]).max()
    shipments, wanted = (np.where(q > noise, q, 0) for q in (shipments, levels - positions))
    due = (today >= first) & ((today - first) % every == 0)
    rationed = due & (tree.depth > 0) & (shipments < wanted - noise)
    if policy.ship_rule:  # which may keep stock back by choice
        rationed &= (left <= noise)[tree.supplier]
    order = float(shipments[tree.central])
    return Decision(order, shipments, wanted, due, rationed, levels, positions)
