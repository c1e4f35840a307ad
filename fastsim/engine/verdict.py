"""Which targets a run shows to be missed."""

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.estimates import Estimates
from fastsim.engine.measures import FILL_RATE
from fastsim.engine.sample import Sample
from fastsim.engine.settings import Settings

_FALSE_MARK = 0.05


def below_target(fill_rate: Floats, target: Floats) -> Flags:
    """Whether each fill rate falls short by more than still counts as on target."""
    return fill_rate < target - np.minimum(0.002, 0.1 * (1 - target))


def missed_targets(sample: Sample, settings: Settings, found: Estimates, target: Floats) -> Flags:
    """Flags of (series, rung, stockpoint), from intervals that hold for all stockpoints at once.

    One replication has no interval, and so marks nothing.
    """
    n = len(target)
    suspect = below_target(found.high[..., :n, FILL_RATE], target)
    if not suspect.any():
        return suspect
    alpha = min(_FALSE_MARK, 1 - settings.confidence) / n
    joint = sample.estimates(alpha, settings.control_variates)
    return suspect & below_target(joint.high[..., :n, FILL_RATE], target)
