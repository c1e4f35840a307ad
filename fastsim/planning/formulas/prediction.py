"""`predict`: the analytic figures of any policy."""

from typing import TYPE_CHECKING

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import warn
from fastsim.model.network import Network
from fastsim.model.policy import Policy, match
from fastsim.model.schedule import is_the_papers
from fastsim.planning.formulas.assumptions import assumption_notes, not_predicted
from fastsim.planning.formulas.exposure import Exposure

if TYPE_CHECKING:
    import pandas as pd


def predict(network: Network, policy: Policy) -> "pd.DataFrame":
    """Each stockpoint's fill rate and imbalance by the paper's formulas.

    They assume no imbalance, and independent demand that is described by its mean and sd.
    With levels that follow demand, lost sales, packs or an order multiple, the figures are NaN.
    The imbalance is predicted only for the paper's network.
    """
    import pandas as pd

    policy = match(policy, network)
    exposure = Exposure(network)
    fill_rate, imbalance = predicted(exposure, policy)
    if feature := not_predicted(network, policy):
        warn([f"the formulas do not apply to {feature}; simulate the policy"])
    warn(assumption_notes(exposure, policy))
    return pd.DataFrame(
        {
            "name": network.names,
            "target": exposure.target,
            "fill_rate": fill_rate,
            "imbalance": imbalance,
        }
    )


def predicted(exposure: Exposure, policy: Policy) -> tuple[Floats, Floats]:
    unknown = np.full(len(policy.levels), np.nan)
    if not_predicted(exposure.network, policy):
        return unknown, unknown
    if not is_the_papers(exposure.network):
        return exposure.fill_rate(policy), unknown
    return exposure.fill_rate(policy), exposure.imbalance(np.array(policy.fractions))
