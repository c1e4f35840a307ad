"""Choosing how fast the levels follow demand."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.options import SMOOTHINGS
from fastsim.model.network import Network, demand_moves, history, per_stockpoint
from fastsim.model.policy import Policy
from fastsim.planning.calibration.fraction_limits import swing_fractions
from fastsim.planning.calibration.ladder import Ladder
from fastsim.planning.calibration.ordering_search import slowest_tried, usual_ordering
from fastsim.planning.calibration.trials import Trials
from fastsim.planning.formulas.analytic_model import AnalyticModel

# A resampled history never leaves the range that it has seen, but demand that moves does. So the
# levels follow at least this fast, as far as this share of extra cost pays for it.
_PRUDENT, _PREMIUM = 0.1, 0.2
_CONVINCING = 0.1  # the extra cost of fixed levels at which they give way, if nothing moves
# Beyond this the stock is set by the history's highest values, where a fixed level looks best.
_HIGHEST_TARGET = 0.95


def choose_smoothing(ladder: Ladder) -> float:
    model = ladder.model
    if model.network.usual_smoothing is not None:
        return model.network.usual_smoothing
    if model.network.block_length == 1:  # the past says nothing of the future
        return 0.0
    # On a ladder of its own, so that without a smoothing the plan is that of `calibrated`.
    modest = ladder.aimed_at(np.minimum(model.target, _HIGHEST_TARGET), priced=True)
    usual = usual_ordering(ladder)
    modest.warm_up_for(slowest_tried(ladder, SMOOTHINGS[1]))
    cost, reading = dict[float, float](), None
    with modest.budget.share(0.25):
        for a in SMOOTHINGS:
            trial = Trials(modest, a).first(error_fractions(model, a), usual, reading)
            cost[a], reading = trial.cost, trial.reading
    best = min(cost, key=cost.__getitem__)
    if not demand_moves(model.network):
        return best if cost[0] > (1 + _CONVINCING) * cost[best] else 0.0
    affordable = (a for a in cost if a <= _PRUDENT and cost[a] <= (1 + _PREMIUM) * cost[best])
    return max([best, *affordable])


def fixed_level_notes(network: Network, policy: Policy) -> list[str]:
    """A note if fixed levels meet demand that moves. Only what is meant for that is tested."""
    meant = network.bounce or policy.method == "adaptive"
    if policy.smoothing or not meant or not demand_moves(network):
        return []
    if policy.method != "adaptive":
        remedy = "try the method 'adaptive'"
    elif network.block_length == 1:
        remedy = "'adaptive' cannot see it in single periods, so fit the history again"
    else:
        remedy = "following it would have cost much more stock, so fit and plan again often"
    return [f"this demand moves, so fixed levels may miss their targets in future; {remedy}"]


def error_fractions(model: AnalyticModel, smoothing: float) -> Floats:
    """Fractions in proportion to the error of one period's forecast, or without any to the sd."""
    if not smoothing or not model.sd.any():
        return swing_fractions(model, model.sd)
    errors = model.sd * np.sqrt(2 / (2 - smoothing))  # for independent periods
    resampled = [point.distribution == "history" for point in model.network.stockpoints]
    if any(resampled) and model.network.block_length > 1:
        values = history(model.network)
        missed = values - values.mean(axis=1, keepdims=True)
        # The forecast is a convolution with falling weights. scipy.signal takes a second to import.
        size, periods = 2 * values.shape[1], np.arange(values.shape[1])
        weights = smoothing * (1 - smoothing) ** periods
        smoothed = np.fft.irfft(np.fft.rfft(missed, size) * np.fft.rfft(weights, size))
        missed[:, 1:] -= smoothed[:, periods[:-1]]
        scale = (model.mean / per_stockpoint(model.network, "mean"))[resampled]
        errors[resampled] = np.sqrt((missed**2).mean(axis=1)) * scale
    return swing_fractions(model, errors)
