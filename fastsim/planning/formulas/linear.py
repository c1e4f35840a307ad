"""The `linear` method: fractions follow the sd, and each level solves its own equation."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.policy import Policy, policy_from
from fastsim.planning.formulas.exposure import Exposure
from fastsim.planning.formulas.shortfall import Supply


def fractions_by(exposure: Exposure, weights: Floats, otherwise: Floats | None = None) -> Floats:
    """Among customers of whom none has a weight, those `otherwise`, or in proportion to demand."""
    tree = exposure.tree
    if otherwise is None:
        otherwise = tree.shares(tree.below(exposure.mean))
    return np.where(tree.of_customers(weights)[tree.supplier] > 0, tree.shares(weights), otherwise)


def sd_fractions(exposure: Exposure, sd: Floats) -> Floats:
    return fractions_by(exposure, np.sqrt(exposure.tree.below(sd**2)))


def policy_for(
    exposure: Exposure, supply: Supply, smoothing: float = 0.0, whole: bool = False
) -> Policy:
    """The cheapest levels whose predicted fill rates are on target under this supply."""
    own, reserves = exposure.wanted_levels(supply), supply.reserves[len(exposure.mean) :]
    if whole:
        own, reserves = np.ceil(own - 1e-9), np.round(reserves)
    levels = exposure.tree.at_and_below(np.append(own, reserves))
    return policy_from(exposure.network, levels, supply.fractions, smoothing)


def linear(exposure: Exposure) -> Policy:
    """A depot that holds stock reserves its mean shortfall at the end of a cycle."""
    fractions = sd_fractions(exposure, exposure.sd)
    supply = exposure.shortfalls.at_heights(fractions, np.zeros(len(fractions)))
    return policy_for(exposure, supply, whole=bool(exposure.network.pack))
