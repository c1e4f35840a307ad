"""The analytic model, which assumes no imbalance. Bracketed numbers are the paper's equations.

A stockpoint with fraction p faces Y1 = p·V + its own demand over L_k periods when a shipment
arrives, and Y2, the same over one more shipping period, before the next does. It meets them with
its cover x = a_k + p·offset. V and the offset are its supplier's, from `shortfall`. In the paper's
network they are all demand over L periods, and S − Σa.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.lead_time import effective_moments, mean_drawn
from fastsim.model.network import Network, per_stockpoint, tree_of, usual_mean, usual_sd
from fastsim.model.policy import Policy, levels_and_fractions, reserves_of
from fastsim.model.schedule import periods_covered, shipping_period
from fastsim.model.shortcuts import is_the_papers
from fastsim.numerics.roots import find_roots
from fastsim.numerics.two_moment import Mixture, fit_two_moments, probability_less
from fastsim.planning.formulas.lots import Ordering
from fastsim.planning.formulas.shortfall import Shortfalls, Supply

_COVERS_KEPT = 16
_MOST_COUNTS = 8  # of the periods between two shipments, at which the cost is worked out


def any_target(target: Floats) -> bool:
    """Whether any stockpoint has a fill-rate target. One without has NaN."""
    return not np.isnan(target).all()


class AnalyticModel:
    """The formulas of one network. `fractions` have the stockpoints on their last axis.

    A `supply` may be left out for the paper's network, where no policy changes V.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.tree = network, tree_of(network)
        self.mean, self.sd = usual_mean(network), usual_sd(network)
        self.target = per_stockpoint(network, "target")
        self.shortfalls = Shortfalls(network)
        # By location, what a profile adds on average to a stated reserve, or a stockpoint's level.
        more = self.mean - per_stockpoint(network, "mean")
        self.usual_moves = periods_covered(network) * self.tree.below(more)
        self._period, self._supplier = shipping_period(network), self.tree.supplier[: len(network)]
        self.lead_time, self._lead_variance, self._lead_third = np.array(
            [effective_moments(point.lead_time, self._period) for point in network.stockpoints]
        ).T
        self.cycle_demand = self._period * self.mean
        self.own_demand = (self.lead_time + self._period) * self.mean  # the paper's v_k
        self._depot_lead_time = mean_drawn(network.depot_lead_time)
        self.depot_demand = self._depot_lead_time * float(self.mean.sum())
        self._start_variance = self.lead_time * self.sd**2 + self._lead_variance * self.mean**2
        self._covers: dict[bytes, Floats] = {}

    @cached_property
    def _papers_supply(self) -> Supply:
        return self.shortfalls.with_reserves(np.ones(len(self.tree)), np.zeros(len(self.tree)))

    def supply_under(self, policy: Policy) -> Supply:
        _, fractions = levels_and_fractions(policy, self.network)
        shortfalls = self.shortfalls.under(Ordering.of(policy))
        return shortfalls.with_reserves(
            fractions, reserves_of(policy, self.network) + self.usual_moves
        )

    def moments(self, fractions: Floats, supply: Supply | None = None) -> tuple[Floats, Floats]:
        """Means and variances, with Y1 and Y2 on a first axis and shipping moments on a last."""
        return self._after(np.array([0, self._period]), fractions, supply or self._papers_supply)

    def _after(self, periods: Floats, fractions: Floats, supply: Supply) -> tuple[Floats, Floats]:
        p, own = fractions[..., None], self.mean[:, None]
        mean = p * supply.mean[self._supplier] + self.lead_time[:, None] * own
        variance = p**2 * supply.variance[self._supplier] + self._start_variance[:, None]
        return (
            np.array([mean + count * own for count in periods]),
            np.array([variance + count * self.sd[:, None] ** 2 for count in periods]),
        )

    def third_moments(self, supply: Supply, demand: Floats) -> Floats:
        """The central third moments of Y1 and Y2, from those of one period's `demand`."""
        if is_the_papers(self.network):
            above = self._depot_lead_time * demand.sum()
        else:  # a gamma's
            above = (2 * supply.variance**2 / np.maximum(supply.mean, 1e-100))[self._supplier]
        own = self.lead_time * demand
        own += 3 * self._lead_variance * self.mean * self.sd**2 + self._lead_third * self.mean**3
        start = supply.fractions[: len(own), None] ** 3 * above + own[:, None]
        return np.array([start, start + self._period * demand[:, None]])

    def beyond_level(self, supply: Supply) -> Floats:
        """The cover minus the level."""
        return supply.fractions[: len(self.mean)] * supply.offset[self._supplier]

    def fill_rate(self, policy: Policy) -> Floats:
        """Each stockpoint's fill rate, by [7]."""
        supply = self.supply_under(policy)
        demand = fit_two_moments(*self.moments(np.array(policy.fractions), supply))
        return self._fill_rate(demand, policy.levels + self.beyond_level(supply)).clip(0, 1)

    def _fill_rate(self, demand: Mixture, cover: Floats) -> Floats:
        start, end = demand.excess(cover[..., None])
        return 1 - (end - start).sum(axis=-1) / start.shape[-1] / self.cycle_demand

    def cover(self, fractions: Floats, supply: Supply | None = None) -> Floats:
        """The x at which [7] gives each target; 0 where there is none."""
        mean, variance = self.moments(fractions, supply)
        demand, target = fit_two_moments(mean, variance), np.fmax(self.target, 0)
        return self._root(lambda x: self._fill_rate(demand, x), target, mean, variance)

    def wanted_levels(self, supply: Supply) -> Floats:
        """The cheapest levels that meet the targets. A search often asks for the same again."""
        key = b"".join(a.tobytes() for a in (supply.fractions, supply.mean, supply.variance))
        if key not in self._covers:
            if len(self._covers) >= _COVERS_KEPT:
                self._covers.clear()
            self._covers[key] = self._wanted_cover(supply)
        return self._covers[key] - self.beyond_level(supply) - self.usual_moves[: len(self.mean)]

    def _wanted_cover(self, supply: Supply) -> Floats:
        fractions = supply.fractions[: len(self.mean)]
        cover = self.cover(fractions, supply) if any_target(self.target) else 0 * fractions
        if (shortage_cost := per_stockpoint(self.network, "shortage_cost")).any():
            cover = np.maximum(cover, self._cheapest_cover(fractions, supply, shortage_cost))
        return cover

    def _cheapest_cover(self, fractions: Floats, supply: Supply, shortage_cost: Floats) -> Floats:
        """The newsvendor's cover: a period ends with stock in a share b / (b + h) of the cases."""
        holding_cost = per_stockpoint(self.network, "holding_cost")
        share = (shortage_cost / np.maximum(shortage_cost + holding_cost, 1e-300)).clip(
            max=1 - 1e-9
        )
        periods = np.linspace(1, self._period, min(self._period, _MOST_COUNTS))
        mean, variance = self._after(periods, fractions, supply)
        demand = fit_two_moments(mean, variance)

        def in_stock(cover: Floats) -> Floats:
            x = cover[:, None]
            return np.where(demand.constant, mean <= x, demand.below(x)).mean(axis=(0, -1))

        return self._root(in_stock, share, mean, variance)

    def _root(
        self, service: Callable[[Floats], Floats], wanted: Floats, mean: Floats, variance: Floats
    ) -> Floats:
        """The cover at which a share rises through the `wanted` one."""

        def surplus(cover: Floats) -> Floats:
            # What is short falls about exponentially, so this is nearly straight.
            return np.log((1 - wanted) / np.maximum(1 - service(cover), 1e-17))

        end = mean[-1].max(axis=-1)
        width = 3 * np.sqrt(variance[-1].max(axis=-1)) + self.cycle_demand
        while (short := surplus(end + width) < 0).any():
            width = np.where(short, 4 * width, width)
        return find_roots(surplus, np.zeros_like(width), end + width, 1e-10)

    def imbalance(self, fractions: Floats) -> Floats:
        """Each stockpoint's imbalance in the paper's network, by [15] extended to R > L."""
        review = self.network.review_period
        overlap = min(self._depot_lead_time, review)
        p, mean, variance = fractions, self.mean, self.sd**2
        inflow = fit_two_moments(
            overlap * (p * mean.sum() + (1 - p) * mean) + (review - overlap) * mean,
            overlap * (p**2 * variance.sum() + (1 - p) ** 2 * variance)
            + (review - overlap) * variance,
        )
        others = fit_two_moments(
            overlap * p * (mean.sum() - mean), overlap * p**2 * (variance.sum() - variance)
        )
        return probability_less(inflow, others)
