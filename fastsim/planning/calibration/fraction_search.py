"""Choosing fractions that meet the targets with little stock.

Fractions in proportion to the sd are nearly best. The search tilts them along a few traits of the
stockpoints, so the number of runs does not grow with N. Every trial sees the same demand, and
the winner must then beat the start on demand that the search has not seen.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.engine.job import GROUP
from fastsim.model.policy import Policy
from fastsim.planning.calibration.ladder import Ladder, Reading
from fastsim.planning.formulas.exposure import Exposure
from fastsim.planning.formulas.linear import policy_for, sd_fractions

_STEPS = (0.2, 0.1)  # of the logarithm of the fractions, one for each sweep over the traits
_LARGEST_TILT = 5.0  # per unit of step, for any one stockpoint
_CONFIRMATIONS = 6
_CONFIRMING_ERRORS = 2.0

# Replications that the search may use. Setting the levels starts beyond them.
RESERVED = 1 << 16


@dataclass(frozen=True, eq=False)
class Trial:
    policy: Policy  # with the levels that the analytic model gives
    reading: Reading

    @property
    def stock(self) -> float:
        return float(self.reading.on_hand.sum())


def search_fractions(ladder: Ladder) -> Trial:
    exposure = ladder.exposure
    policy = policy_for(exposure, sd_fractions(exposure))
    start = Trial(policy, ladder.first_reading(policy, exposure.target))
    # Without a depot lead time, or without noise, the fractions have nothing to share out.
    if exposure.network.depot_lead_time == 0 or not exposure.sd.any():
        return start
    directions = _directions(exposure)
    if not directions:
        return start

    start = best = _try(ladder, np.array(policy.fractions), start)
    for step in _STEPS:
        for direction in directions:
            best = _line_search(ladder, best, step * direction)
    return best if best is not start and _confirmed(ladder, start, best) else start


def _directions(exposure: Exposure) -> list[Floats]:
    """Traits, made orthonormal under the starting fractions. Those that add nothing are dropped."""
    weights = sd_fractions(exposure)
    sd = np.where(exposure.sd > 0, exposure.sd, exposure.mean)
    traits = (
        special.ndtri(exposure.target),
        np.log(sd / exposure.mean),
        np.log(sd),
        np.log(exposure.own_demand / exposure.mean),
        weights / weights.max(),
    )
    basis = [np.ones_like(weights)]
    for trait in traits:
        for earlier in basis:
            trait = trait - (weights * trait * earlier).sum() * earlier
        size = np.sqrt((weights * trait**2).sum())
        if size > 0.01:
            basis.append(trait / size)
    return [trait / max(1, np.abs(trait[weights > 0]).max() / _LARGEST_TILT) for trait in basis[1:]]


def _try(ladder: Ladder, fractions: Floats, near: Trial, group: int = 0) -> Trial:
    exposure = ladder.exposure
    policy = policy_for(exposure, fractions / fractions.sum())
    # Noise averages out over many stockpoints.
    replications = GROUP * min(max(96 // len(fractions), 3 if len(fractions) <= 200 else 2), 12)
    gap = 0.4 * np.minimum(1 - exposure.target, exposure.target)
    width = (0.6 * gap + 3 * near.reading.error) / near.reading.slope
    reading = ladder.read(
        policy, exposure.target, near.reading.offset, width, gap, replications, group * replications
    )
    return Trial(policy, reading)


def _line_search(ladder: Ladder, middle: Trial, tilt: Floats) -> Trial:
    """Step both ways, and then to the bottom of the parabola through the three."""
    fractions = np.array(middle.policy.fractions)
    down, up = (_try(ladder, fractions * np.exp(sign * tilt), middle) for sign in (-1, 1))
    trials = [middle, down, up]
    fall, bend = (down.stock - up.stock) / 2, down.stock + up.stock - 2 * middle.stock
    if fall:
        reach = fall / max(bend, abs(fall) / 2.5)
        trials.append(_try(ladder, fractions * np.exp(reach * tilt), up if fall > 0 else down))
    return min(trials, key=lambda trial: trial.stock)


def _confirmed(ladder: Ladder, start: Trial, best: Trial) -> bool:
    def stock(trial: Trial, group: int) -> float:
        return _try(ladder, np.array(trial.policy.fractions), trial, group).stock

    savings = [stock(start, group) - stock(best, group) for group in range(1, _CONFIRMATIONS + 1)]
    error = np.std(savings, ddof=1) / np.sqrt(_CONFIRMATIONS)
    return bool(np.mean(savings) > _CONFIRMING_ERRORS * error)
