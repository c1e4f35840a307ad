"""The state from which the kernel starts."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.network import Network, per_location, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim.model.schedule import periods_covered
from fastsim_kernels.layout import PACK_ROUNDING


@dataclass(frozen=True, eq=False)
class Opening:
    """For each location, its net stock, and its level minus its position."""

    stock: Floats
    gap: Floats


def opening(network: Network, policy: Policy) -> Opening:
    """At t = 0, S is handed down the tree by the rule of docs/model.md."""
    tree, (levels, _) = tree_of(network), levels_and_fractions(policy, network)
    shares = tree.shares(tree.below(per_stockpoint(network, "mean")))
    reserves, holds = levels - tree.of_customers(levels), per_location(network, "holds_stock") > 0
    above, stock = np.zeros(len(tree)), np.zeros(len(tree))  # above its level
    for depth in range(tree.depth.max()):
        here = tree.depth == depth
        rest = reserves + above
        stock = np.where(here & holds, rest.clip(0), stock)
        above = np.where(tree.depth == depth + 1, shares * (rest - stock)[tree.supplier], above)
    stock[: tree.central] = (levels + above)[: tree.central]

    placed = stock
    if network.pack:
        unit = tree.padded(np.ones(len(network)), network.pack)
        placed = np.floor(stock / unit + PACK_ROUNDING) * unit
    if network.lost_sales:
        placed = placed.clip(0)
    return Opening(placed, tree.at_and_below(stock - placed) - above)


def level_rises(network: Network, deviations: Floats) -> Floats:
    """How far each level lies above the stated one, if the forecasts lie so far above the means."""
    tree = tree_of(network)
    return tree.at_and_below(periods_covered(network) * tree.below(deviations))
