"""Estimates and intervals from the spread between replications. docs/statistics.md has the why."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.engine.job import Job
from fastsim.engine.measures import COST, FILL_RATE, ON_HAND, Measure, places
from fastsim.engine.rare_events import (
    departure_bound,
    rare_bound,
    rare_measures,
    stuck_differences,
    stuck_measures,
    twin_allowance,
)
from fastsim.engine.tally import CONTROLS, MEASURED, Tally

_FEWEST_FOR_CONTROLS = 100
_PERIODS_PER_SQUARED_KURTOSIS = 100
_ONLY_THE_VALUE = np.array([1, np.nan, np.nan]).reshape(3, 1, 1, 1, 1)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Estimates and their intervals, as arrays whose last axes are (row, measure).

    The rows are the stockpoints, the central depot, the other depots, and the system. What is
    undefined is NaN.
    """

    value: Floats
    low: Floats
    high: Floats
    error: Floats  # one standard error
    rare: np.ndarray  # too few replications saw the event for `error` to be trusted
    controlled: np.ndarray
    measures: tuple[Measure, ...]

    def __getitem__(self, index: int | tuple[int | slice, ...]) -> "Estimates":
        *arrays, measures = vars(self).values()
        value, low, high, error, rare, controlled = (array[index] for array in arrays)
        return Estimates(value, low, high, error, rare, controlled, measures)

    @property
    def names(self) -> list[str]:
        return [measure.name for measure in self.measures if measure.name]

    @property
    def half_width(self) -> Floats:
        return np.maximum(self.high - self.value, self.value - self.low)


class Estimator:
    """A tally's values and standard errors, which serve intervals of any confidence."""

    def __init__(self, job: Job, tally: Tally, controls: bool) -> None:
        self._job, self._tally, n = job, tally, tally.count
        rare = rare_measures(job, tally)
        stuck = stuck_measures(job, tally) & ~rare
        alike = stuck_differences(job, tally) & ~(rare | stuck)
        usable = _usable_controls(job, n) if controls and n >= _FEWEST_FOR_CONTROLS else None
        # What the controls leave of the stock can be just the backorders, and as rare as they are.
        steady = ~(rare | stuck | alike)
        steady[..., ON_HAND] &= steady[..., FILL_RATE]
        steady[..., COST] &= steady[..., ON_HAND]
        if job.twins:
            # Where shortages are rare, so are the positions that make up most of their expectation.
            steady[..., FILL_RATE] = ~(tally.seldom() | rare)[..., FILL_RATE]
            rare[..., FILL_RATE] = False
        self._rare, self._stuck, self._alike, self._steady = rare, stuck, alike, steady
        self._value, self._error, self._fitted = _ratios(job, tally, usable, steady)

    def with_intervals(self, alpha: float) -> Estimates:
        """Intervals that each miss with probability `alpha`, for (series, rung, row, measure)."""
        job, tally, stuck, alike = self._job, self._tally, self._stuck, self._alike
        value, error, rare = self._value.copy(), self._error.copy(), self._rare.copy()
        n, variants, fitted = tally.count, len(job.variants), self._fitted
        degrees = np.maximum(n - 1 - np.arange(fitted.max() + 1), 1)
        margin = error * -special.stdtrit(degrees, alpha / 2)[fitted]
        tail = tally.tail_allowance(alpha)
        low = value - margin * (1 - np.minimum(tail, 0))
        high = value + margin * (1 + np.maximum(tail, 0))

        if twins := job.twins:
            allowance = twin_allowance(
                job, tally, self._steady[..., FILL_RATE], margin[..., FILL_RATE], alpha
            )
            error[..., FILL_RATE] += allowance / -special.ndtri(alpha / 2)
            for array, room in ((value, 0), (low, -allowance), (high, allowance)):
                array[..., FILL_RATE] += np.array([twin.short for twin in twins]) + room

        own = slice(0, variants)
        if n > 1 and rare[own].any():
            of_policies = rare.copy()
            of_policies[variants:] = False
            low[of_policies] = 0 * value[of_policies]
            high[of_policies] = rare_bound(job, tally, value, of_policies, alpha)
        if n > 1 and (steadfast := stuck | alike).any():
            bound = departure_bound(job, tally, value, steadfast, alpha)
            low[steadfast], high[steadfast] = value[steadfast] - bound, value[steadfast] + bound
        value, low, high = figures = _within_bounds(job, np.array([value, low, high]))
        if variants > 1:  # a difference lies within what its policies' intervals allow
            pairs = slice(variants, None)
            least, most = low[1:variants] - high[0], high[1:variants] - low[0]
            for end, limit in ((low, least), (high, most)):
                unsure = np.where((rare | stuck)[pairs], limit, end[pairs])
                end[pairs] = np.where(alike[pairs], end[pairs].clip(least, most), unsure)
            rare[pairs] = (alike & (high > low))[pairs]
        value, low, high = _as_reported(job, figures)
        return Estimates(value, low, high, error, rare, fitted > 0, job.measures)


