"""Whether series depend on their own past: a permutation test on their ranks.

Whole periods are shuffled, so the test is exact for any distribution, and for any correlation
between the series. The shuffles are seeded, so the same series always get the same answer.
"""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats

_SHUFFLES = 199  # independent periods beat them all once in 200 times
_FEWEST_PERIODS, _MOST_PERIODS = 8, 4000
_MOST_CELLS = 40_000
_MOST_LAGS = 60
_DECAYS = (0.0, 0.8, 0.94)  # of the weight from one lag to the next; the middle one is the drift's
_NOTABLE_DRIFT = 0.05


@dataclass(frozen=True)
class Dependence:
    found: bool
    moves: bool  # the recent past foretells the level, as with a trend or a long season


def dependence(series: Floats) -> Dependence:
    """`series` is (series, period), with NaN for what is unknown."""
    scores = _scores(series[:, -_MOST_PERIODS:])
    if not len(scores) or scores.shape[1] < _FEWEST_PERIODS:
        return Dependence(found=False, moves=False)
    periods, rng = scores.shape[1], np.random.default_rng(0)
    weights = np.array(_DECAYS)[:, None] ** np.arange(min(periods // 3, _MOST_LAGS))
    weights /= weights.sum(axis=1, keepdims=True)
    orders = [np.arange(periods), *(rng.permutation(periods) for _ in range(_SHUFFLES))]
    signs = np.array([_signs(scores[:, order], weights) for order in orders])
    spread = signs.std(axis=0)
    strongest = ((signs - signs.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)).max(axis=1)
    found = bool(strongest[0] > strongest[1:].max() + 1e-9)

    drift, steepest = signs[0, 1], signs[:, len(_DECAYS)]
    return Dependence(found, found and bool(drift > _NOTABLE_DRIFT or steepest.argmax() == 0))


def _scores(series: Floats) -> Floats:
    """Standardised ranks of the largest series that vary, and 0 where they are unknown."""
    known = ~np.isnan(series)
    scores = []
    for row in np.argsort(-np.nansum(series, axis=1), kind="stable"):
        values = series[row, known[row]]
        ordered = np.sort(values)
        if len(values) and ordered[0] < ordered[-1]:
            ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
            scores.append(np.zeros(series.shape[1]))
            scores[-1][known[row]] = (ranks - ranks.mean()) / ranks.std()
        if len(scores) * series.shape[1] >= _MOST_CELLS:
            break
    return np.array(scores)


def _signs(scores: Floats, weights: Floats) -> list[float]:
    """Of dependence: shared over short and long lags, in one series alone, and in a cycle."""
    periods, lags = scores.shape[1], weights.shape[1]
    size = 1 << (periods + lags).bit_length()
    power = np.abs(np.fft.rfft(scores, size)) ** 2
    correlations = np.fft.irfft(power, size)[:, 1 : lags + 1] / periods
    shared = correlations.mean(axis=0)
    alone = (correlations * weights[1]).sum(axis=1).max()
    return [*(shared * weights).sum(axis=1), alone, (shared**2).sum()]
