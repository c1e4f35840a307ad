"""A tree with depot stock, as a scalar loop for each replication with Numba's gamma sampler.

Lead times are fixed, and demand waits. The totals are those of the other baselines, with a column
for each location: the stockpoints, the central depot and the other depots.
"""

from typing import NamedTuple

import numba
import numpy as np

import fastsim
from fastsim.model import schedule
from fastsim.model.network import per_location, per_stockpoint, tree_of
from fastsim.model.policy import levels_and_fractions


class Tree(NamedTuple):
    review_period: int
    shipping_period: int
    depots: np.ndarray  # from the centre down
    customers: np.ndarray  # those of depot j are at bounds[j] to bounds[j + 1]
    bounds: np.ndarray
    suppliers: np.ndarray
    holds_stock: np.ndarray
    first_moments: np.ndarray
    lead_times: np.ndarray
    means: np.ndarray  # of the demand at and below each location
    levels: np.ndarray
    customer_levels: np.ndarray
    fractions: np.ndarray
    law: np.ndarray  # rows: the gamma's shape and scale

    @classmethod
    def of(cls, network: fastsim.Network, policy: fastsim.Policy) -> "Tree":
        tree, mean, sd = (
            tree_of(network),
            per_stockpoint(network, "mean"),
            per_stockpoint(network, "sd"),
        )
        levels, fractions = levels_and_fractions(policy, network)
        by_supplier = np.argsort(tree.supplier, kind="stable")
        return cls(
            network.review_period,
            schedule.shipping_period(network),
            np.concatenate(tree.echelons),
            by_supplier[by_supplier != tree.central],
            np.append(0, np.cumsum(tree.customers)),
            tree.supplier,
            per_location(network, "holds_stock") > 0,
            schedule.first_moments(network),
            per_location(network, "lead_time").astype(int),
            tree.below(mean),
            levels,
            tree.of_customers(levels),
            fractions,
            np.array([(mean / sd) ** 2, sd**2 / mean]),
        )


def simulate(tree: Tree, replications: int, periods: int, warmup: int) -> np.ndarray:
    totals = np.zeros((replications, 5, len(tree.levels)))
    _run(tree, *_start(tree), periods, warmup, totals)
    return totals


def _start(tree: Tree) -> tuple[np.ndarray, np.ndarray]:
    """Each location's net stock and position."""
    net, position = tree.levels.copy(), tree.levels.copy()
    for j in tree.depots:
        below = tree.customers[tree.bounds[j] : tree.bounds[j + 1]]
        beyond = position[j] - tree.customer_levels[j]
        net[j] = max(beyond, 0) if tree.holds_stock[j] else 0
        position[below] += (beyond - net[j]) * tree.means[below] / tree.means[j]
        net[below] = position[below]
    return net, position


@numba.njit(error_model="numpy")
def _run(
    tree: Tree,
    first_net: np.ndarray,
    first_position: np.ndarray,
    periods: int,
    warmup: int,
    totals: np.ndarray,
) -> None:
    np.random.seed(1)
    review, shipping, depots, customers, bounds, suppliers, holds_stock = tree[:7]
    first_moments, lead_times, means, levels, customer_levels, fractions, law = tree[7:]
    locations, central = len(levels), depots[0]
    negative, size = -1e-9 * means[central], 1
    while size <= lead_times.max():
        size *= 2
    wrap, shares, sold = size - 1, np.empty(locations), np.zeros(locations)

    for total in totals:
        net, position = first_net.copy(), first_position.copy()
        arrivals = np.zeros((size, locations))
        for t in range(warmup + periods):
            if t % review == 0:
                order = max(levels[central] - position[central], 0.0)
                arrivals[(t + lead_times[central]) & wrap, central] = order
                position[central] += order
            for j in depots:
                net[j] += arrivals[t & wrap, j]
                arrivals[t & wrap, j] = 0.0
                if t >= first_moments[j] and (t - first_moments[j]) % shipping == 0:
                    surplus, positive = net[j] - customer_levels[j], 0.0
                    for i in range(bounds[j], bounds[j + 1]):
                        surplus += position[customers[i]]
                    if holds_stock[j]:
                        surplus = min(surplus, 0.0)
                    for i in range(bounds[j], bounds[j + 1]):
                        c = customers[i]
                        share = levels[c] + fractions[c] * surplus - position[c]
                        total[2, c] += (share < negative) & (t >= warmup)
                        shares[c] = max(share, 0.0)
                        positive += shares[c]
                    shrink = net[j] / positive if positive > net[j] else 1.0
                    for i in range(bounds[j], bounds[j + 1]):
                        c = customers[i]
                        position[c] += shares[c] * shrink
                        arrivals[(t + lead_times[c]) & wrap, c] = shares[c] * shrink
                    net[j] = max(net[j] - positive, 0.0)
                if t >= warmup:
                    total[3, j] += net[j]
            for k in range(central):
                net[k] += arrivals[t & wrap, k]
                arrivals[t & wrap, k] = 0.0
                demand = np.random.gamma(law[0, k], law[1, k])
                served = min(demand, max(net[k], 0.0))
                net[k] -= demand
                position[k] -= demand
                sold[suppliers[k]] += demand
                if t >= warmup:
                    total[0, k] += demand
                    total[1, k] += served
                    total[3, k] += max(net[k], 0.0)
                    total[4, k] += max(-net[k], 0.0)
            for i in range(len(depots) - 1, -1, -1):
                j = depots[i]
                position[j] -= sold[j]
                sold[suppliers[j]] += sold[j]  # the central depot is its own supplier
                sold[j] = 0.0
