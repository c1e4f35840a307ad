"""Setting levels so that the simulated fill rates, imbalance included, are on target."""

import math
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import LANES
from fastsim.engine.warmup import whole_cycles
from fastsim.model.keys import stated
from fastsim.model.network import names_where
from fastsim.model.policy import Policy, levels_and_fractions, policy_from, raised, reserves_of
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading
from fastsim.planning.calibration.search import search
from fastsim.planning.calibration.smoothing import choose_smoothing
from fastsim.planning.calibration.trials import RESERVED, Trials

_FIRST_REPLICATIONS = 128
_SEVERAL = 32  # stockpoints, beyond which imbalance is common and the twin needs only a short run
_GROWTH = 16
_MOST_PERIODS = 1 << 29  # in one pass, over all its replications
_CHEAP_PASS = 1 << 26  # location-periods, up to which more precision is bought than is needed
_COST_ERROR = 0.03  # of the share short; the cost is flat at its least, and rises by about 0.02%


def standard_error_goal(target: Floats) -> Floats:
    """The standard error to aim at: under a sixth of the tolerance for a missed target."""
    return np.minimum(0.0003, 0.015 * (1 - target))


def calibrated(ladder: Ladder, smoothing: float = 0.0) -> Policy:
    trials = Trials(ladder, smoothing)
    trial = search(trials)
    policy = trials.policy(trial)
    ladder.warm_up_for(policy)
    return _set_levels(ladder, policy, trial.reading)


def adaptive(ladder: Ladder) -> Policy:
    smoothing = choose_smoothing(ladder)
    if not smoothing:
        ladder.warm_up_for()  # so that the plan is that of `calibrated`, to the bit
    return calibrated(ladder, smoothing)


def recalibrated(ladder: Ladder, policy: Policy) -> Policy:
    if ladder.whole:
        network = ladder.model.network
        levels = ladder.model.tree.at_and_below(np.round(reserves_of(policy, network)))
        _, fractions = levels_and_fractions(policy, network)
        policy = policy_from(network, levels, fractions, **stated(policy))
    ladder.warm_up_for(policy)
    return _set_levels(ladder, policy, ladder.first_reading(policy))


def _set_levels(ladder: Ladder, policy: Policy, reading: Reading) -> Policy:
    """Read ever longer runs on ever shorter ladders, until the noise is small enough."""
    network = ladder.model.network
    replications, periods = _FIRST_REPLICATIONS, ladder.periods
    if len(network) > _SEVERAL and ladder.has_twin(policy):
        replications, periods = replications // 4, whole_cycles(network, periods / 4)
    most = max(_MOST_PERIODS // periods, _FIRST_REPLICATIONS)
    cheap = _CHEAP_PASS // (periods * len(ladder.model.tree))
    while True:
        effort = Effort(replications=replications, periods=periods, first=RESERVED, controls=True)
        reading = _read(ladder, policy, reading, effort)
        goal, wish = _goals(ladder, reading)
        needed, wished = (
            replications * float((reading.error / e).max()) ** 2 for e in (goal, wish)
        )
        needed = max(needed, min(wished, cheap / 1.2))
        if needed <= replications or replications >= most:
            break
        needed = min(1.2 * needed, most)
        # Stop short of a long last pass by enough to make its ladder narrow.
        if needed > _GROWTH * replications:
            needed = min(needed / _GROWTH * 2, _GROWTH * replications)
        replications = LANES * math.ceil(needed / LANES)

    notes = []
    if (noisy := reading.error > 1.5 * goal).any():
        notes.append(
            f"calibration stopped at {replications * periods:,} periods, with fill rates "
            f"uncertain by up to {2 * reading.error[noisy].max():.1g} at "
            f"{names_where(network, noisy)}"
        )
    offsets = ladder.whole_offsets(policy, effort, reading) if ladder.whole else reading.offset
    return replace(raised(policy, network, offsets), warnings=tuple(notes))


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
