"""Where a network breaks what the formulas assume, other than by imbalance."""

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.model.network import Network, names_where
from fastsim.model.policy import Policy
from fastsim.model.scipy_law import asking_scipy, quantile_functions
from fastsim.model.shortcuts import FORMULAS
from fastsim.model.stockpoint import Stockpoint
from fastsim.planning.formulas.analytic_model import AnalyticModel

_NOTABLE = 0.015  # in fill rate
_SKEWS = 0.01, 1000  # the least and the most that is fitted


def assumption_notes(network: Network, policy: Policy) -> list[str]:
    if not FORMULAS.applies(network, policy):
        return []
    notes = []
    resampled = sum(point.distribution == "history" for point in network.stockpoints)
    if resampled > 1 or network.block_length > 1:
        notes.append(
            "predictions and the analytic methods assume that demand is independent across "
            "stockpoints and periods, which a history need not be; rely on the simulated figures"
        )
    elif names := names_where(network, _third_moment_effect(network, policy) > _NOTABLE):
        notes.append(
            f"two moments describe the demand over the lead time badly at {names}, so predictions "
            "and the analytic methods are off there even without imbalance; rely on the simulated "
            "figures"
        )
    return notes


def _third_moment_effect(network: Network, policy: Policy) -> Floats:
    """How far each predicted fill rate moves if Y1 and Y2 are given their true skew."""
    # The fit was made for demand like a gamma's, over a fixed time.
    unusual = [
        point.distribution not in ("gamma", "two-moment") or not isinstance(point.lead_time, int)
        for point in network.stockpoints
    ]
    if not any(unusual):
        return np.zeros(len(unusual))
    model = AnalyticModel(network)
    supply = model.supply_under(policy)
    cover = (policy.levels + model.beyond_level(supply))[:, None]
    mean, variance = model.moments(np.array(policy.fractions), supply)
    demand = np.array([_third_moment(point) for point in model.network.stockpoints])

    def fill_rate(third: Floats) -> Floats:
        start, end = _excess(mean, np.sqrt(variance), third, cover)
        return (1 - (end - start).mean(axis=-1) / model.cycle_demand).clip(0, 1)

    with np.errstate(all="ignore"):
        fitted = fill_rate(2 * variance**2 / mean)  # a gamma's, like the two-moment fit's
        return np.array(unusual) * np.abs(fill_rate(model.third_moments(supply, demand)) - fitted)


def _excess(mean: Floats, sd: Floats, third: Floats, x: Floats) -> Floats:
    """E(Y − x)⁺ for a gamma that is shifted, and mirrored if need be, to have these moments."""
    side = np.where(third < 0, -1, 1)
    shape = 4 / np.clip(np.abs(third) / sd**3, *_SKEWS) ** 2
    scale = sd / np.sqrt(shape)
    at = shape + side * (x - mean) / scale
    beyond = shape * special.gammaincc(shape + 1, at.clip(0))
    beyond -= at * special.gammaincc(shape, at.clip(0))
    return np.where(sd > 0, scale * beyond + (side < 0) * (mean - x), np.maximum(mean - x, 0))


def _third_moment(point: Stockpoint) -> float:
    """The central third moment of a period's demand."""
    mean, variance = point.mean, point.sd**2
    if point.values is not None:
        return float(((np.array(point.values) - mean) ** 3).mean())
    if not isinstance(point.distribution, str):
        return _scipy_skew(point) * point.sd**3
    if point.zero_probability is not None:
        second, size = mean**2 + variance, mean / (1 - point.zero_probability)
        return second * (2 * second / mean - size) - 3 * mean * variance - mean**3
    cv2, gamma = variance / mean**2, 2 * variance**2 / mean
    return {
        "poisson": mean,
        "negative-binomial": gamma - variance,
        "lognormal": gamma * (3 + cv2) / 2,
        "normal": gamma * 0.75 * cv2 / (cv2 + 0.1),  # roughly; its skew comes from the cut at zero
    }.get(point.distribution, gamma)


def _scipy_skew(point: Stockpoint) -> float:
    """The skew, from a few quantiles, since SciPy's own moments can take long or be infinite."""
    normal = np.linspace(-3, 4, 36)
    with asking_scipy():
        values = quantile_functions(point.distribution)[0](special.ndtr(normal))
    cubes = ((values - point.mean) / point.sd) ** 3
    return float(np.average(np.nan_to_num(cubes), weights=np.exp(-(normal**2) / 2)))
