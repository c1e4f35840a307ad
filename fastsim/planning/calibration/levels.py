"""Setting levels so that the simulated fill rates, imbalance included, are on target."""

import math

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import GROUP
from fastsim.model.network import names_where
from fastsim.model.policy import Policy
from fastsim.planning.calibration.fraction_search import search_fractions
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading
from fastsim.planning.calibration.smoothing import choose_smoothing
from fastsim.planning.calibration.trials import RESERVED

_FIRST_REPLICATIONS = 128
_GROWTH = 16
_MOST_PERIODS = 1 << 29  # in one pass, over all its replications


def standard_error_goal(target: Floats) -> Floats:
    """Under a sixth of the tolerance within which a target counts as met."""
    return np.minimum(0.0003, 0.015 * (1 - target))


def calibrated(ladder: Ladder, smoothing: float = 0.0) -> Policy:
    trial = search_fractions(ladder, smoothing)
    ladder.warm_up_for(trial.policy)
    return _set_levels(ladder, trial.policy, trial.reading)


def adaptive(ladder: Ladder) -> Policy:
    smoothing = choose_smoothing(ladder)
    if not smoothing:
        ladder.warm_up_for()  # so that the plan is that of `calibrated`, to the bit
    return calibrated(ladder, smoothing)


def recalibrated(ladder: Ladder, policy: Policy) -> Policy:
    ladder.warm_up_for(policy)
    return _set_levels(ladder, policy, ladder.first_reading(policy, ladder.exposure.target))


def _set_levels(ladder: Ladder, policy: Policy, reading: Reading) -> Policy:
    """Read ever longer runs on ever shorter ladders, until the noise is small enough."""
    target = ladder.exposure.target
    goal = standard_error_goal(target)
    most = max(_MOST_PERIODS // ladder.periods, _FIRST_REPLICATIONS)
    replications = _FIRST_REPLICATIONS
    while True:
        width = (4.5 * reading.error + 8 * goal) / reading.slope
        effort = Effort(
            replications=replications, periods=ladder.periods, first=RESERVED, controls=True
        )
        reading = ladder.read(
            policy, target, effort, centre=reading.offset, width=width, gap=10 * goal
        )
        needed = replications * float((reading.error / goal).max()) ** 2
        if needed <= replications or replications >= most:
            break
        needed = min(1.2 * needed, most)
        # Stop short of a long last pass by enough to make its ladder narrow.
        if needed > _GROWTH * replications:
            needed = min(needed / _GROWTH * 2, _GROWTH * replications)
        replications = GROUP * math.ceil(needed / GROUP)

    notes = []
    if (noisy := reading.error > 1.5 * goal).any():
        notes.append(
            f"calibration stopped at {replications * ladder.periods:,} periods, with fill rates "
            f"uncertain by up to {2 * reading.error[noisy].max():.1g} at "
            f"{names_where(ladder.exposure.network, noisy)}"
        )
    return Policy(
        policy.order_up_to + reading.offset.sum(),
        np.array(policy.levels) + reading.offset,
        policy.fractions,
        smoothing=policy.smoothing,
        warnings=notes,
    )
