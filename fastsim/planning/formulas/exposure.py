"""The analytic model, which assumes no imbalance. Bracketed numbers are the paper's equations.

With D_0 all demand over L periods, a stockpoint with fraction p faces Y1 = p·D_0 + its own demand
over L_k periods at the start of a cycle, and Y2, the same over L_k + R, at its end. It meets
them with its cover x = a_k + p·(S − Σa).
"""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.lead_time import effective_moments
from fastsim.model.network import Network, column
from fastsim.model.policy import Policy
from fastsim.numerics.roots import find_roots
from fastsim.numerics.two_moment import Mixture, fit_two_moments, probability_less


class Exposure:
    """Arguments have the stockpoints on their last axis, and any axes before it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.mean, self.sd = column(network, "mean"), column(network, "sd")
        self.target = column(network, "target")
        review, variance = network.review_period, self.sd**2
        self.lead_time, self._lead_variance, self._lead_third = np.array(
            [effective_moments(point.lead_time, review) for point in network.stockpoints]
        ).T
        self.cycle_demand = review * self.mean
        self.own_demand = (self.lead_time + review) * self.mean  # the paper's v_k
        self.depot_demand = network.depot_lead_time * float(self.mean.sum())
        self._depot_variance = network.depot_lead_time * variance.sum()
        self._start_variance = self.lead_time * variance + self._lead_variance * self.mean**2
        self._cycle_variance = review * variance

    def moments(self, fractions: Floats) -> tuple[Floats, Floats]:
        """Means and variances of Y1 and Y2, on a new first axis."""
        mean = fractions * self.depot_demand + self.lead_time * self.mean
        variance = fractions**2 * self._depot_variance + self._start_variance
        return (
            np.array([mean, mean + self.cycle_demand]),
            np.array([variance, variance + self._cycle_variance]),
        )

    def third_moments(self, fractions: Floats, demand: Floats) -> Floats:
        """The central ones of Y1 and Y2, from those of one period's `demand`."""
        start = fractions**3 * self.network.depot_lead_time * demand.sum() + self.lead_time * demand
        start += 3 * self._lead_variance * self.mean * self.sd**2 + self._lead_third * self.mean**3
        return np.array([start, start + self.network.review_period * demand])

    @staticmethod
    def cover_of(policy: Policy) -> Floats:
        levels = np.array(policy.levels)
        return levels + np.array(policy.fractions) * (policy.order_up_to - levels.sum())

    def fill_rate(self, policy: Policy) -> Floats:
        """[7]."""
        demand = fit_two_moments(*self.moments(np.array(policy.fractions)))
        return self._fill_rate(demand, self.cover_of(policy)).clip(0, 1)

    def _fill_rate(self, demand: Mixture, cover: Floats) -> Floats:
        start, end = demand.excess(cover)
        return 1 - (end - start) / self.cycle_demand

    def cover(self, fractions: Floats) -> Floats:
        """The x at which [7] gives each target."""
        mean, variance = self.moments(fractions)
        demand = fit_two_moments(mean, variance)

        def surplus(cover: Floats) -> Floats:
            return self._fill_rate(demand, cover) - self.target

        reach = 3 * np.sqrt(variance[1]) + self.cycle_demand
        while (short := surplus(mean[1] + reach) < 0).any():
            reach = np.where(short, 4 * reach, reach)
        return find_roots(surplus, np.zeros_like(reach), mean[1] + reach, 1e-11)

    def imbalance(self, fractions: Floats) -> Floats:
        """[15], extended to R > L."""
        review = self.network.review_period
        overlap = min(self.network.depot_lead_time, review)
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
