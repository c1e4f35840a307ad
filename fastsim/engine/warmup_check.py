"""A check after a run that its warm-up was long enough.

Some replications run again with a far earlier start, on the same demand from t = 0 on. The two
paths merge once the start is forgotten, so their difference measures the bias with almost no noise.
"""

import math
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.base.errors import RuleError
from fastsim.engine.estimates import Estimates
from fastsim.engine.job import LANES, Job
from fastsim.engine.measures import BACKORDERS, FILL_RATE, ON_HAND
from fastsim.engine.sample import Sample, mean_totals
from fastsim.engine.settings import Settings
from fastsim.engine.tally import DEMAND, MEASURED
from fastsim.engine.warmup import default_warmup
from fastsim.model.network import Network, names_where
from fastsim.model.policy import Policy, rules_of
from fastsim.model.profiles import season_length
from fastsim.workers.control import Workers

_LABEL = "checking the warm-up"
_LONGEST_CHECK = 200_000
# The check's share of the run's cost, and its fewest groups. The second look settles a suspicion.
_LOOKS = ((0.005, 1), (0.5, 32))
_CHECKED = [FILL_RATE, ON_HAND, BACKORDERS]
_FALSE_ALARM = 1e-3
_HARMLESS_BIAS = 0.25  # of a half-width; a 95% interval then still covers 92%
_SLIGHT_SHORTAGE, _SLIGHT_STOCK = 1e-3, 1e-4  # of themselves; no decision turns on less


def check_warmup(
    network: Network, policy: Policy, job: Job, run: Settings, found: Estimates, workers: Workers
) -> list[str]:
    """A warning, if one is due. `job` has the one variant that gave the estimates `found`."""
    variant, has_rules = replace(job.variants[0], twin=None), bool(rules_of(policy))
    usual = variant.warmup if job.usual_warmup else default_warmup(network, policy)
    # Both starts have one place in every cycle.
    step = math.lcm(network.review_period, network.cycle, season_length(network))
    if step > _LONGEST_CHECK:
        unchecked = f"with these profiles the warm-up cannot be checked; the default is {usual:,}"
        return [unchecked] * (variant.warmup < usual)
    # An own rule may never forget its start, and then the bias grows with the run.
    memory = max(job.periods, usual) if has_rules else usual
    earlier = step * math.ceil(max(2 * usual, memory, variant.warmup) / step)
    late = replace(variant, skip=earlier)
    early = replace(variant, warmup=earlier + variant.warmup)
    pair = replace(job, variants=(late, early), periods=min(job.periods, memory), keep=False)

    harmless = _harmless_bias(found, run.fill_rate_precision)
    if not has_rules:  # backorders then go with the fill rate
        harmless[..., BACKORDERS] = np.inf
    as_costly = run.replications * job.length / pair.length
    try:
        shown = _shown_bias(pair, job.periods, as_costly, harmless, workers)
    except RuleError:  # such as a rule whose array has no more periods than the run
        return ["the warm-up was not checked, since the policy's rule fails in a longer run"]
    if not shown:
        return []
    bias, biased = shown
    return [
        f"a warm-up of {variant.warmup:,} periods is too short: the start still shifts the "
        f"figures of {names_where(network, biased) or 'the system'} (fill rates by up to "
        f"{np.nanmax(bias[:, biased, FILL_RATE], initial=0):.1g}, and stock by up to "
        f"{bias[:, biased, ON_HAND].max():.2g}); "
        f"try a warm-up of {usual if variant.warmup < usual else 4 * variant.warmup:,}"
        + ", and if that does not help, your rule may let stock or backorders grow for ever"
        * has_rules
    ]


def _harmless_bias(found: Estimates, precision: float | None) -> Floats:
    slight = _SLIGHT_STOCK * found.value
    short = 1 - found.value[..., FILL_RATE]
    slight[..., FILL_RATE] = np.minimum(_SLIGHT_SHORTAGE * short, _HARMLESS_BIAS * (precision or 1))
    return np.maximum(_HARMLESS_BIAS * found.half_width, slight) + 1e-9


def _shown_bias(
    pair: Job, periods: int, as_costly: float, harmless: Floats, workers: Workers
) -> tuple[Floats, Flags] | None:
    """The bias in a run of so many `periods`, and the rows where it is neither noise nor harmless.

    `as_costly` replications of the `pair` take as long as that run.
    """

    def suspicions(shift: Floats, demand: Floats) -> tuple[Floats, Flags]:
        bias = np.abs(shift) / periods
        bias[..., FILL_RATE] *= pair.periods / np.where(demand, demand, np.nan)
        return bias, (bias > harmless)[..., _CHECKED]

    counts = [LANES * max(int(cost * as_costly) // LANES, fewest) for cost, fewest in _LOOKS]
    late, early = mean_totals(pair, counts[0], workers, _LABEL)
    if not suspicions((early - late)[..., MEASURED], late[..., DEMAND])[1].any():
        return None
    sample = Sample(pair, workers, _LABEL)
    for count in counts:
        tally = sample.grow_to(count).tally
        bias, suspect = suspicions(tally.mean[2], tally.controls[2, ..., 0])
        if not suspect.any():
            break
        change = sample.estimates(_FALSE_ALARM / (2 * (pair.rows - 2)), controls=False)[2]
        biased = (suspect & ((change.low > 0) | (change.high < 0))[..., _CHECKED]).any(axis=(0, 2))
        if biased.any():
            return bias, np.asarray(biased)
    return None
