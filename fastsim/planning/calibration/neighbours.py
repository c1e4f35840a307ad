"""Checking a plan against its neighbours, each in a run of its own.

Interpolation between runs misses what whole numbers, cycles and steady demand do: a level may lie
on a plateau, or a unit may be better placed elsewhere. So the levels that matter most are moved by
steps of several sizes, for as long as that gives a cheaper plan that still meets the targets.
"""

from collections.abc import Iterator

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import LANES
from fastsim.model.network import Network, per_location, tree_of
from fastsim.model.policy import Policy, levels_and_fractions, with_levels
from fastsim.planning.calibration.check import Checked
from fastsim.planning.calibration.ladder import Effort, Ladder
from fastsim.planning.calibration.ordering_search import ordering_neighbours
from fastsim.planning.calibration.race import cheapest
from fastsim.planning.formulas.analytic_model import any_target

_MATERIAL = 0.015  # of the cost, at and below a location whose level is worth moving
_MOST_LOCATIONS = 8
_STEP = 0.005  # of the cost, which is what holding the smallest step costs
_DOWN, _UP = (-1, -2, -6, -24, -100), (1, 4)  # in such steps
_WITH_OTHER_TERMS = (0, -1, 1, -3, 3)  # likewise, since a level goes with its cap or reorder point


def descend(ladder: Ladder, plan: Checked, effort: Effort, keep_reserves: bool) -> Checked:
    """Move to a cheaper neighbour until there is none. No run is longer than `effort`."""
    while others := list(_neighbours(ladder, plan, keep_reserves)):
        affordable = ladder.budget.runs_of(2 * LANES * ladder.warmup)
        ladder.budget.ran_out |= affordable < len(others)
        better = cheapest(ladder, plan, others[:affordable], effort) if affordable else plan
        if better is plan:
            break
        plan = better
    return plan


def descent_decides(ladder: Ladder) -> bool:
    """Whether only costs set the levels, and `descend` tries each a unit higher and lower."""
    few = len(ladder.model.tree) <= _MOST_LOCATIONS
    return ladder.whole and few and not any_target(ladder.target)


def _neighbours(ladder: Ladder, plan: Checked, keep_reserves: bool) -> Iterator[Policy]:
    network, policy = ladder.model.network, plan.policy
    levels, fractions = levels_and_fractions(policy, network)
    dearest = per_location(network, "holding_cost").max()
    step = _STEP * plan.cost.sum() / dearest if dearest else 0
    step = max(round(step), 1) if ladder.whole else step
    # More stock can only be cheaper where it saves shortages.
    sizes = (*_DOWN, *_UP) if ladder.priced.any() else _DOWN
    moves = [*_moves(ladder, plan.cost, keep_reserves)] if step else []
    # With lost sales, an S below 0 is the same as one of 0.
    deepest = -max(policy.order_up_to, step) if network.lost_sales else -np.inf
    amounts = [size * step for size in sizes if size * step >= deepest]
    changes = (amount * move for move in moves for amount in amounts)
    distinct = {_effect(network, fractions, change / step): change for change in changes}
    distinct.pop(_effect(network, fractions, 0 * levels), None)
    yield from (with_levels(policy, network, levels + change) for change in distinct.values())
    for other in () if keep_reserves else ordering_neighbours(ladder, policy):
        for size in _WITH_OTHER_TERMS:
            yield with_levels(other, network, levels + size * step * moves[0] if moves else levels)


def _effect(network: Network, fractions: Floats, change: Floats) -> tuple[float, ...]:
    """What a change by some steps comes to. A stockless depot undoes one by its fractions."""
    tree = tree_of(network)
    stockless = (per_location(network, "holds_stock") == 0)[tree.supplier] & (tree.depth > 0)
    undone = stockless * fractions * tree.of_customers(change)[tree.supplier]
    return tuple((change - undone).round(9))


def _moves(ladder: Ladder, cost: Floats, keep_reserves: bool) -> Iterator[Floats]:
    """Changes of all locations' levels, by a unit at one or at all customers of one."""
    tree, holds = ladder.model.tree, per_location(ladder.model.network, "holds_stock") > 0
    is_depot, weight = tree.customers > 0, tree.at_and_below(cost)
    # An exact ladder leaves only the reserves in doubt, and least costs that lie at a kink.
    worth = holds | (tree.padded(ladder.priced.astype(float)) > 0) | (not ladder.exact)
    worth = worth & (weight > _MATERIAL * cost.sum()) & ~(is_depot & keep_reserves)
    for j in sorted(np.flatnonzero(worth), key=lambda j: -weight[j])[:_MOST_LOCATIONS]:
        alone = (np.arange(len(tree)) == j) * 1.0
        with_suppliers = tree.at_and_below(alone)
        yield with_suppliers
        if not keep_reserves:
            yield alone
        if ladder.whole and holds[j] and (count := tree.customers[j]) <= _MOST_LOCATIONS:
            customers = (tree.supplier == j) * (tree.depth > 0) * 1.0
            yield from (customers + units * with_suppliers for units in range(count + 2))
