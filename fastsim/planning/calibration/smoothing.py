"""Choosing how fast the levels follow demand."""

from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.network import history
from fastsim.numerics.dependence import dependence
from fastsim.planning.calibration.ladder import Ladder
from fastsim.planning.calibration.trials import first_trial, least_stock
from fastsim.planning.formulas.exposure import Exposure
from fastsim.planning.formulas.linear import linear, sd_fractions

_CANDIDATES = (0.0, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.8)
# A resampled history never leaves the range that it has seen, but demand that moves does. So the
# levels follow at least this fast, as far as this share of extra stock pays for it.
_PRUDENT, _PREMIUM = 0.1, 0.1


def choose_smoothing(ladder: Ladder) -> float:
    exposure = ladder.exposure
    if exposure.network.block_length == 1:  # the past says nothing of the future
        return 0.0
    ladder.warm_up_for(replace(linear(exposure), smoothing=_CANDIDATES[1]))
    trials = [first_trial(ladder, error_fractions(exposure, a), a) for a in _CANDIDATES]
    best = least_stock(trials)
    affordable = [t.policy.smoothing for t in trials if t.stock <= (1 + _PREMIUM) * best.stock]
    if not dependence(history(exposure.network)).moves:
        return 0.0 if 0.0 in affordable else best.policy.smoothing
    return max([best.policy.smoothing, *(a for a in affordable if a <= _PRUDENT)])


def error_fractions(exposure: Exposure, smoothing: float) -> Floats:
    """In proportion to the error of the forecast for one period, which for none is the sd."""
    if not smoothing or not exposure.sd.any():
        return sd_fractions(exposure)
    errors = exposure.sd * np.sqrt(2 / (2 - smoothing))  # for independent periods
    resampled = [point.distribution == "history" for point in exposure.network.stockpoints]
    if any(resampled) and exposure.network.block_length > 1:
        from scipy.signal import lfilter

        swings = history(exposure.network) - exposure.mean[resampled, None]
        errors[resampled] = np.sqrt((lfilter([1, -1], [1, smoothing - 1], swings) ** 2).mean(1))
    return errors / errors.sum()
