"""Choosing the reserves of the depots that hold stock.

The cost is flat for small reserves, and least near the mean shortfall, so a local search from zero
finds nothing. This one tries a coarse grid of safety factors first, and then follows parabolas.
"""

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.model.network import per_location
from fastsim.planning.calibration.trials import Trial, Trials, bottom_of_parabola
from fastsim.planning.formulas.shortfall import STOCKLESS

_STARTS = (-1.0, 0.0, 1.0)
_GRID = (STOCKLESS, -2.0, -1.0, 0.0, 1.0, 2.0)
_STEPS = (0.5, 0.25)
_UNIT_MATTERS = 100  # a mean shortfall, up to which single units of a reserve are tried
_MOST_ROUNDS = 6


def rough_reserves(trials: Trials, best: Trial) -> Trial:
    """Try one safety factor for all depots, and then one for each, from the stockpoints up."""
    echelons = _holding_echelons(trials)
    if len(echelons) > 1:
        starts = [
            trials.run(best, safety_factors=np.full(len(best.safety_factors), h)) for h in _STARTS
        ]
        best = min([best, *starts], key=lambda trial: trial.cost)
    for depots in reversed(echelons):
        best = _on_the_grid(trials, best, depots)
    return best


def fine_reserves(trials: Trials, best: Trial) -> Trial:
    echelons = _holding_echelons(trials)
    for depots in echelons:
        best = _on_the_grid(trials, best, depots)
    for step in _STEPS:
        for depots in reversed(echelons):
            best = _follow_parabola(trials, best, depots, step)
    return _by_units(trials, best) if trials.ladder.whole else best


def _holding_echelons(trials: Trials) -> list[Integers]:
    holds = per_location(trials.model.network, "holds_stock") > 0
    return [depots[holds[depots]] for depots in trials.tree.echelons if holds[depots].any()]


def _at_safety_factors(
    trials: Trials, near: Trial, depots: Integers, values: Floats | float
) -> Trial:
    safety_factors = near.safety_factors.copy()
    safety_factors[depots] = np.maximum(values, STOCKLESS)
    return (
        near
        if (safety_factors == near.safety_factors).all()
        else trials.run(near, safety_factors=safety_factors)
    )


def _on_the_grid(trials: Trials, best: Trial, depots: Integers) -> Trial:
    tried = [_at_safety_factors(trials, best, depots, factor) for factor in _GRID]
    return trials.cheapest([best, *tried], depots)


def _follow_parabola(trials: Trials, middle: Trial, depots: Integers, step: float) -> Trial:
    safety_factors = middle.safety_factors[depots]
    down, up = (
        _at_safety_factors(trials, middle, depots, safety_factors + side * step) for side in (-1, 1)
    )
    bottom_at = bottom_of_parabola(*(trials.costs(trial, depots) for trial in (down, middle, up)))
    bottom = _at_safety_factors(trials, middle, depots, safety_factors + bottom_at * step)
    return trials.cheapest([middle, down, up, bottom], depots)


def _by_units(trials: Trials, best: Trial) -> Trial:
    """Add or take a unit at each depot, and move one between it and the depots that it supplies."""
    tree, supply = trials.tree, trials.supply(best)
    holds = per_location(trials.model.network, "holds_stock") > 0
    small = holds & (np.abs(supply.reserves) <= _UNIT_MATTERS) & (best.safety_factors > STOCKLESS)
    echelons = [depots[small[depots]] for depots in tree.echelons if small[depots].any()]
    for _ in range(_MOST_ROUNDS):
        before = best
        for depots in reversed(echelons):
            alone = np.isin(np.arange(len(tree)), depots) * 1.0
            below = trials.spread(np.ones(len(depots)), depots) * holds
            moves = [alone, alone - below] if below.any() else [alone]
            tried = [
                trials.run(best, extra_units=best.extra_units + s * m)
                for m in moves
                for s in (-1, 1)
            ]
            best = trials.cheapest([best, *tried], depots)
        if best is before:
            break
    return best
