"""The paper's decomposition method (section 4.1), and the inversion that it uses (appendix A)."""

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats
from fastsim.base.errors import PlanningError
from fastsim.model.network import names_where
from fastsim.model.policy import Policy
from fastsim.planning.formulas.analytic_model import AnalyticModel

ALTERNATIVE = "the methods 'linear' and 'calibrated' always have a solution"


def invert(model: AnalyticModel, fractions: Floats) -> Floats:
    """The approximate cover that reaches each target. Third moments are those of a gamma."""
    mean, variance = (moment[..., 0] for moment in model.moments(fractions))
    second = mean**2 + variance
    third = second * (mean + 2 * variance / np.where(mean > 0, mean, 1))
    e1 = (second[1] - second[0]) / (2 * model.cycle_demand)
    e2 = (third[1] - third[0]) / (3 * model.cycle_demand)
    c = np.sqrt(np.maximum(e2 / e1**2 - 1, 0))
    normal, exponential = special.ndtri(model.target), -1 - np.log1p(-model.target)
    return e1 * (1 + c * ((1 - c) * normal + c * exponential))


def safety_fractions(model: AnalyticModel) -> Floats:
    """The fractions of [8], in proportion to the safety stock that each would need alone."""
    if len(model.mean) == 1:
        return np.ones(1)
    safety = invert(model, np.zeros_like(model.mean)) - model.own_demand
    if not ((safety > 0).all() or (safety < 0).all()):
        raise PlanningError(
            "the paper's fractions are shares of safety stock, and none are valid here: "
            f"{mixed_signs(model, safety)}; {ALTERNATIVE}"
        )
    return safety / safety.sum()


def mixed_signs(model: AnalyticModel, safety: Floats) -> str:
    return (
        f"safety stock is negative or zero at {names_where(model.network, safety <= 0)} "
        "(a low target for steady demand) and positive at "
        f"{names_where(model.network, safety > 0) or 'none'}"
    )


def wanted_safety(model: AnalyticModel, fractions: Floats) -> Floats:
    """The system's safety stock under S_k, the order-up-to level that stockpoint k asks for."""
    return (invert(model, fractions) - model.own_demand) / fractions - model.depot_demand


def paper_policy(model: AnalyticModel, fractions: Floats, safety: float) -> Policy:
    """The paper's rule [4]: each level is the demand over L_k + R periods."""
    order_up_to = model.own_demand.sum() + model.depot_demand + safety
    return Policy(order_up_to, model.own_demand, fractions)


def averaged(model: AnalyticModel, fractions: Floats) -> Policy:
    """The policy of [10], whose S is the mean of the S_k."""
    return paper_policy(model, fractions, wanted_safety(model, fractions).mean())


def decomposition(model: AnalyticModel) -> Policy:
    return averaged(model, safety_fractions(model))
