"""Whether any of some policies is cheaper than a plan and on target, from paired runs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import LANES
from fastsim.engine.measures import COST, FILL_RATE
from fastsim.engine.simulator import Outcome
from fastsim.engine.warmup import whole_seasons
from fastsim.model.policy import Policy
from fastsim.planning.calibration.check import Checked, standard_error_goal
from fastsim.planning.calibration.ladder import Effort, Ladder

_WORTHWHILE, _WORTH_A_UNIT = 0.004, 0.001  # of the cost
_FINALISTS = 6
_GROWTH = 4
_LONG_ENOUGH = 1 << 24  # periods, up to which a race goes on however short the levels' run was
_ERRORS = 2.5
_CROWD = 12  # policies, of which a heat first drops the hopeless
_HEAT_BIAS = 0.01  # of the cost


def cheapest(ladder: Ladder, plan: Checked, others: list[Policy], most: Effort) -> Checked:
    """The best of the `others` that clearly costs less and meets the targets, or else the `plan`.

    Each round runs longer, on new demand, with those whose saving may be worthwhile. One of them
    wins as soon as it clearly saves anything, or a saving near that limit would take for ever.
    """
    ladder.warm_up_for(plan.policy, others[0])
    least = (_WORTH_A_UNIT if ladder.whole else _WORTHWHILE) * plan.cost.sum()
    effort = Effort(replications=2 * LANES, periods=ladder.shortened(most.periods))
    if len(others) > _CROWD:
        others = _after_a_heat(ladder, plan, others, effort)
    effort, first, known = ladder.afforded(effort, runs=_GROWTH * max(len(others), 1)), True, plan
    while others:
        own, *outcomes = ladder.compare([plan.policy, *others], effort)
        known = _sharper(known, own)
        entrants = [_entrant(ladder, known, *pair) for pair in zip(others, outcomes, strict=True)]
        hopeful = [one for one in entrants if one.saving + one.doubt > least and not one.misses]
        finalists = sorted(hopeful, key=lambda one: -one.saving)[:_FINALISTS]

        longer = replace(effort, replications=_GROWTH * effort.replications, periods=most.periods)
        longer = ladder.afforded(longer, runs=_GROWTH * (1 + len(finalists)))
        last = not 2 * effort.work <= longer.work <= max(_GROWTH * most.work, _LONG_ENOUGH)
        for one in finalists:
            # The best of many is flattered, so the first round decides only what is plain.
            doubt = one.doubt * (_GROWTH if first and not last else 1)
            if one.saving > doubt and (one.meets or (last and one.seems_to_meet)):
                return one.plan
        others, effort, first = [one.plan.policy for one in finalists if not last], longer, False
    return plan


def _after_a_heat(
    ladder: Ladder, plan: Checked, others: list[Policy], effort: Effort
) -> list[Policy]:
    """The policies that a short run does not show to cost far more."""
    periods = whole_seasons(ladder.model.network, max(effort.periods / _GROWTH, ladder.warmup))
    heat = ladder.afforded(Effort(replications=LANES, periods=periods), runs=_GROWTH * len(others))
    _, *outcomes = ladder.compare([plan.policy, *others], heat)
    changes = [outcome.difference[0, -1, COST] for outcome in outcomes if outcome.difference]
    # A short run may count part of a cycle, which its error does not show.
    room = _HEAT_BIAS * plan.cost.sum()
    pairs = zip(others, changes, strict=True)
    return [policy for policy, rise in pairs if not rise.value > room + _ERRORS * rise.error]


class _Entrant(NamedTuple):
    """What one round showed of a policy. `misses` and `meets` hold beyond the noise."""

    plan: Checked
    saving: float
    doubt: float  # the noise of the saving
    misses: bool
    seems_to_meet: bool
    meets: bool


def _entrant(ladder: Ladder, plan: Checked, policy: Policy, outcome: Outcome) -> _Entrant:
    """A target counts as met where service is on it, or as good as the `plan`'s."""
    change, target = outcome.difference, np.nan_to_num(ladder.target)
    assert change
    rise, blur = (a[0, : len(target), FILL_RATE] for a in (-change.value, change.error))
    cost = outcome.estimates.value[0, :-1, COST]
    found = Checked(policy, plan.short + rise, np.hypot(plan.error, blur), cost)
    goal, over = standard_error_goal(target), found.short - (1 - target)

    def on_target(errors: float, slack: Floats | float = 0.0) -> bool:
        no_worse = rise + errors * blur <= goal / 3 + slack
        return bool((no_worse | (over + errors * found.error <= slack)).all())

    seems_to_meet = on_target(0)
    saving, doubt = -change.value[0, -1, COST], _ERRORS * change.error[0, -1, COST]
    meets = seems_to_meet and on_target(_ERRORS, slack=2 * goal)
    return _Entrant(found, saving, doubt, not on_target(-_ERRORS), seems_to_meet, meets)


def _sharper(plan: Checked, run: Outcome) -> Checked:
    """The plan with the fill rates of a new `run`, where those are more precise."""
    fill_rate, error = (
        a[0, : len(plan.short), FILL_RATE] for a in (run.estimates.value, run.estimates.error)
    )
    short = np.where(error < plan.error, 1 - fill_rate, plan.short)
    return replace(plan, short=short, error=np.minimum(error, plan.error))
