"""When depots ship, and how long goods are on their way."""

from collections.abc import Callable

import numpy as np

from fastsim.base.arrays import Flags, Floats, Integers
from fastsim.model.lead_time import LeadTime, longest, mean_drawn, shortest
from fastsim.model.network import (
    Network,
    locations,
    network_features,
    per_location,
    tree_of,
    worked_out_once,
)


@worked_out_once
def lead_times(network: Network, measure: Callable[[LeadTime], float]) -> Floats:
    """For each location, `measure` of the time from its supplier."""
    return np.array([measure(place.lead_time) for place in locations(network)], dtype=float)


def shipping_period(network: Network) -> int:
    usual = 1 if "random_depot_lead_time" in network_features(network) else network.review_period
    return network.shipping_period or usual


@worked_out_once
def first_moments(network: Network) -> Integers:
    """For each location, the first period in which goods can reach it from outside."""
    return tree_of(network).from_the_centre(lead_times(network, shortest)).astype(int)


@worked_out_once
def sendings(network: Network) -> Integers:
    """For each location, the first period in which goods are sent to it, and how often after."""
    tree = tree_of(network)
    first = first_moments(network)[tree.supplier]
    every = np.full(len(tree), shipping_period(network))
    first[tree.central], every[tree.central] = 0, network.review_period
    return np.array([first, every])


@worked_out_once
def periods_covered(network: Network) -> Floats:
    """The periods of forecast that a following level covers, beyond its customers' levels."""
    covered, period = lead_times(network, mean_drawn), shipping_period(network)
    covered[: len(network)] += period
    covered[len(network)] += network.review_period - period
    return covered


@worked_out_once
def longest_way(network: Network) -> int:
    """The most periods that goods can take from outside to a stockpoint."""
    return int(tree_of(network).from_the_centre(lead_times(network, longest)).max())


def horizon(network: Network) -> int:
    """The periods of demand that one order can have to cover."""
    return longest_way(network) + network.review_period


def may_keep_stock(network: Network) -> Flags:
    """For each location, whether it is a depot that can have goods on hand when they are counted.

    Goods also wait for a shipping moment if they can arrive between two.
    """
    at_random = lead_times(network, longest) > lead_times(network, shortest)
    waiting = at_random & (shipping_period(network) > 1)
    waiting[: len(network)] = False
    return (per_location(network, "holds_stock") > 0) | waiting
