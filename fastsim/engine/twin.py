"""The balanced twin: the same network on the same demand, in which negative shares stand.

A stockpoint's position there is its level minus p·U, where U is the depot's shortfall. So the
twin's mean shortage follows from a convolution, and a run has only to measure how far the real
positions make it differ. It reads that from `shortage_curves`, and does not wait for the demand.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.shortage_curves import Curve, lay_out_curves
from fastsim.model.lead_time import longest
from fastsim.model.network import Network, per_stockpoint
from fastsim.model.policy import Policy
from fastsim.model.samplers.outcomes import outcomes_of
from fastsim.model.samplers.sampler import Sampler
from fastsim.model.schedule import horizon, lead_times, longest_way, shipping_period
from fastsim.model.shortcuts import TWIN
from fastsim.numerics.lattice import Lattice, Outcomes, Sums
from fastsim_kernels import layout
from fastsim_kernels.layout import NEGLIGIBLE

_POINTS = (1024, 4096, 16_384)
_WIDEST = 0.0006  # a half-width; this or 3% of the share short is what calibration asks for
_FINE = 0.0001  # a half-width, for which the coarsest lattice seldom does
_MOST_POINTS = 1 << 22  # over all stockpoints
_MOST_MOMENTS = 8  # of shipping, in one review period
_NEGLIGIBLE = 1e-14  # a probability
# For the tables of demand, and for what the kernel's draws from them may be off.
_RELATIVE_ERROR, _LEAST_ERROR = 2e-5, 1e-9


@dataclass(frozen=True, eq=False)
class Twin:
    """A policy's twin, as arrays of (rung, row) in shares of the row's mean demand in a period."""

    short: Floats  # what the twin is expected to be short
    error: Floats  # the numerical error of that
    episode: Floats  # a generous size for the effect of one imbalance on the total shortage
    curves: layout.Curves

    def minus(self, other: "Twin", differ: bool) -> "Twin":
        """The twin of a difference. Unless the policies `differ`, the two runs agree to the bit."""
        return Twin(
            self.short - other.short,
            (self.error + other.error) * differ,
            np.maximum(self.episode, other.episode) * differ,
            self.curves,
        )


def has_twin(network: Network, policy: Policy, warmup: int, periods: int) -> bool:
    """Whether the convolution holds for this run, and is worth its time."""
    return (
        1 < len(network) <= _MOST_POINTS // _POINTS[0]
        and TWIN.applies(network, policy)
        and network.review_period <= _MOST_MOMENTS * shipping_period(network)
        and warmup >= longest_way(network)
        and periods % network.review_period == 0
    )


class Twins:
    """Makes the twins of one network. Its convolutions take a while, and serve every policy."""

    def __init__(self, network: Network, samplers: list[Sampler]) -> None:
        self._network, self._samplers = network, samplers
        self._made: dict[int, _Convolutions | None] = {}

    def of(self, policy: Policy, offsets: Floats | None, precision: float | None) -> Twin | None:
        """A policy's twin at the rungs with these `offsets`, on a lattice that suits `precision`.

        None if a demand has no known outcomes, or a tail so heavy that the error stays too large.
        """
        levels = np.array(policy.levels) + (np.zeros((1, 1)) if offsets is None else offsets)
        sizes = [points for points in _POINTS if points * len(self._network) <= _MOST_POINTS]
        if precision and precision < _FINE:
            sizes = sizes[1:] or sizes
        for points in sizes:
            twin = self._on_a_lattice(policy, levels, points)
            if twin is None:
                return None
            half_width = np.minimum(precision or (0.03 * twin.short).clip(1e-6), _WIDEST)
            share = (twin.error / half_width).max()
            if share <= (0.25 if points == sizes[-1] else 0.1):
                return twin
            if share > (sizes[-1] / points) ** 2:  # the error falls with the square of the points
                break
        return None

    def _on_a_lattice(self, policy: Policy, levels: Floats, points: int) -> Twin | None:
        """The twin. Its error is how far half the points differ, and what kinks could hide."""
        fine = self._convolutions(points, rough=False)
        coarse = fine and self._convolutions(points // 2, rough=True)
        if fine is None or coarse is None:
            return None
        short, hidden = fine.shortages(policy, levels)
        mean = per_stockpoint(self._network, "mean")
        # A share that is hardly negative for the network goes unnoted, but may be much for a tiny
        # stockpoint.
        rough, lowered = (
            coarse.shortages(policy, levels - by)[0] for by in (0, NEGLIGIBLE * mean.sum())
        )
        error = np.abs(short - rough) + np.abs(lowered - rough) + hidden
        error += _RELATIVE_ERROR * np.abs(short) + _LEAST_ERROR * mean
        episode = np.broadcast_to(_episode(self._network, policy), short.shape)

        def as_rows(own: Floats) -> Floats:
            system = own.sum(axis=1)
            return np.column_stack([own / mean, 0 * system, system / mean.sum()])

        return Twin(as_rows(short), as_rows(error), as_rows(episode), fine.prepared)

    def _convolutions(self, points: int, rough: bool) -> "_Convolutions | None":
        if points not in self._made:
            self._made[points], demands = None, []
            for point, sampler in zip(self._network.stockpoints, self._samplers, strict=True):
                if (demand := outcomes_of(point, sampler, points)) is None:
                    return None
                demands.append(demand)
            self._made[points] = _Convolutions(self._network, demands, points, rough)
        return self._made[points]


def _episode(network: Network, policy: Policy) -> Floats:
    """A generous effect of one imbalance: swings of own and shared demand, with large orders."""
    mean, variance = per_stockpoint(network, "mean"), per_stockpoint(network, "sd") ** 2
    part, large = np.maximum(policy.fractions, mean / mean.sum()), 2 * variance / mean
    shared = np.sqrt(horizon(network) * variance.sum()) + large.max()
    return np.sqrt(horizon(network) * variance) + large + part * shared


class _Convolutions:
    """Each stockpoint's curve, and the demand that the depot has not been able to replace yet."""

    def __init__(self, network: Network, demands: list[Outcomes], points: int, rough: bool) -> None:
        self._rough = rough
        self._holds_stock, self._period = network.depot_holds_stock, shipping_period(network)
        *own, central = lead_times(network, longest).astype(int)
        self._curves = [
            Curve(demand, lead_time, self._period, points, rough)
            for demand, lead_time in zip(demands, own, strict=True)
        ]
        counts = range(central, central + network.review_period, self._period)
        self._unreplaced = _at_a_random_moment(demands, counts, points // 2)

    @cached_property
    def prepared(self) -> layout.Curves:
        return lay_out_curves(self._curves)

    def shortages(self, policy: Policy, levels: Floats) -> tuple[Floats, Floats]:
        """A period's shortages at each of the `levels`, and what cut tails and kinks may hide."""
        unreplaced, fractions = self._unreplaced, np.array(policy.fractions) / sum(policy.fractions)
        shortfall = unreplaced.values - (policy.order_up_to - sum(policy.levels))
        if self._holds_stock:
            shortfall = shortfall.clip(0)
        short, hidden = np.zeros((2, *levels.shape))
        for k, curve in enumerate(self._curves):
            positions = levels[:, k, None] - fractions[k] * shortfall
            unserved = curve.at(positions)
            short[:, k] = (unserved * unreplaced.weights).sum(axis=1)
            if not self._rough:
                at_kinks = curve.error_at(positions) * np.abs(unreplaced.weights)
                hidden[:, k] = at_kinks.sum(axis=1) + unreplaced.mean_error(unserved)
        hidden += fractions * unreplaced.lost
        return short / self._period, hidden / self._period


def _at_a_random_moment(demands: list[Outcomes], counts: range, points: int) -> Lattice:
    """All demand over one of these `counts` of periods, on only the points that matter."""
    total = Sums(demands, max(counts[-1], 1), points)
    moments = [total.over(count) for count in counts]
    values = np.concatenate([moment.values for moment in moments])
    weights = np.concatenate([moment.weights for moment in moments]) / len(moments)
    kept = np.abs(weights) > _NEGLIGIBLE
    lost = max(moment.lost for moment in moments)
    return Lattice(values[kept], weights[kept] / weights[kept].sum(), moments[0].exact, lost)
