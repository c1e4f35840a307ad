"""The balanced twin: the same network on the same demand, in which negative shares stand.

A stockpoint's backlog there is p·U plus its own demand since the allocation, minus its level, where
U is the depot's shortfall. So the twin's expected shortage follows from a convolution, and a run
has only to measure how far the real shortage differs from the twin's.
"""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.samplers.outcomes import outcomes_of
from fastsim.engine.samplers.sampler import Sampler
from fastsim.model.lead_time import longest, shortest
from fastsim.model.network import Network, column
from fastsim.model.policy import Policy
from fastsim.model.schedule import horizon, lead_times, longest_way, shipping_period
from fastsim.numerics.lattice import Lattice, Outcomes, Sums

_POINTS = (1024, 4096, 16_384)
_WIDEST = 0.0006  # a half-width; this or 3% of the share short is what calibration asks for
_FINE = 0.0001  # a half-width, for which the coarsest lattice seldom does
_MOST_POINTS = 1 << 22  # over all stockpoints
_MOST_MOMENTS = 8  # of shipping, in one review period
_LONGEST_LEAD_TIME = 224  # to a stockpoint; the kernel keeps so many periods of excess
_NEGLIGIBLE = 1e-14  # a probability
# For the tables of demand, and for what the kernel's draws from them may be off.
_RELATIVE_ERROR, _LEAST_ERROR = 2e-5, 1e-9


@dataclass(frozen=True, eq=False)
class Twin:
    """Arrays of (level, row). Each is a share of the row's mean demand in a period."""

    short: Floats  # what the twin is expected to be short
    error: Floats  # the numerical error of that
    episode: Floats  # a generous size for the effect of one imbalance on the total shortage

    def minus(self, other: "Twin") -> "Twin":
        differ = self.short != other.short
        return Twin(
            self.short - other.short,
            (self.error + other.error) * differ,
            np.maximum(self.episode, other.episode) * differ,
        )


def has_twin(network: Network, policy: Policy, warmup: int, periods: int) -> bool:
    """Whether the convolution holds for this run, and is worth its time."""
    lead_time = lead_times(network, longest)
    return (
        1 < len(network) <= _MOST_POINTS // _POINTS[0]
        and not (network.depots or network.lost_sales or network.pack or network.order_multiple)
        and not policy.smoothing
        and bool((lead_time == lead_times(network, shortest)).all())
        and lead_time[:-1].max() <= _LONGEST_LEAD_TIME
        and network.review_period <= _MOST_MOMENTS * shipping_period(network)
        and warmup >= longest_way(network)
        and periods % network.review_period == 0
    )


def twin_of(
    network: Network,
    samplers: list[Sampler],
    policy: Policy,
    offsets: Floats | None,
    precision: float | None,
) -> Twin | None:
    """With each level raised by each of its `offsets`, on a lattice that suits that half-width.

    None if a demand has no known outcomes, or a tail so heavy that the error stays too large.
    """
    levels = np.array(policy.levels) + (np.zeros((1, 1)) if offsets is None else offsets)
    sizes = [points for points in _POINTS if points * len(network) <= _MOST_POINTS]
    if precision and precision < _FINE:
        sizes = sizes[1:] or sizes
    for points in sizes:
        twin = _on_a_lattice(network, samplers, policy, levels, points)
        if twin is None:
            return None
        half_width = np.minimum(precision or (0.03 * twin.short).clip(1e-6), _WIDEST)
        share = (twin.error / half_width).max()
        if share <= (0.25 if points == sizes[-1] else 0.1):
            return twin
        if share > (sizes[-1] / points) ** 2:  # the error falls with the square of the points
            break
    return None


def _on_a_lattice(
    network: Network, samplers: list[Sampler], policy: Policy, levels: Floats, points: int
) -> Twin | None:
    """The error is how far a lattice of half the points differs, plus what a kink could hide."""
    found = []
    for size in (points, points // 2):
        demands = []
        for point, sampler in zip(network.stockpoints, samplers, strict=True):
            if (demand := outcomes_of(point, sampler, size)) is None:
                return None
            demands.append(demand)
        found.append(_shortages(network, policy, levels, demands, size, kinks=size == points))
    (short, hidden), (coarse, _) = found
    mean = column(network, "mean")
    error = np.abs(short - coarse) + hidden + _RELATIVE_ERROR * np.abs(short) + _LEAST_ERROR * mean
    episode = np.broadcast_to(_episode(network, policy), short.shape)

    def as_rows(own: Floats, system: Floats) -> Floats:
        return np.column_stack([own / mean, 0 * system, system / mean.sum()])

    return Twin(
        as_rows(short, short.sum(axis=1)),
        as_rows(error, error.sum(axis=1)),
        as_rows(episode, episode.sum(axis=1)),
    )


def _episode(network: Network, policy: Policy) -> Floats:
    """A swing of its own demand, and its part of one of all demand, each with a large order."""
    mean, variance = column(network, "mean"), column(network, "sd") ** 2
    part, large = np.maximum(policy.fractions, mean / mean.sum()), 2 * variance / mean
    shared = np.sqrt(horizon(network) * variance.sum()) + large.max()
    return np.sqrt(horizon(network) * variance) + large + part * shared


def _shortages(
    network: Network,
    policy: Policy,
    levels: Floats,
    demands: list[Outcomes],
    points: int,
    kinks: bool,
) -> tuple[Floats, Floats]:
    """Those of a period at each of the `levels`, and what cut tails and `kinks` may hide."""
    period, shortfall = shipping_period(network), _shortfall(network, policy, demands, points // 2)
    fractions = np.array(policy.fractions) / sum(policy.fractions)
    short, hidden = np.zeros((2, *levels.shape))
    for k, lead_time in enumerate(lead_times(network, longest)[:-1].astype(int)):
        own = Sums([demands[k]], lead_time + period, points)
        start, end = own.over(lead_time), own.over(lead_time + period)
        cover = levels[:, k, None] - fractions[k] * shortfall.values
        unserved = end.excess(cover) - start.excess(cover)
        short[:, k] = (unserved * shortfall.weights).sum(axis=1)
        if kinks:
            at_kinks = (end.excess_error(cover) + start.excess_error(cover)) * shortfall.weights
            hidden[:, k] = np.abs(at_kinks).sum(axis=1) + shortfall.mean_error(unserved)
    hidden += fractions * shortfall.lost
    return short / period, hidden / period


def _shortfall(network: Network, policy: Policy, demands: list[Outcomes], points: int) -> Lattice:
    """U, at a shipping moment that is picked at random. It has only the points that matter."""
    reserve, lead_time = policy.order_up_to - sum(policy.levels), longest(network.depot_lead_time)
    counts = range(lead_time, lead_time + network.review_period, shipping_period(network))
    total = Sums(demands, max(counts[-1], 1), points)
    moments = [total.over(count) for count in counts]
    values = np.concatenate([moment.values for moment in moments]) - reserve
    weights = np.concatenate([moment.weights for moment in moments]) / len(moments)
    kept = np.abs(weights) > _NEGLIGIBLE
    return Lattice(
        values[kept].clip(0 if network.depot_holds_stock else -np.inf),
        weights[kept] / weights[kept].sum(),
        moments[0].exact,
        max(moment.lost for moment in moments),
    )
