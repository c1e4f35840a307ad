"""`predict`: the analytic figures of any policy."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import warn
from fastsim.base.lazy import pd
from fastsim.model.matching import match
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.model.shortcuts import FORMULAS, is_the_papers
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.assumptions import assumption_notes


def predict(network: Network, policy: Policy) -> "pd.DataFrame":
    """Each stockpoint's fill rate and imbalance by the paper's formulas.

    They assume no imbalance, and independent demand that is described by its mean and sd.
    The figures are NaN with lost sales, packs, an order multiple, ordering terms, own rules,
    profiles, cutoffs or levels that follow demand.
    The imbalance is predicted only for the paper's network.
    """
    policy = match(policy, network)
    model = AnalyticModel(network)
    fill_rate, imbalance = predicted(model, policy)
    if obstacles := FORMULAS.obstacles(network, policy):
        warn([f"the formulas do not apply to {obstacles[0]}; simulate the policy"])
    warn(assumption_notes(network, policy))
    figures = {"fill_rate": fill_rate, "imbalance": imbalance}
    return pd.DataFrame({"name": network.names, "target": model.target, **figures})


def predicted(model: AnalyticModel, policy: Policy) -> tuple[Floats, Floats]:
    unknown = np.full(len(policy.levels), np.nan)
    if not FORMULAS.applies(model.network, policy):
        return unknown, unknown
    if not is_the_papers(model.network):
        return model.fill_rate(policy), unknown
    return model.fill_rate(policy), model.imbalance(np.array(policy.fractions))
