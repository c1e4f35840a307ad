"""The `linear` method: fractions follow the sd, and each level solves its own equation."""

from fastsim.base.arrays import Floats
from fastsim.model.policy import Policy
from fastsim.planning.formulas.exposure import Exposure


def sd_fractions(exposure: Exposure) -> Floats:
    weights = exposure.sd if exposure.sd.any() else exposure.mean
    return weights / weights.sum()


def policy_for(exposure: Exposure, fractions: Floats) -> Policy:
    """The levels whose predicted fill rates are on target under these fractions."""
    cover = exposure.cover(fractions)
    return Policy(cover.sum(), cover - fractions * exposure.depot_demand, fractions)


def linear(exposure: Exposure) -> Policy:
    return policy_for(exposure, sd_fractions(exposure))
