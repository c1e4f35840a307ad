"""Choosing how fast the levels follow demand."""

from collections.abc import Iterable

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.options import SMOOTHINGS
from fastsim.model.network import Network, demand_moves, history, per_stockpoint
from fastsim.model.policy import Policy
from fastsim.planning.calibration.fraction_limits import swing_fractions
from fastsim.planning.calibration.ladder import Ladder, Reading
from fastsim.planning.calibration.ordering_search import slowest_tried, usual_ordering
from fastsim.planning.calibration.trials import Trial, Trials
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.lots import Ordering

# A resampled history never leaves the range that it has seen, but demand that moves does. So the
# levels follow at least this fast, as far as this share of extra cost pays for it.
_PRUDENT, _PREMIUM = 0.1, 0.2
_CONVINCING = 0.1  # the extra cost of fixed levels at which they give way, if nothing moves
# Beyond this the stock is set by the history's highest values, where a fixed level looks best.
_HIGHEST_TARGET = 0.95
_TRIED_FIRST = 0.0, _PRUDENT, 0.2, 0.5  # of SMOOTHINGS
_STEEP = 1.05  # the least ratio of the costs at the last two, where no dip lies beyond


def choose_smoothing(ladder: Ladder) -> tuple[float, Reading | None]:
    """The smoothing, and a rough reading with it if the choice has given one."""
    model, network = ladder.model, ladder.model.network
    if network.usual_smoothing is not None:
        return network.usual_smoothing, None
    if network.block_length == 1:  # the past says nothing of the future
        return 0.0, None
    # On a ladder of its own, so that without a smoothing the plan is that of `calibrated`.
    modest = ladder.aimed_at(np.minimum(model.target, _HIGHEST_TARGET), priced=True)
    modest.warm_up_for(slowest_tried(ladder, SMOOTHINGS[1]))
    usual, moves = usual_ordering(ladder), demand_moves(network)
    with modest.budget.share(0.25):
        tried = _with_trials({}, _TRIED_FIRST, modest, usual)
        if not _is_plain(_costs(tried), moves):
            tried = _with_trials(tried, SMOOTHINGS, modest, usual)
    chosen = _choice(_costs(tried), moves)
    fits = chosen and not (model.target > _HIGHEST_TARGET).any()
    return chosen, tried[chosen].reading if fits else None


def _with_trials(
    tried: dict[float, Trial], smoothings: Iterable[float], ladder: Ladder, usual: Ordering
) -> dict[float, Trial]:
    """`tried`, and a trial of each further smoothing, which starts from that of the next lower."""
    tried = dict(tried)
    for a in sorted({*smoothings} - tried.keys()):
        like = tried[max(lower for lower in tried if lower < a)].reading if a else None
        tried[a] = Trials(ladder, a, like).first(error_fractions(ladder.model, a), usual)
    return tried


def _costs(tried: dict[float, Trial]) -> dict[float, float]:
    return {a: tried[a].cost for a in sorted(tried)}


def _choice(cost: dict[float, float], moves: bool) -> float:
    best = min(cost, key=cost.__getitem__)
    if not moves:
        return best if cost[0] > (1 + _CONVINCING) * cost[best] else 0.0
    affordable = (a for a in cost if a <= _PRUDENT and cost[a] <= (1 + _PREMIUM) * cost[best])
    return max([best, *affordable])


def _is_plain(cost: dict[float, float], moves: bool) -> bool:
    """Whether the smoothings that were not tried can hardly change the choice.

    Under a short season the cost rises, levels off, and falls again where the levels keep up.
    """
    costs = [cost[a] for a in cost if a >= _PRUDENT or not moves]
    rising = costs == sorted(costs) and costs[-1] > _STEEP * costs[-2]
    return rising and _choice(cost, moves) == (_PRUDENT if moves else 0)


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
