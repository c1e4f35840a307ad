"""Large orders: demand beyond a stockpoint's cutoff moves to the one that `overflow_to` names."""

from collections.abc import Sequence

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located, shown, suggestion
from fastsim.model.distribution import without_demand
from fastsim.model.stockpoint import Stockpoint

_POINTS = 1 << 16  # which puts the moments within about a millionth


def overflows(points: Sequence[Stockpoint]) -> dict[int, int]:
    """For each stockpoint with a cutoff, the one that takes the rest. Checks that this can be."""
    place, found = {point.name: k for k, point in enumerate(points)}, {}
    for k, point in enumerate(points):
        if (name := point.overflow_to) is not None:
            with located(f"stockpoint {shown(point.name)}"):
                if name not in place:
                    told = suggestion(name, [*place])
                    raise InputError(f"overflow_to names no stockpoint: {shown(name)}; {told}")
                if points[place[name]].cutoff:
                    raise InputError(f"its overflow goes to {shown(name)}, which has a cutoff too")
            found[k] = place[name]
    for k in {k for k, point in enumerate(points) if not point.mean} - {*found.values()}:
        with located(f"stockpoint {shown(points[k].name)}"):
            raise without_demand()
    return found


def after_the_move(points: Sequence[Stockpoint], demand: Floats) -> Floats:
    """Demand as (stockpoint, period), with the overflow where it goes."""
    moved = demand.copy()
    for k, taker in overflows(points).items():
        moved[k] = np.minimum(demand[k], points[k].cutoff or np.inf)
        moved[taker] += np.nan_to_num(demand[k] - moved[k])
    return moved


def moments_after_the_move(points: Sequence[Stockpoint]) -> tuple[Floats, Floats]:
    """Each stockpoint's mean and sd, for a factor of 1. Overflows count as independent."""
    mean, variance = np.array([(point.mean, point.sd**2) for point in points]).T.copy()
    profiles = [np.array(point.profile or (1.0,)) for point in points]
    takers = overflows(points)
    for k, taker in takers.items():
        mean[k] = variance[k] = 0
        for j, (part_mean, part_variance) in zip((k, taker), _parts(points[k]), strict=True):
            mean[j] += part_mean / profiles[j].mean()
            variance[j] += part_variance / (profiles[j] ** 2).mean()
    for taker in (taker for taker in takers.values() if mean[taker] < limits.SMALLEST_MEAN):
        raise InputError(
            f"stockpoint {shown(points[taker].name)} has no demand, since next to none lies beyond "
            "the cutoffs; lower them, or leave it out"
        )
    return mean, np.sqrt(variance)


def _parts(point: Stockpoint) -> Floats:
    """The mean and the variance of what it keeps, and of its overflow, over a whole profile."""
    from fastsim.model.samplers.outcomes import own_outcomes  # its tables need SciPy

    outcomes = own_outcomes(point, _POINTS)
    factors, times = np.unique(point.profile or (1.0,), return_counts=True)
    found = np.zeros((2, 2))
    for factor, share in zip(factors, times / times.sum(), strict=True):
        kept = np.minimum(factor * outcomes.values, point.cutoff or np.inf)
        for row, part in zip(found, (kept, factor * outcomes.values - kept), strict=True):
            mean = (outcomes.weights * part).sum() if np.ptp(part) else part[0]
            row += share * mean, share * (outcomes.weights * (part - mean) ** 2).sum()
    return found
