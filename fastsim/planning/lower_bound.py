"""`lower_bound`: the least cost if shipments could be negative.

The decomposition is that of Clark and Scarf (1960), Federgruen and Zipkin (1984), and Diks and
de Kok (1998). docs/methods.md has its equations.
"""

import math
from collections.abc import Sequence

import numpy as np

from fastsim.base.errors import InputError
from fastsim.model.network import (
    Network,
    check_network,
    locations,
    names_where,
    tree_of,
)
from fastsim.model.samplers.outcomes import own_outcomes
from fastsim.model.shortcuts import LOWER_BOUND
from fastsim.numerics.convex import Convex, best_split
from fastsim.numerics.lattice import Lattice, Outcomes, Sums

_POINTS, _MOST_POINTS = 1 << 12, 1 << 18
_STEPS_PER_SD = 100


def lower_bound(network: Network) -> float:
    """A cost of a period that no policy can beat in the long run.

    It needs backorders, steady and independent demand, fixed lead times, no cutoffs, and a shortage
    cost at every stockpoint. Targets, packs, ordering terms and the review period only add cost,
    and are left out. A rule that keeps stock at a stockless depot may lie below it.
    """
    if reason := _obstacle(check_network(network)):
        raise InputError(f"there is no lower bound {reason}")
    if not any(point.holding_cost and point.sd for point in network.stockpoints):
        return 0.0
    tree, places = tree_of(network), locations(network)
    costs: dict[int, list[Convex]] = {j: [] for j in tree.depots.tolist()}
    demands: dict[int, list[Outcomes]] = {j: [] for j in costs}
    for j in reversed(tree.outline()):
        place = places[j]
        assert isinstance(place.lead_time, int)
        if j < len(network):
            point = network.stockpoints[j]
            below, periods = [own_outcomes(point, _POINTS)], place.lead_time + 1
            cost = Convex(np.zeros(1), np.zeros(1), -point.shortage_cost, point.holding_cost)
        else:
            below, periods = demands.pop(j), place.lead_time
            holds_stock = getattr(place, "holds_stock", False)
            cost = best_split(costs.pop(j), place.holding_cost if holds_stock else math.inf)
        if periods:
            cost = cost.less(_over(below, periods))
        if j != tree.central:
            costs[tree.supplier[j]].append(cost)
            demands[tree.supplier[j]] += below
    return max(float(cost.y.min()), 0.0)


def bound_for(network: Network) -> float | None:
    """The lower bound, where there is one above 0."""
    return None if _obstacle(network) else lower_bound(network) or None


def _obstacle(network: Network) -> str:
    if names := names_where(network, [not point.shortage_cost for point in network.stockpoints]):
        return f"without a shortage cost, which is missing at {names}"
    if obstacles := LOWER_BOUND.obstacles(network):
        return f"with {obstacles[0]}"
    return ""


def _over(demands: Sequence[Outcomes], periods: int) -> Lattice:
    """Their sum over so many periods. A long tail takes a finer lattice."""
    sd, points = math.sqrt(periods * sum(demand.outline[1] for demand in demands)), _POINTS
    lattice = Sums(demands, periods, points).over(periods)
    if (
        not lattice.exact
        and (coarse := (lattice.values[1] - lattice.values[0]) / sd * _STEPS_PER_SD) > 1
    ):
        points = min(points << math.ceil(math.log2(coarse)), _MOST_POINTS)
        lattice = Sums(demands, periods, points).over(periods)
    return lattice
