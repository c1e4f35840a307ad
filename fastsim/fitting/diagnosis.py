"""Where a history departs from independent demand, and where it is too short to tell."""

import math
from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import listed
from fastsim.histories.grid import Grid
from fastsim.numerics.factors import local_level

_SHORT_HISTORY = 30
_NOTABLE = 0.1
_STANDARD_ERRORS = 3
_SEASONS = {"day": (7,), "week": (52,), "month": (12,), "3 months": (4,), "period": (12, 52, 7)}
_FEWEST_PAIRS, _ALIKE, _SLIGHT = 12, 0.5, 0.02


@dataclass(frozen=True, eq=False)
class Diagnosis:
    correlation: float  # the mean over pairs of stockpoints
    autocorrelation: Floats  # of each stockpoint, at lag 1
    notes: list[str]


def diagnose(grid: Grid, resampled: bool) -> Diagnosis:
    known = ~np.isnan(grid.demand)
    sd = np.nanstd(grid.demand, axis=1, keepdims=True)
    mean = np.nanmean(grid.demand, axis=1, keepdims=True)
    varying = known & (sd > 1e-9 * mean)
    scores = np.where(varying, (grid.demand - mean) / np.where(sd > 0, sd, 1), 0)

    # Sums over all pairs in a period, without forming the pairs.
    present = varying.sum(axis=0)
    pairs = float((present * (present - 1)).sum())
    products = float((scores.sum(axis=0) ** 2).sum() - (scores**2).sum())
    correlation = min(max(products / pairs, -1), 1) if pairs else math.nan

    neighbours = (varying[:, 1:] & varying[:, :-1]).sum(axis=1)
    lagged = (scores[:, 1:] * scores[:, :-1]).sum(axis=1)
    autocorrelation = (lagged / np.where(neighbours, neighbours, np.nan)).clip(-1, 1)

    notes = []
    # Even a slight correlation matters, when many stockpoints share it.
    if pairs and abs(correlation) > max(
        _NOTABLE / max(present.max() / 5, 1), _STANDARD_ERRORS * math.sqrt(2 / pairs)
    ):
        effect = (
            "resampling whole periods keeps it, but only 'calibrated' and 'adaptive' plan for it"
            if resampled
            else "this distribution ignores it, so simulated service may be far off; "
            "use --distribution history"
        )
        notes.append(
            f"demand is correlated between stockpoints (mean correlation {correlation:.2f}): "
            + effect
        )
    short = [name for name, n in zip(grid.names, known.sum(1), strict=True) if n < _SHORT_HISTORY]
    if short:
        notes.append(
            f"the history is short, under {_SHORT_HISTORY} periods, at {listed(short)}: their mean "
            "and sd are uncertain, which no simulated interval shows"
        )
    return Diagnosis(correlation, autocorrelation, notes)


def season_advice(grid: Grid) -> list[str]:
    """A note if total sales, without their trend, are like those of a year or a week before."""
    known = ~np.isnan(grid.demand)
    usual = (np.nanmean(grid.demand, axis=1, keepdims=True) * known).sum(axis=0)
    total = np.nansum(grid.demand, axis=0) / np.where(usual, usual, np.nan)
    for length in _SEASONS.get(grid.step, ()):
        swings = total / local_level(total[None], np.ones((1, len(total))), length / 2.5)[0] - 1
        pairs = np.array([swings[length:], swings[: max(len(swings) - length, 0)]])
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        if pairs.shape[1] < max(length / 2, _FEWEST_PAIRS) or pairs.std(axis=1).min() < _SLIGHT:
            continue
        if np.corrcoef(pairs)[0, 1] > max(_ALIKE, _STANDARD_ERRORS / math.sqrt(pairs.shape[1])):
            return [
                f"sales repeat after {length} periods; levels foresee that with --season {length}"
            ]
    return []
