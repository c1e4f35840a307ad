"""Whether series depend on their own past: a permutation test on their ranks.

Whole periods are shuffled, so the test holds for any distribution, and for any correlation
between the series. The shuffles are seeded, so the same series always get the same answer.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats, Integers

_SHUFFLES = 199  # independent periods beat them all once in 200 times
_FEWEST_PERIODS, _MOST_PERIODS = 8, 4000
_MOST_CELLS = 40_000
_MOST_LAGS = 60
_DECAYS = (0.0, 0.8, 0.94)  # of the weight from one lag to the next; the middle one is the drift's
_NOTABLE_DRIFT = 0.05
_FEWEST_CYCLES, _FALSE_CYCLE = 4, 0.001


@dataclass(frozen=True)
class Dependence:
    found: bool
    moves: bool  # the recent past foretells the level, as with a trend or a long season


def dependence(series: Floats) -> Dependence:
    """Test whether the series depend on their past. They are (series, period), NaN if unknown."""
    scores = _scores(series[:, ~np.isnan(series).all(axis=0)][:, -_MOST_PERIODS:])
    if not len(scores) or scores.shape[1] < _FEWEST_PERIODS:
        return Dependence(found=False, moves=False)
    periods = scores.shape[1]
    weights = np.array(_DECAYS)[:, None] ** np.arange(min(periods // 3, _MOST_LAGS))
    weights /= weights.sum(axis=1, keepdims=True)
    orders = _orders(periods)
    parts = np.array_split(orders, min(len(orders) * scores.size // _MOST_CELLS + 1, len(orders)))
    signs = np.concatenate([_signs(scores[:, part].swapaxes(0, 1), weights) for part in parts])
    spread = signs.std(axis=0)
    strongest = ((signs - signs.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)).max(axis=1)
    found = bool(strongest[0] > strongest[1:].max() + 1e-9)

    drift, slowest, steepest = signs[0, 1], signs[:, 2], signs[:, 3]
    moves = drift > _NOTABLE_DRIFT or slowest.argmax() == 0 or steepest.argmax() == 0
    return Dependence(found, found and bool(moves))


def has_cycle(series: Floats, length: int) -> bool:
    """Whether the place in a cycle of this length matters: Friedman's test, without the trend."""
    cycles = (len(series) - length + 1) // length
    if length < 2 or cycles < _FEWEST_CYCLES:
        return False
    sums = np.append(0, np.cumsum(series))
    level = (sums[length:] - sums[:-length]) / length
    rest = (series[length // 2 :][: len(level)] - level)[: cycles * length].reshape(cycles, length)
    rest = rest + 1e-9 * series.mean() * np.random.default_rng(0).random(rest.shape)  # breaks ties
    ranks = rest.argsort(axis=1).argsort(axis=1).mean(axis=0)
    return bool(special.chdtrc(length - 1, 12 * cycles * ranks.var() / (length + 1)) < _FALSE_CYCLE)


@lru_cache(1)  # the items of an assortment mostly have one length
def _orders(periods: int) -> Integers:
    """The periods in their own order, and then in each shuffle."""
    rng = np.random.default_rng(0)
    return np.array([np.arange(periods), *(rng.permutation(periods) for _ in range(_SHUFFLES))])


def _scores(series: Floats) -> Floats:
    """Standardised ranks of the largest series that vary, and NaN where they are unknown."""
    known = ~np.isnan(series)
    scores = []
    for row in np.argsort(-np.nansum(series, axis=1), kind="stable"):
        values = series[row, known[row]]
        ordered = np.sort(values)
        if len(values) and ordered[0] < ordered[-1]:
            ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
            scores.append(np.full(series.shape[1], np.nan))
            scores[-1][known[row]] = (ranks - ranks.mean()) / ranks.std()
        if len(scores) * series.shape[1] >= _MOST_CELLS:
            break
    return np.array(scores)


def _signs(scores: Floats, weights: Floats) -> Floats:
    """Return the test statistics: shared over short and long lags, in one series, in a cycle.

    The scores are (shuffle, series, period), and the statistics have a row for each shuffle.
    """
    periods, lags = scores.shape[-1], weights.shape[1]
    known = ~np.isnan(scores)
    # A late opening leaves more pairs than its shuffles do, and would vary more if not scaled.
    pairs = periods if known.all() else _lagged_sums(known.astype(float), lags).round().clip(1)
    correlations = _lagged_sums(np.where(known, scores, 0), lags) / np.sqrt(pairs * periods)
    shared = correlations.mean(axis=1)
    alone = (correlations * weights[1]).sum(axis=-1).max(axis=1)
    return np.column_stack([(shared[:, None] * weights).sum(axis=-1), alone, (shared**2).sum(1)])


def _lagged_sums(rows: Floats, lags: int) -> Floats:
    size = 1 << (rows.shape[-1] + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(rows, size)) ** 2, size)[..., 1 : lags + 1]
