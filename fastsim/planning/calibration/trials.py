"""Trying a policy: the stock with which it meets the targets, from a short run.

Trials in one group see the same demand, so their differences are far less noisy than they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import GROUP
from fastsim.engine.warmup import whole_cycles
from fastsim.model.policy import Policy
from fastsim.planning.calibration.ladder import Effort, Ladder, Reading
from fastsim.planning.formulas.linear import policy_for

# Replications that trials may use. Setting the levels starts beyond them.
RESERVED = 1 << 16

_USUAL_PERIODS = 4000  # a network that needs longer replications gets fewer of them
_FRESH_GROUPS = 5
_CONVINCING_ERRORS = 1.0


@dataclass(frozen=True, eq=False)
class Trial:
    policy: Policy  # with the levels that the formulas give
    reading: Reading

    @property
    def fractions(self) -> Floats:
        return np.array(self.policy.fractions)

    @property
    def stock(self) -> float:
        return float(self.reading.on_hand.sum())


def first_trial(ladder: Ladder, fractions: Floats, smoothing: float) -> Trial:
    """Too rough to compare with others; it says where their levels lie."""
    policy = _start(ladder, fractions, smoothing)
    return Trial(policy, ladder.first_reading(policy, ladder.exposure.target))


def try_fractions(ladder: Ladder, fractions: Floats, near: Trial, group: int = 0) -> Trial:
    target = ladder.exposure.target
    policy = _start(ladder, fractions, near.policy.smoothing)
    gap = 0.4 * np.minimum(1 - target, target)
    width = (0.6 * gap + 3 * near.reading.error) / near.reading.slope
    effort = _effort(ladder, group)
    return Trial(
        policy,
        ladder.read(policy, target, effort, centre=near.reading.offset, width=width, gap=gap),
    )


def least_stock(trials: Sequence[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.stock)


def confirmed(ladder: Ladder, plain: Trial, winner: Trial) -> Trial:
    """The winner, if it also needs less stock than `plain` on demand that no search has seen."""
    if winner is plain:
        return plain

    def stock(trial: Trial, group: int) -> float:
        return try_fractions(ladder, trial.fractions, trial, group).stock

    savings = [stock(plain, group) - stock(winner, group) for group in range(1, _FRESH_GROUPS + 1)]
    error = np.std(savings, ddof=1) / np.sqrt(_FRESH_GROUPS)
    return winner if np.mean(savings) > _CONVINCING_ERRORS * error else plain


def _start(ladder: Ladder, fractions: Floats, smoothing: float) -> Policy:
    return replace(policy_for(ladder.exposure, fractions / fractions.sum()), smoothing=smoothing)


def _effort(ladder: Ladder, group: int) -> Effort:
    network = ladder.exposure.network
    # Noise averages out over many stockpoints.
    groups = min(max(96 // len(network), 3 if len(network) <= 200 else 2), 12)
    periods = min(ladder.periods, whole_cycles(network, max(_USUAL_PERIODS, 2 * ladder.warmup)))
    replications = GROUP * max(round(groups * min(_USUAL_PERIODS / periods, 1)), 2)
    return Effort(replications=replications, periods=periods, first=group * replications)
