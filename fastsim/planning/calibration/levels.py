"""Setting levels so that the simulated fill rates, imbalance included, are on target."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.warmup import whole_seasons
from fastsim.model.policy import Policy, raised
from fastsim.planning.calibration.check import standard_error_goal
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading
from fastsim.planning.calibration.neighbours import descent_decides
from fastsim.planning.calibration.trials import RESERVED

_FIRST_REPLICATIONS = 128
_SEVERAL = 32  # stockpoints, beyond which imbalance is common and the twin needs only a short run
_GROWTH = 16
_CHEAP_PASS = 1 << 26  # location-periods, up to which more precision is bought than is needed
_COST_ERROR = 0.03  # of the share short; the cost is flat at its least, and rises by about 0.02%
_NOISY = 1.5  # times the standard error that is aimed at


def set_levels(ladder: Ladder, policy: Policy, reading: Reading) -> tuple[Policy, Reading, Effort]:
    """Read ever longer runs on ever shorter ladders, until the noise is small enough.

    Returns the policy at those levels, and the last reading with its effort.
    """
    network = ladder.model.network
    ladder.warm_up_for(policy)
    replications, periods = _FIRST_REPLICATIONS, ladder.periods
    if len(network) > _SEVERAL and ladder.has_twin(policy):
        replications, periods = replications // 4, whole_seasons(network, periods / 4)
    cheap = _CHEAP_PASS / len(ladder.model.tree)
    if descent_decides(ladder):
        replications, cheap = _FIRST_REPLICATIONS // 4, 0
    effort = Effort(replications=replications, periods=periods, first=RESERVED, controls=True)
    effort = ladder.afforded(effort, runs=4 * ladder.runs_per_reading)
    while True:
        reading = _read(ladder, policy, reading, effort)
        goal, wish = _goals(ladder, reading)
        needed, wished = (float((reading.error / e).max()) ** 2 for e in (goal, wish))
        needed = max(needed, min(wished, cheap / 1.2 / effort.work))
        # Stop short of a long last pass by enough to make its ladder narrow.
        longer = ladder.afforded(effort.times(1.2 * needed), runs=ladder.runs_per_reading)
        if needed <= 1 or longer.work < 1.2 * effort.work:
            break
        growth = longer.work / effort.work
        effort = longer if growth <= _GROWTH else effort.times(min(growth / _GROWTH * 2, _GROWTH))

    # Where the noise has stayed too large, err on the side of service.
    margin = 2 * (reading.error - _NOISY * goal).clip(0) * (reading.fill_rate == ladder.target)
    offsets = reading.offset + np.minimum(margin, 1 - reading.fill_rate) / reading.slope
    if ladder.whole:
        offsets = ladder.whole_offsets(policy, effort, reading, offsets)
    return raised(policy, network, offsets), reading, effort


def too_noisy(ladder: Ladder, reading: Reading) -> np.ndarray:
    """Whether each stockpoint's reading is far less precise than is needed."""
    return reading.error > _NOISY * _goals(ladder, reading)[0]


def _read(ladder: Ladder, policy: Policy, near: Reading, effort: Effort) -> Reading:
    span = 4.5 * near.error + 8 * _goal(ladder, near.fill_rate)
    return ladder.read(policy, effort, near, span=span, gap=lambda fill: 10 * _goal(ladder, fill))


def _goal(ladder: Ladder, fill_rate: Floats) -> Floats:
    """The standard error that is needed. A level that its cost sets needs less than a target."""
    relaxed = np.fmin(_COST_ERROR * (1 - fill_rate), (fill_rate - ladder.target) / 4)
    return np.maximum(standard_error_goal(fill_rate), relaxed)


def _goals(ladder: Ladder, reading: Reading) -> tuple[Floats, Floats]:
    """The standard error that is needed, and the one that is wished for if it comes cheap."""
    goal, by_target = _goal(ladder, reading.fill_rate), reading.fill_rate == ladder.target
    wish = np.where(by_target, goal, goal / 10)
    if not ladder.whole:
        return goal, wish
    # It is enough to know between which two whole levels the target lies.
    clear = np.abs(reading.offset - np.round(reading.offset)) * reading.slope / 6
    return (
        np.where(by_target, np.maximum(goal, clear), goal),
        np.where(by_target, np.maximum(goal / 10, clear), wish),
    )