def bare_estimate(job: Job, tally: Tally) -> Estimates:
    """Values and their errors, from no twin and no controls. The intervals are left NaN."""
    rare = rare_measures(job, tally)
    value, error, fitted = _ratios(job, tally, None, rare)
    value, low, high = _as_reported(job, _within_bounds(job, value * _ONLY_THE_VALUE))
    return Estimates(value, low, high, error, rare, fitted > 0, job.measures)


def _within_bounds(job: Job, figures: Floats) -> Floats:
    """Cut the policies' own figures to what they can be. Axis 0 has the value and both ends."""
    own = figures[:, : len(job.variants)]
    np.minimum(np.maximum(own, 0), [measure.ceiling for measure in job.measures], out=own)
    return figures


def _as_reported(job: Job, figures: Floats) -> Floats:
    """Such as from the share that was short to the fill rate. A difference changes its sign."""
    one = (np.arange(figures.shape[1]) < len(job.variants))[:, None, None]
    for j in (j for j, measure in enumerate(job.measures) if measure.complement):
        figures[..., j] = one - figures[..., j][[0, 2, 1]]  # the ends change places
    return figures


def _usable_controls(job: Job, count: int) -> np.ndarray:
    """Flags of (row, control). The regression is biased until a control's mean is near normal."""
    network = job.network
    periods = count * job.periods / max(network.arrays.block_length, 1)
    settled = periods >= _PERIODS_PER_SQUARED_KURTOSIS * network.kurtosis**2
    settled &= network.variance > 1e-12 * network.mean**2
    return _own_and_system(settled, settled)


def _control_means(job: Job) -> Floats:
    memory2, start = job.network.arrays.deviation_decay**2, job.variants[0].warmup
    unsettled = memory2 ** (start + 1) * (1 - memory2**job.periods) / (1 - memory2)
    deviation = job.network.variance * (job.periods - unsettled) / (1 - memory2)
    return _own_and_system(job.network.mean * job.periods, deviation)


def _own_and_system(demand: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    return np.column_stack(np.broadcast_arrays(demand, deviation, demand[-1], deviation[-1]))


@np.errstate(divide="ignore", invalid="ignore")
def _ratios(
    job: Job, tally: Tally, usable: np.ndarray | None, steady: np.ndarray
) -> tuple[Floats, Floats, np.ndarray]:
    """Each measure's total over its divisor, its standard error, and the controls fitted.

    The `usable` controls are fitted to the measures that are `steady` enough.
    """
    n, per_demand = tally.count, places(job.measures, "demand")
    total = tally.mean
    divisor = np.where(
        [m.per == "demand" for m in job.measures], tally.controls[..., :1], job.divisors
    )
    value = total / divisor

    # Demand is random too, so the error of a ratio to it is that of total − ratio · demand.
    among = tally.products[..., CONTROLS, :]
    squares, cross = tally.squares.copy(), tally.products[..., MEASURED, :].copy()
    for j in per_demand:
        ratio = value[..., j]
        squares[..., j] -= ratio * (2 * cross[..., j, 0] - ratio * among[..., 0, 0])
        cross[..., j, :] -= ratio[..., None] * among[..., 0, :]

    leverage, fitted = np.full(value.shape, 1 / n), np.zeros(value.shape, int)
    if usable is not None and usable.any():
        # Least squares by Gram-Schmidt, which drops a control that the earlier ones explain.
        miss, original = tally.controls - _control_means(job), among
        for j in range(usable.shape[-1]):
            pivot = among[..., j, j]
            fresh = usable[..., j] & (pivot > 1e-8 * original[..., j, j])
            used = fresh[..., None] & steady
            inverse = np.where(used, 1 / pivot[..., None], 0)
            slope = cross[..., j] * inverse
            value = value - slope * miss[..., j, None] / divisor
            squares = squares - slope * cross[..., j]
            leverage = leverage + miss[..., j, None] ** 2 * inverse
            fitted += used
            cross = cross - slope[..., None] * among[..., None, j, :]
            shares = among[..., j] * np.where(fresh, 1 / pivot, 0)[..., None]
            miss = miss - shares * miss[..., j, None]
            among = among - shares[..., None] * among[..., None, j, :]
    if job.network.deterministic and not any(variant.spread for variant in job.variants):
        return value, 0 * value, fitted
    variance = np.maximum(squares, 0) / (n - 1 - fitted) * leverage
    return value, np.sqrt(variance) / divisor, fitted
