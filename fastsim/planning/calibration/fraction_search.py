"""Choosing fractions that meet the targets with little stock.

The search tries a few simple rules, tilts the best of them along a few traits of the stockpoints,
and then moves towards each of the other rules. So the number of runs does not
grow with N. A tilt multiplies, and only a move towards a rule can lift a fraction from zero.
"""

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.model.network import history
from fastsim.planning.calibration.ladder import Ladder
from fastsim.planning.calibration.smoothing import error_fractions
from fastsim.planning.calibration.trials import (
    Trial,
    confirmed,
    first_trial,
    least_stock,
    try_fractions,
)
from fastsim.planning.formulas.exposure import Exposure

_ALIKE = 0.02  # rules that differ by less than this share of the whole count as one
_PROBE = 0.25  # of the way to another rule
_STEPS = (0.2, 0.1)  # of the logarithm of the fractions, one for each sweep over the traits
_LARGEST_TILT = 5.0  # per unit of step, for any one stockpoint
_WORTHWHILE = 0.001  # the share of stock that a stage must save for the search to go on


def search_fractions(ladder: Ladder, smoothing: float) -> Trial:
    exposure = ladder.exposure
    rules = _rules(exposure, smoothing)
    rough = first_trial(ladder, rules[0], smoothing)
    # Without a depot lead time, or without noise, the fractions have nothing to share out.
    if exposure.network.depot_lead_time == 0 or not exposure.sd.any():
        return rough
    if len(rules) == 1 and not _directions(exposure, rules[0]):
        return rough

    starts = [try_fractions(ladder, rule, rough) for rule in rules]
    plain, *others = sorted(starts, key=lambda trial: trial.stock)
    moved = best = _sweep(ladder, plain)
    for other in others:
        moved = _move_towards(ladder, moved, other)
    if _saves(best, moved):
        best = _sweep(ladder, moved)
    return confirmed(ladder, plain, best)


def _saves(before: Trial, after: Trial) -> bool:
    return after.stock < (1 - _WORTHWHILE) * before.stock


def _sweep(ladder: Ladder, best: Trial) -> Trial:
    directions = _directions(ladder.exposure, best.fractions)
    for step in _STEPS:
        before = best
        for direction in directions:
            best = _tilt(ladder, best, step * direction)
        if not _saves(before, best):
            break
    return best


def _rules(exposure: Exposure, smoothing: float) -> list[Floats]:
    """Fractions in proportion to the forecast error, and to other things that can suit better."""
    variance = exposure.sd**2
    covariance = variance.copy()  # with the whole network's demand
    resampled = [point.distribution == "history" for point in exposure.network.stockpoints]
    if any(resampled):
        centred = history(exposure.network) - exposure.mean[resampled, None]
        covariance[resampled] = (centred * centred.sum(axis=0)).mean(axis=1).clip(0)
    # Steady demand with a low target can take swings of the others without holding stock.
    slack = exposure.mean * (1 - exposure.target)

    rules = [error_fractions(exposure, smoothing)]
    for weights in (exposure.sd, exposure.mean, variance, covariance, slack):
        if weights.any():
            rule = weights / weights.sum()
            if all(np.abs(rule - other).sum() / 2 > _ALIKE for other in rules):
                rules.append(rule)
    return rules


def _move_towards(ladder: Ladder, here: Trial, there: Trial) -> Trial:
    """Go part of the way, and then to the bottom of the parabola through the three."""

    def part_way(share: float, near: Trial) -> Trial:
        return try_fractions(ladder, (1 - share) * here.fractions + share * there.fractions, near)

    probe = part_way(_PROBE, here)
    first, whole = (probe.stock - here.stock) / _PROBE, there.stock - here.stock
    bend = (whole - first) / (1 - _PROBE)
    bottom = (_PROBE - first / bend) / 2 if bend > 0 else 0.0
    if not 0.02 < bottom < 1:
        return least_stock([here, probe])
    return least_stock([here, probe, part_way(bottom, probe)])


def _directions(exposure: Exposure, fractions: Floats) -> list[Floats]:
    """Traits, made orthonormal under the fractions. Those that add nothing are dropped."""
    sd = np.maximum(exposure.sd, 0.01 * exposure.mean)
    traits = (
        special.ndtri(exposure.target),
        np.log(sd / exposure.mean),
        np.log(sd),
        np.log(exposure.own_demand / exposure.mean),
        fractions / fractions.max(),
    )
    basis = [np.ones_like(fractions)]
    for trait in traits:
        for earlier in basis:
            trait = trait - (fractions * trait * earlier).sum() * earlier
        size = np.sqrt((fractions * trait**2).sum())
        if size > 0.01:
            basis.append(trait / size)
    return [t / max(1, np.abs(t[fractions > 0]).max() / _LARGEST_TILT) for t in basis[1:]]


def _tilt(ladder: Ladder, middle: Trial, tilt: Floats) -> Trial:
    """Step both ways, and then to the bottom of the parabola through the three."""

    def tilted(reach: float, near: Trial) -> Trial:
        return try_fractions(ladder, middle.fractions * np.exp(reach * tilt), near)

    down, up = tilted(-1, middle), tilted(1, middle)
    trials = [middle, down, up]
    fall, bend = (down.stock - up.stock) / 2, down.stock + up.stock - 2 * middle.stock
    if fall:
        trials.append(tilted(fall / max(bend, abs(fall) / 2.5), up if fall > 0 else down))
    return least_stock(trials)
