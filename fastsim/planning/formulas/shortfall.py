"""How far each depot is short of its customers' levels, if there is no imbalance.

With Δ its reserve and D the demand below it over its lead time, that is U = p · U' + D − Δ, where
U' is its supplier's, and at least 0 if it holds stock. U is kept as V − offset with V ≥ 0, so that
two moments can describe V. They are carried down the tree for each shipping moment of a cycle.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.model.lead_time import LeadTime, effective_moments, shortest
from fastsim.model.network import (
    Network,
    histories_below,
    locations,
    per_location,
    per_stockpoint,
    tree_of,
    usual_mean,
    usual_sd,
    worked_out_once,
)
from fastsim.model.schedule import sendings, shipping_period
from fastsim.model.tree import Tree
from fastsim.numerics.two_moment import fit_two_moments
from fastsim.planning.formulas.lots import Ordering, position_moments

# A reserve's safety factor counts standard deviations above the mean shortfall at a cycle's end.
# From _LOW down it falls to where the depot never keeps anything, which it reaches at STOCKLESS.
STOCKLESS, _LOW = -4.0, -2.0
_NEVER = 6  # standard deviations
_MOST_MOMENTS = 32


@dataclass(frozen=True, eq=False)
class Supply:
    """The depots' shortfalls under one policy. Arrays are by location, but only depots count."""

    tree: Tree
    fractions: Floats
    reserves: Floats
    mean: Floats  # of V, as (location, shipping moment)
    variance: Floats
    offset: Floats
    short: Floats  # the chance that it passes a shortfall on
    lead_time: Floats  # the mean periods of demand in D

    def induced(self, sales: Floats) -> Floats:
        """How much further each stockpoint falls short, if they sell so much more in a period."""
        tree, n = self.tree, self.tree.central
        own = self.short * self.lead_time * tree.below(sales)
        at_depots = tree.from_the_centre(own, self.short * self.fractions)
        return (self.fractions * at_depots[tree.supplier])[:n]


# From depots, and the means, variances and offsets of their V before any reserve, to reserves.
_Choice = Callable[[Integers, Floats, Floats, Floats], Floats]


class Shortfalls:
    """Works out a network's `Supply`, from fractions and reserves or safety factors by location."""

    def __init__(self, network: Network) -> None:
        self._network, self._tree = network, tree_of(network)
        self._holds = per_location(network, "holds_stock") > 0
        self._lead_time, self._mean, self._variance = _lead_time_demand(network)
        self._position = position_moments(network, Ordering())

    def under(self, ordering: Ordering) -> "Shortfalls":
        """These, for a policy with a reorder point or a cap."""
        if ordering == Ordering():
            return self
        other = copy(self)
        other._position = position_moments(self._network, ordering)
        return other

    def with_reserves(self, fractions: Floats, reserves: Floats) -> Supply:
        return self._carry(fractions, lambda depots, *_: reserves[depots])

    def at_safety_factors(
        self, fractions: Floats, safety_factors: Floats, following: bool = False
    ) -> Supply:
        """The supply with these safety factors. A stockless depot reserves its mean shortfall."""

        def choose(depots: Integers, mean: Floats, variance: Floats, offset: Floats) -> Floats:
            first, last = mean[:, 0] - offset, mean[:, -1] - offset
            if not self._holds[depots].any():
                return first
            sd, factor = np.sqrt(variance[:, -1]) * self._together[depots], safety_factors[depots]
            floor = first - _NEVER * sd
            if not following:  # V is never negative, but a level that follows demand can fall
                floor = np.maximum(floor, -offset)
            reserve = np.maximum(last + np.maximum(factor, _LOW) * sd, floor)
            kept = ((factor - STOCKLESS) / (_LOW - STOCKLESS)).clip(0, 1)
            return np.where(self._holds[depots], floor + (reserve - floor) * kept, first)

        return self._carry(fractions, choose)

    @cached_property
    def _together(self) -> Floats:
        """The factor on the sd below each depot that comes from histories moving together."""
        network, apart = self._network, self._tree.below(usual_sd(self._network) ** 2)
        resampled = np.array([point.distribution == "history" for point in network.stockpoints])
        variance = self._tree.below(usual_sd(network) ** 2 * ~resampled)
        drawn = self._tree.below(per_stockpoint(network, "sd") ** 2)
        by_profiles = apart / np.where(drawn > 0, drawn, 1)
        for depot, total in histories_below(network).items():
            variance[depot] += total.var() * by_profiles[depot]
        return np.sqrt(np.maximum(variance / np.where(apart > 0, apart, 1), 1))

    def _carry(self, fractions: Floats, choose: _Choice) -> Supply:
        tree, mean, variance = self._tree, self._mean.copy(), self._variance.copy()
        reserves, offset, short = np.zeros(len(tree)), np.zeros(len(tree)), np.ones(len(tree))
        offset[tree.central], fall, spread_of_fall = self._position
        mean[tree.central] += fall
        variance[tree.central] += spread_of_fall
        for depth, depots in enumerate(tree.echelons):
            if depth:
                p, supplier = fractions[depots], tree.supplier[depots]
                mean[depots] += p[:, None] * mean[supplier]
                variance[depots] += p[:, None] ** 2 * variance[supplier]
                offset[depots] = p * offset[supplier]
            reserves[depots] = choose(depots, mean[depots], variance[depots], offset[depots])
            offset[depots] += reserves[depots]
            if len(keeping := depots[self._holds[depots] & (offset[depots] > 0)]):
                fitted, x = fit_two_moments(mean[keeping], variance[keeping]), offset[keeping, None]
                runs_out = np.where(fitted.constant, fitted.mean >= x, fitted.above(x))
                short[keeping] = runs_out.mean(axis=1)
                excess = fitted.excess(x)
                excess *= excess > 1e-9 * x
                spread = (fitted.squared_excess(x) - excess**2).clip(0)
                mean[keeping], variance[keeping], offset[keeping] = excess, spread * (excess > 0), 0
        return Supply(tree, fractions, reserves, mean, variance, offset, short, self._lead_time)


@worked_out_once
def _lead_time_demand(network: Network) -> tuple[Floats, Floats, Floats]:
    """Each depot's D: its mean periods, and its mean and variance at each shipping moment."""
    tree, period, flow = tree_of(network), shipping_period(network), usual_mean(network)
    if network.lost_sales:
        flow = flow * np.nan_to_num(per_stockpoint(network, "target"), nan=1)
    mean, variance = tree.below(flow)[:, None], tree.below(usual_sd(network) ** 2)[:, None]

    every, places = sendings(network)[1], locations(network)
    lead_time, spread = np.zeros((2, len(tree), 1))
    for j in tree.depots:
        waiting = _until_a_moment(places[j].lead_time, period)
        lead_time[j], spread[j], _ = effective_moments(waiting, int(every[j]))
    moments = network.review_period // period
    periods = np.repeat(lead_time, min(moments, _MOST_MOMENTS), axis=1)
    periods[tree.central] += period * np.linspace(0, moments - 1, periods.shape[1])
    return periods.mean(axis=1), periods * mean, periods * variance + spread * mean**2


def _until_a_moment(lead_time: LeadTime, period: int) -> LeadTime:
    """The lead time, with the wait at the depot for its next shipping moment."""
    if isinstance(lead_time, int):
        return lead_time
    chances: dict[int, float] = {}
    for periods, chance in lead_time.items():
        waited = periods + (shortest(lead_time) - periods) % period
        chances[waited] = chances.get(waited, 0) + chance
    return chances
