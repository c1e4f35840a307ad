"""What to order and to ship today: one period of the kernel, from given stocks."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.paths import one_path
from fastsim.engine.simulator import Simulator
from fastsim.engine.state import Holdings, first_sendings, state_of, stocks_of
from fastsim.model.network import Network, tree_of
from fastsim.model.policy import Policy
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


def decide(network: Network, policy: Policy, held: Holdings, seed: int) -> Decision:
    """Steps 1 and 2 of the holdings' period. What is sent with a lead time of 0 is passed on."""
    tree, today, stocks = tree_of(network), held.period or 0, stocks_of(network, policy, held)
    levels, positions, start = stocks.level, stocks.position, state_of(network, policy, held)
    first, every = first_sendings(network, held.period), sendings(network)[1]
    without_demand = Simulator(
        network, Inline(Control()), one_path(network, np.zeros((len(network), 1)))
    )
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
