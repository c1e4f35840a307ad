"""Checking a plan on demand that its search has not seen, and mending it if it misses."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.base.errors import shown
from fastsim.engine.verdict import below_target
from fastsim.model.network import names_where
from fastsim.model.policy import Policy, raised
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading

_FIRST_LOOK = 4  # times shorter than the run that set the levels
_FALSE_ALARM = 0.02
_MOST_RAISES = 30


@dataclass(frozen=True, eq=False)
class Checked:
    """A policy, with what a run on fresh demand found."""

    policy: Policy
    short: Floats  # for each stockpoint, the share of demand that is not served from stock
    cost: Floats  # for each location


def standard_error_goal(target: Floats) -> Floats:
    """The standard error to aim at: under a sixth of the tolerance for a missed target."""
    return np.minimum(0.0003, 0.015 * (1 - target))


def check(ladder: Ladder, policy: Policy, reading: Reading, effort: Effort) -> Checked:
    """Run the policy, and raise its levels by growing steps for as long as they miss a target."""
    network, aim = ladder.model.network, 1 - ladder.target
    goal, errors = standard_error_goal(ladder.target), -special.ndtri(_FALSE_ALARM / len(aim))
    ladder.warm_up_for(policy)
    look = ladder.fresh(ladder.afforded(effort.times(1 / _FIRST_LOOK), runs=1))
    short, error, cost = ladder.measure(policy, look)
    if not (short - aim > errors * error + goal).any():
        return Checked(policy, short, cost)

    look, growth = ladder.fresh(ladder.afforded(effort, runs=_MOST_RAISES / 4)), np.ones(len(aim))
    for raises in range(_MOST_RAISES + 1):
        short, error, cost = ladder.measure(policy, look)
        missed = short - aim > np.minimum(error, goal) + 1e-9
        if not missed.any() or raises == _MOST_RAISES:
            break
        step = np.log(np.where(missed, short / aim, 1)) * (1 - reading.fill_rate) / reading.slope
        step, growth = step * growth, np.where(missed, 2 * growth, growth)
        policy = raised(policy, network, np.ceil(step) if ladder.whole else step)
    return Checked(policy, short, cost)


def with_misses_noted(ladder: Ladder, plan: Checked, error: Floats) -> Policy:
    """The policy, with a warning if it is still short of a target by more than the noise."""
    network, fill_rate = ladder.model.network, 1 - plan.short
    missed = below_target(fill_rate + 4 * _FIRST_LOOK**0.5 * error, ladder.target)
    if not missed.any():
        return plan.policy
    worst = int(np.argmax(np.where(missed, ladder.target - fill_rate, 0)))
    note = (
        f"no level was found that meets the target at {names_where(network, missed)}: "
        f"{shown(network.names[worst])} gets {fill_rate[worst]:.3f} for {ladder.target[worst]:g}"
    )
    return replace(plan.policy, warnings=(*plan.policy.warnings, note))
