"""The `linear` method: fractions follow the sd, and each level solves its own equation."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.policy import Policy, policy_from
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.lots import Ordering
from fastsim.planning.formulas.shortfall import Supply


def fractions_by(model: AnalyticModel, weights: Floats, otherwise: Floats | None = None) -> Floats:
    """Fractions in proportion to `weights`. Where all are 0, those `otherwise`, or by demand."""
    tree = model.tree
    if otherwise is None:
        otherwise = tree.shares(tree.below(model.mean))
    return np.where(tree.of_customers(weights)[tree.supplier] > 0, tree.shares(weights), otherwise)


def sd_fractions(model: AnalyticModel, sd: Floats) -> Floats:
    return fractions_by(model, np.sqrt(model.tree.below(sd**2)))


def policy_for(
    model: AnalyticModel,
    supply: Supply,
    smoothing: float = 0.0,
    whole: bool = False,
    ordering: Ordering | None = None,
) -> Policy:
    """The cheapest levels whose predicted fill rates are on target under this supply."""
    own, reserves = (
        model.wanted_levels(supply),
        (supply.reserves - model.usual_moves)[len(model.mean) :],
    )
    if whole:
        own, reserves = np.ceil(own - 1e-9), np.round(reserves)
    levels = model.tree.at_and_below(np.append(own, reserves))
    terms = ordering.keys(levels[model.tree.central]) if ordering else {}
    return policy_from(model.network, levels, supply.fractions, smoothing=smoothing, **terms)


def linear(model: AnalyticModel) -> Policy:
    """The plan, in which a depot with stock reserves its mean shortfall at the end of a cycle."""
    fractions = sd_fractions(model, model.sd)
    supply = model.shortfalls.at_safety_factors(fractions, np.zeros(len(fractions)))
    return policy_for(model, supply, whole=bool(model.network.pack))
