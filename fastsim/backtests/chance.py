"""The range of fill rates that chance alone would give, if the fitted network were right.

Two things are left to chance: the h held-out periods, and the T periods that the plan was fitted
to. Their errors are independent, with variances in proportion to 1/h and 1/T. So together they
vary like one run of hT/(h + T) periods, and such runs also give the range its long lower tail.

That tail is still too short, since a past that lacked its due of large demands gives both a lean
plan and a network that cannot show them. So it is stretched by how little the past has pinned down.
"""

import numpy as np

from fastsim.backtests.holdout import Split
from fastsim.base.arrays import Floats
from fastsim.engine.measures import FILL_RATE
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.engine.tally import DEMAND
from fastsim.engine.warmup import default_warmup, whole_seasons
from fastsim.model.network import has_profile
from fastsim.model.policy import Policy

_REPLICATIONS, _FEWEST_REPLICATIONS = 2000, 400
_STEP = 1.4
_STRETCH = 0.4  # for each unit of the cv of the past's shortage; set by experiment
_LARGEST_CV = 2
_MOST_KEPT = 200_000  # replications times stockpoints


def chance_range(
    simulator: Simulator,
    policy: Policy,
    parts: Split,
    *,
    seed: int,
    confidence: float,
) -> Floats:
    """The range's ends, as (N + 1, 2), from the numbers of known periods. Row N is the system."""
    fitted, held_out = parts.fitted, parts.held_out
    lengths = np.maximum(fitted * held_out / (fitted + held_out), 1)
    # Stockpoints with about the same length share a run.
    lengths = lengths[-1] * _STEP ** np.round(np.log(lengths / lengths[-1]) / np.log(_STEP))
    cycles = np.maximum(np.round(lengths / simulator.network.review_period), 1).astype(int)
    ends = np.empty((len(cycles), 2))
    for count in np.unique(cycles).tolist():
        rates, rows = _fill_rates(simulator, policy, count, seed, parts.start), cycles == count
        ends[rows] = _central(rates[rows], (held_out / (fitted + held_out))[rows], confidence)
    return ends


def _central(fill_rates: Floats, held_out_share: Floats, confidence: float) -> Floats:
    outside = int((fill_rates.shape[1] + 1) * (1 - confidence) / 2)
    low, high = np.sort(fill_rates)[:, [max(outside - 1, 0), -max(outside, 1)]].T
    mean = fill_rates.mean(axis=1)
    cv = fill_rates.std(axis=1) * np.sqrt(held_out_share) / np.maximum(1 - mean, 1e-12)
    low -= (mean - low).clip(0) * _STRETCH * np.minimum(cv, _LARGEST_CV)
    return np.column_stack([low.clip(0), high])


def _fill_rates(simulator: Simulator, policy: Policy, cycles: int, seed: int, start: int) -> Floats:
    """The fill rates of single runs of so many review `cycles`, as (row, replication)."""
    network = simulator.network
    count = min(max(_MOST_KEPT // len(network), _FEWEST_REPLICATIONS), _REPLICATIONS)
    warmup = None
    if has_profile(network):  # count the part of it that was held out
        warmup = whole_seasons(network, default_warmup(network, policy)) + start
    settings = Settings(
        warmup=warmup,
        replications=count,
        periods=cycles * network.review_period,
        seed=seed,
        control_variates=False,
        float64=True,
    )
    # The checks are about intervals for means, and only the single replications count here.
    (outcome,) = simulator.run(
        [policy], settings, label="finding the range", keep=True, checked=False
    )
    assert outcome.kept is not None
    kept = outcome.kept[0, [*range(len(network)), -1]]
    short, demand = kept[:, FILL_RATE], kept[:, DEMAND]
    return 1 - short / np.where(demand > 0, demand, 1)
