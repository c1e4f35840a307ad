"""What series learn from each other about their errors: their size, and how long they last."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.options import SMOOTHINGS

_STEADY = 1e-9
_START = 12  # known periods, whose mean is the first forecast


def pooled(draws: Floats) -> Floats:
    """Each location's draws, moved towards the spread of all. They keep their mean and order.

    They move all the way if chance explains why the locations' spreads differ, and hardly at all
    if it explains little of that.
    """
    mean = np.nanmean(draws, axis=1, keepdims=True)
    relative, result = draws / mean, draws.copy()
    spread = np.nanstd(relative, axis=1, keepdims=True)
    if len(draws) < 2 or spread.min() < _STEADY:
        return draws
    kurtosis = np.nanmean(((relative - 1) / spread) ** 4)
    by_chance = (kurtosis - 1) / (4 * (~np.isnan(draws)).sum(axis=1).mean())
    by_chance *= 1 + np.sqrt(2 / (len(draws) - 1))  # and one standard error of that variance
    weight = by_chance / max(np.log(spread).var(ddof=1), by_chance, _STEADY)
    common = relative[~np.isnan(relative)]
    for row, own, size in zip(result, relative, mean, strict=True):
        seen = ~np.isnan(own)
        ordered = np.sort(own[seen])
        ranks = ordered.searchsorted(own[seen]) + ordered.searchsorted(own[seen], "right")
        shared = np.quantile(common, ranks / (2 * len(ordered)))
        row[seen] = size * ((1 - weight) * own[seen] + weight * shared / shared.mean())
    return result


def smoothing_losses(sales: Floats, factors: Floats, ahead: int) -> Floats:
    """For each smoothing, the logarithm of the error of its forecasts over `ahead` periods.

    Errors are absolute, as costs are, and divided by the root of each series' mean.
    """
    seen = ~np.isnan(sales)
    sold, factors = np.where(seen, sales, 0), factors * seen
    start = seen.cumsum(axis=1) <= _START
    first = (sold * start).sum(axis=1) / (factors * start).sum(axis=1).clip(1e-300)
    forecast, weight = np.tile(first, (len(SMOOTHINGS), 1)), np.array(SMOOTHINGS)[:, None]
    scale = np.sqrt(sold.sum(axis=1) / seen.sum(axis=1).clip(1)).clip(1e-300)
    losses = np.zeros(len(SMOOTHINGS))
    for t, (demand, factor) in enumerate(zip(sold.T, factors.T, strict=True)):
        coming, covered = (values[:, t : t + ahead].sum(axis=1) for values in (sold, factors))
        losses += np.abs(coming - forecast * covered) @ (~start[:, t] / scale)
        forecast += weight * (demand - factor * forecast) / np.maximum(factor, 1)
    return np.log(losses + 1e-300)
