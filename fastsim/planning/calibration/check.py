"""Checking a plan on demand that its search has not seen, and mending it if it misses."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.base.errors import shown
from fastsim.engine.verdict import below_target
from fastsim.model.network import names_where
from fastsim.model.policy import Policy, raised
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading

_GROWTH = 4  # of a run from one look to the next; the first is that much shorter than the levels'
_FALSE_ALARM = 0.02
_ON_TARGET = 5  # standard errors that are aimed at; that is within the tolerance for a miss
_MOST_LOOKS = 30


@dataclass(frozen=True, eq=False)
class Checked:
    """A policy, with what a run on fresh demand found."""

    policy: Policy
    short: Floats  # for each stockpoint, the share of demand that is not served from stock
    error: Floats  # its standard error
    cost: Floats  # for each location


def standard_error_goal(target: Floats) -> Floats:
    """The standard error to aim at: under a sixth of the tolerance for a missed target."""
    return np.minimum(0.0003, 0.015 * (1 - target))


def check(ladder: Ladder, policy: Policy, reading: Reading, effort: Effort) -> Checked:
    """Run the policy, and raise its levels by growing steps for as long as they miss a target."""
    network, aim = ladder.model.network, 1 - ladder.target
    goal, errors = standard_error_goal(ladder.target), -special.ndtri(_FALSE_ALARM / len(aim))
    ladder.warm_up_for(policy)
    look, growth = ladder.fresh(ladder.afforded(effort.times(1 / _GROWTH), 1)), np.ones(len(aim))
    for _ in range(_MOST_LOOKS):
        plan = Checked(policy, *ladder.measure(policy, look))
        over, noise = plan.short - aim, errors * plan.error
        if not (missed := over > noise + goal).any():
            # Levels that were read off a smooth curve are only checked for gross errors.
            if ladder.smooth or not (over + noise > _ON_TARGET * goal).any():
                break
            longer = ladder.afforded(look.times(_GROWTH), runs=2)
            if longer.work >= 2 * look.work:
                look = ladder.fresh(longer)
                continue
            if not (missed := over > goal).any():
                break
        decay = (1 - reading.fill_rate) / reading.slope
        step = np.log(np.where(missed, plan.short / aim, 1)) * decay * growth
        growth = np.where(missed, 2 * growth, growth)
        policy = raised(policy, network, np.ceil(step) if ladder.whole else step)
    return plan


def notes_on_misses(ladder: Ladder, plan: Checked) -> list[str]:
    """A warning if a plan is short of a target by more than the noise."""
    network, fill_rate = ladder.model.network, 1 - plan.short
    missed = below_target(fill_rate + 4 * plan.error, ladder.target)
    if not missed.any():
        return []
    worst = int(np.argmax(np.where(missed, ladder.target - fill_rate, 0)))
    return [
        f"no level was found that meets the target at {names_where(network, missed)}: "
        f"{shown(network.names[worst])} gets {fill_rate[worst]:.3f} for {ladder.target[worst]:g}"
    ]
