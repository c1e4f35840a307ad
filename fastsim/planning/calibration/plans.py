"""A calibrated plan, from the search to the last check. Each stage has a share of one budget."""

from dataclasses import replace

import numpy as np

from fastsim.model.network import names_where
from fastsim.model.policy import Policy, reserves_of, with_levels
from fastsim.planning.calibration.check import Checked, check, notes_on_misses
from fastsim.planning.calibration.fraction_search import shares_out_little
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading
from fastsim.planning.calibration.levels import set_levels, too_noisy
from fastsim.planning.calibration.neighbours import descend
from fastsim.planning.calibration.ordering_search import has_lots, slowest_tried
from fastsim.planning.calibration.race import cheapest
from fastsim.planning.calibration.search import plain_rivals, search
from fastsim.planning.calibration.trials import Trial, Trials

_CLEARLY_LESS = 0.995  # of the plan's cost, at which a rival is worth finishing
_ALL = 0.999
_FAR_LESS = 0.98  # likewise for the best of many runs, which luck has flattered


def calibrated(ladder: Ladder, smoothing: float, cap_orders: bool, like: Reading | None) -> Policy:
    """The search starts from the formulas, or from a reading `like` those of its trials."""
    if smoothing or cap_orders or has_lots(ladder.model.network):
        ladder.warm_up_for(slowest_tried(ladder, smoothing, cap_orders))
    with ladder.budget.share(0.5):
        trials = Trials(ladder, smoothing, like)
        trial = search(trials, cap_orders)
    with ladder.budget.share(0.9 if ladder.smooth else 0.5):
        plan, reading, effort = _checked(ladder, trials.policy(trial), trial.reading)
    if not (ladder.smooth or shares_out_little(trials, trial)):
        with ladder.budget.share(0.5):
            plan = _or_a_rival(trials, trial, plan, effort)
    # The cost may have several dips, so the plan descends before it meets another start.
    seen = ladder.cheapest_seen
    with ladder.budget.share(0.6 if _far_cheaper(seen, plan) else 1):
        plan = _descended(ladder, plan, reading, effort, keep_reserves=False)
    if seen and _far_cheaper(seen, plan):
        rival = check(ladder, *seen, effort)
        if cheapest(ladder, plan, [rival.policy], effort) is not plan:
            plan = _descended(ladder, rival, reading, effort, keep_reserves=False)
    policy = _with_warnings(ladder, plan, reading, effort)
    if has_lots(ladder.model.network) and policy.reorder_point is None:  # a choice is stated
        return replace(policy, reorder_point=policy.order_up_to)
    return policy


def recalibrated(ladder: Ladder, policy: Policy) -> Policy:
    if ladder.whole:
        network = ladder.model.network
        levels = ladder.model.tree.at_and_below(np.round(reserves_of(policy, network)))
        policy = with_levels(policy, network, levels)
    ladder.warm_up_for(policy)
    with ladder.budget.share(0.2):
        reading = ladder.first_reading(policy)
    with ladder.budget.share(0.7):
        plan, reading, effort = _checked(ladder, policy, reading)
    plan = _descended(ladder, plan, reading, effort, keep_reserves=True)
    return _with_warnings(ladder, plan, reading, effort)


def _checked(ladder: Ladder, policy: Policy, near: Reading) -> tuple[Checked, Reading, Effort]:
    with ladder.budget.share(0.8):
        policy, reading, effort = set_levels(ladder, policy, near)
    return check(ladder, policy, reading, effort), reading, effort


def _or_a_rival(trials: Trials, winner: Trial, plan: Checked, effort: Effort) -> Checked:
    """The plan, or a plain rule if the search's interpolated costs have done that an injustice."""
    ladder, rivals = trials.ladder, plain_rivals(trials, winner)
    costs = [trials.cost_at_levels(rival) for rival in rivals]
    if not rivals or min(costs) >= _CLEARLY_LESS * trials.cost_of(plan.policy):
        return plan
    best = rivals[int(np.argmin(costs))]
    with ladder.budget.share(0.8):
        rival, _, _ = _checked(ladder, trials.policy(best), best.reading)
    return plan if cheapest(ladder, plan, [rival.policy], effort) is plan else rival


def _far_cheaper(seen: tuple[Policy, Reading] | None, plan: Checked) -> bool:
    """Whether a policy that was passed on the way to the plan may be better.

    Each level heads for its own stockpoint's least cost, which may add more to that of the others.
    """
    return seen is not None and seen[1].cost.sum() < _FAR_LESS * plan.cost.sum()


def _descended(
    ladder: Ladder, plan: Checked, reading: Reading, effort: Effort, keep_reserves: bool
) -> Checked:
    """The plan, or a cheaper neighbour that passes the check."""
    with ladder.budget.share(0.7):
        best = descend(ladder, plan, effort, keep_reserves)
    if best is not plan:
        again = check(ladder, best.policy, reading, effort)
        mended = again.policy is not best.policy
        if not mended or cheapest(ladder, plan, [again.policy], effort) is not plan:
            return again
    return plan


def _with_warnings(ladder: Ladder, plan: Checked, reading: Reading, effort: Effort) -> Policy:
    notes = notes_on_misses(ladder, plan)
    if (plan.short > _ALL).all():
        notes.append(
            "the plan serves nothing, since that costs least; check the costs, or set a target"
        )
    if ladder.budget.ran_out:
        notes.append("the search used up its budget, so there may be a cheaper plan")
    if (noisy := too_noisy(ladder, reading)).any():
        notes.append(
            f"calibration stopped at {effort.work:,} periods, with fill rates uncertain by up to "
            f"{2 * reading.error[noisy].max():.1g} at {names_where(ladder.model.network, noisy)}"
        )
    return replace(plan.policy, warnings=tuple(notes))
