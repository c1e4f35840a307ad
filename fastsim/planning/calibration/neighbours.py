"""Checking a plan against its neighbours, each in a run of its own.

Interpolation between runs misses what whole numbers, cycles and steady demand do: a level may lie
on a plateau, or a unit may be better placed elsewhere. So the levels that matter most are moved by
steps of several sizes, for as long as that gives a cheaper plan that still meets the targets.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import LANES
from fastsim.engine.measures import COST, FILL_RATE
from fastsim.model.keys import stated
from fastsim.model.network import per_location
from fastsim.model.policy import Policy, levels_and_fractions, policy_from
from fastsim.planning.calibration.check import Checked, standard_error_goal
from fastsim.planning.calibration.ladder import Effort, Ladder

_MATERIAL = 0.015  # of the cost, at and below a location whose level is worth moving
_MOST_LOCATIONS = 8
_STEP = 0.005  # of the cost, which is what holding the smallest step costs
_DOWN, _UP = (-1, -2, -6, -20), (1, 4)  # in such steps
_WORTHWHILE = 0.001  # of the cost
_FINALISTS = 6
_GROWTH = 4
_ERRORS = 2.5


def descend(ladder: Ladder, plan: Checked, effort: Effort, keep_reserves: bool) -> Checked:
    """Move to a cheaper neighbour until there is none. No run is longer than `effort`."""
    while (
        others := list(_neighbours(ladder, plan, keep_reserves))
    ) and ladder.budget.allows_more():
        if (better := cheapest(ladder, plan, others, effort)) is plan:
            break
        plan = better
    return plan


def cheapest(ladder: Ladder, plan: Checked, others: list[Policy], most: Effort) -> Checked:
    """The best of the `others` that clearly costs less and meets the targets, or else the `plan`.

    Each round runs longer, on new demand, with those that are still in the race.
    """
    ladder.warm_up_for(plan.policy, others[0])
    target, n = np.nan_to_num(ladder.target), len(ladder.target)
    leeway = standard_error_goal(target) / 3
    room = np.maximum(1 - target - plan.short, leeway)  # by which the share short may rise
    effort = Effort(replications=2 * LANES, periods=ladder.shortened(most.periods))
    effort = ladder.afforded(effort, runs=_GROWTH * len(others))
    first = True
    while others:
        _, *outcomes = ladder.compare([plan.policy, *others], effort)
        changes = [outcome.difference for outcome in outcomes if outcome.difference]
        gain = -np.array([change.value[0] for change in changes])  # (other, row, measure)
        noise = _ERRORS * np.array([change.error[0] for change in changes])
        saving, doubt = gain[:, -1, COST], noise[:, -1, COST]
        rise, blur = gain[:, :n, FILL_RATE], noise[:, :n, FILL_RATE]
        least = _WORTHWHILE * plan.cost.sum()
        hopeful = (saving + doubt > least) & ~(rise - blur > room).any(axis=1)
        finalists = sorted(np.flatnonzero(hopeful), key=lambda j: -saving[j])[:_FINALISTS]

        longer = replace(effort, replications=_GROWTH * effort.replications, periods=most.periods)
        longer = ladder.afforded(longer, runs=_GROWTH * (1 + len(finalists)))
        last = not 2 * effort.work <= longer.work <= _GROWTH * most.work
        unsafe = rise + (0 if last else blur - leeway) > room
        for j in finalists:
            # The first round only sifts, unless the budget has no other or the saving is plain.
            sure = saving[j] > max(least, doubt[j] * (_GROWTH if first and not last else 1))
            if sure and not unsafe[j].any():
                cost = outcomes[j].estimates.value[0, :-1, COST]
                return Checked(others[j], plan.short + rise[j], cost)
        others, effort, first = [others[j] for j in finalists if not last], longer, False
    return plan


def _neighbours(ladder: Ladder, plan: Checked, keep_reserves: bool) -> Iterator[Policy]:
    network, policy = ladder.model.network, plan.policy
    levels, fractions = levels_and_fractions(policy, network)
    dearest = per_location(network, "holding_cost").max()
    step = _STEP * plan.cost.sum() / dearest if dearest else 0
    step = max(round(step), 1) if ladder.whole else step
    # More stock can only be cheaper where it saves shortages.
    sizes = (*_DOWN, *_UP) if ladder.priced.any() else _DOWN
    moves = _moves(ladder, plan.cost, keep_reserves) if step else []
    for change in dict.fromkeys(tuple(size * step * move) for move in moves for size in sizes):
        yield policy_from(network, levels + change, fractions, **stated(policy))


def _moves(ladder: Ladder, cost: Floats, keep_reserves: bool) -> Iterator[Floats]:
    """Changes of all locations' levels, by a unit at one or at all customers of one."""
    tree, holds = ladder.model.tree, per_location(ladder.model.network, "holds_stock") > 0
    is_depot, weight = tree.customers > 0, tree.at_and_below(cost)
    # A ladder between whose rungs all levels are allowed finds the best for the reserves.
    worth = holds if ladder.exact else np.ones(len(tree), bool)
    worth = worth & (weight > _MATERIAL * cost.sum()) & ~(is_depot & keep_reserves)
    for j in sorted(np.flatnonzero(worth), key=lambda j: -weight[j])[:_MOST_LOCATIONS]:
        alone = (np.arange(len(tree)) == j) * 1.0
        with_suppliers = tree.at_and_below(alone)
        yield with_suppliers
        if not keep_reserves:
            yield alone
        if ladder.whole and is_depot[j] and (count := tree.customers[j]) <= _MOST_LOCATIONS:
            customers = (tree.supplier == j) * (tree.depth > 0) * 1.0
            yield from (customers + units * with_suppliers for units in range(count + 2))
