"""How long to warm up, and a check afterwards that it was long enough."""

import math
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import RuleError
from fastsim.engine.estimates import Estimates, divisors, estimate
from fastsim.engine.job import Job
from fastsim.engine.lot_cycles import LotCycles, Spread
from fastsim.engine.measures import BACKORDERS, FILL_RATE, ON_HAND
from fastsim.engine.sample import Sample
from fastsim.engine.settings import Settings
from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import (
    Network,
    has_profile,
    history,
    mean_below,
    names_where,
    per_location,
    per_stockpoint,
    tree_of,
    usual_mean,
    usual_sd,
    worked_out_once,
)
from fastsim.model.ordering import largest_order, order_lot, review_demand
from fastsim.model.policy import Policy, levels_and_fractions, reserves_of, rules_of
from fastsim.model.profiles import longest_profile, profile_of, season_length
from fastsim.model.samplers.sampler import Sampler
from fastsim.model.schedule import horizon, lead_times, longest_way, periods_covered
from fastsim.workers.control import Workers
from fastsim_kernels.layout import LANES

_LONGEST_DEFAULT = 200_000
_LONGEST_SEASON, _LONGEST_CHECK = 20_000, 200_000
_MEMORIES, _QUEUE_MEMORIES = 6, 4
_DEEPEST_LACK = 8  # sds
# The check's share of the run's cost, and its fewest groups. The second look settles a suspicion.
_LOOKS = ((0.005, 1), (0.5, 32))
_CHECKED = [FILL_RATE, ON_HAND, BACKORDERS]
_FALSE_ALARM = 1e-3
_HARMLESS_BIAS = 0.25  # of a half-width; a 95% interval then still covers 92%
_SLIGHT_SHORTAGE, _SLIGHT_STOCK = 1e-3, 1e-4  # of themselves; no decision turns on less


def default_warmup(network: Network, *policies: Policy) -> int:
    """Periods for the pipeline to fill, and for stock in the wrong place to be sold.

    Stock is never taken back, so a stockpoint sheds an excess at the pace of its own demand, and
    a slow mover needs some cv² periods to see any. The network alone sets the length, unless a
    policy sends a stockpoint far more than its demand explains, or loses many sales.
    """
    tree, cover = tree_of(network), horizon(network)
    mean = tree.below(usual_mean(network))
    stated = mean_below(network)  # for which the levels are
    variance = _long_run_variance(network)
    cv = (np.sqrt(variance) / mean).max()
    draining = 12 * cv * math.sqrt(cover) + 10 * cv**2
    draining = max(draining, _queueing(network, None, variance))
    pace = 1.0  # at which forecasts learn, and stock that was placed by the stated levels is sold
    if has_profile(network):
        pace = min(profile_of(point).clip(max=1).mean() for point in network.stockpoints)
        draining += cover / pace
    if network.lost_sales and not policies:  # a plan will lack at most what its target lets go
        lost = np.nan_to_num(1 - per_stockpoint(network, "target"))
        draining = max(draining, _echo(network, lost * cover * mean[: len(network)]))
    for policy in policies:
        levels, fractions = levels_and_fractions(policy, network)
        safety = _safety(network, policy, stated, fractions)
        excess = (_safety(network, policy, stated, tree.shares(mean)) - safety).clip(0)
        passed_on = tree.from_the_centre(variance, fractions**2)
        swing = fractions * np.sqrt(cover * passed_on)[tree.supplier]
        draining = max(draining, ((2 * excess + 5 * swing) / mean)[tree.depth > 0].max())
        if network.lost_sales:
            lacking = periods_covered(network) * stated - levels - safety
            draining = max(draining, _echo(network, lacking[: len(network)]))
        draining = max(draining, _queueing(network, policy, variance))
        if policy.smoothing:  # the forecasts must forget their start
            draining = max(draining, _MEMORIES / policy.smoothing / pace)
    lots = {order_lot(network, policy) for policy in policies} or {order_lot(network)}
    periods = 2 * cover + longest_profile(network) + draining
    periods += max(LotCycles(network, lot, variance).warmup for lot in lots)
    return whole_cycles(network, min(periods, _LONGEST_DEFAULT))


def _safety(network: Network, policy: Policy, mean: Floats, weights: Floats) -> Floats:
    """How far above its level each location is brought on average, if depots share by `weights`."""
    tree, above = tree_of(network), np.zeros(len(mean))
    own = reserves_of(policy, network) - lead_times(network, mean_drawn) * mean
    ceiling = np.where(per_location(network, "holds_stock"), 0, np.inf)
    for _ in tree.echelons:
        above = weights * np.minimum(own + above, ceiling)[tree.supplier] * (tree.depth > 0)
    return above


def _queueing(network: Network, policy: Policy | None, variance: Floats) -> float:
    """Periods for the demand that a limit on orders holds up to reach its usual amount.

    It is a random walk that drifts back to zero. With lost sales it cannot pass S either.
    """
    if (most := largest_order(network, policy)) == math.inf:
        return 0
    spread = float(variance[len(network)])
    drift = (most - review_demand(network)) / network.review_period
    settling = _QUEUE_MEMORIES * 2 * spread / drift**2 if drift > 0 else math.inf
    if not network.lost_sales:
        return settling
    room = horizon(network) * review_demand(network) / network.review_period
    room = max(policy.order_up_to, 0) if policy else room + 3 * math.sqrt(horizon(network) * spread)
    return min(settling, 3 * room**2 / (spread + room * abs(drift) + 1e-100))


def _echo(network: Network, lacking: Floats) -> float:
    """Periods for stock-outs to stop recurring, where positions are `lacking` so much demand.

    A lost sale is not reordered, so it leaves a hole that comes back after every lead time. With a
    lack of z sds, that was measured to matter for under (2z + 1.5)² rounds.
    """
    cover = horizon(network)
    z = lacking / np.maximum(usual_sd(network) * math.sqrt(cover), 1e-100)
    return cover * max(2 * min(z.max(), _DEEPEST_LACK) + 1.5, 0) ** 2


def spread_of_starts(
    network: Network, lot: float, samplers: list[Sampler], warmup: int
) -> Spread | None:
    """None where the starts may be alike. A run without a warm-up is about the model's own."""
    variance = _long_run_variance(network)
    draws = warmup and LotCycles(network, lot, variance).draws(warmup)
    return Spread(network, lot, samplers, draws) if draws else None


@worked_out_once
def _long_run_variance(network: Network) -> Floats:
    """Below each location, a long run's variance of demand a period, but at least one period's."""
    sd, block = usual_sd(network), network.block_length
    if block > 1:
        resampled = [point.distribution == "history" for point in network.stockpoints]
        values = history(network)
        sums = np.cumsum(np.hstack([values, values[:, :block]]), axis=1)
        runs = sums[:, block:] - sums[:, :-block]
        sd[resampled] = np.maximum(sd[resampled], runs.std(axis=1) / math.sqrt(block))
    return tree_of(network).below(sd**2)


def pipeline_periods(network: Network) -> int:
    """The periods until as much is under way as there normally is."""
    return whole_cycles(network, longest_way(network))


def whole_cycles(network: Network, periods: float) -> int:
    return network.review_period * math.ceil(periods / network.review_period)


def whole_seasons(network: Network, periods: float) -> int:
    """At least so many periods, in which each review and each period of a profile count alike.

    Where the profiles hardly ever start again together, only the longest one's do.
    """
    cycle = math.lcm(network.review_period, season_length(network))
    if cycle > _LONGEST_SEASON:
        cycle = whole_cycles(network, longest_profile(network))
    return cycle * math.ceil(periods / cycle)


def _harmless_bias(found: Estimates, precision: float | None) -> Floats:
    slight = _SLIGHT_STOCK * found.value
    short = 1 - found.value[..., FILL_RATE]
    slight[..., FILL_RATE] = np.minimum(_SLIGHT_SHORTAGE * short, _HARMLESS_BIAS * (precision or 1))
    return np.maximum(_HARMLESS_BIAS * found.half_width, slight) + 1e-9


def check_warmup(
    network: Network, policy: Policy, job: Job, run: Settings, found: Estimates, workers: Workers
) -> list[str]:
    """Run some replications again with a far earlier start, on the same demand from t = 0 on.

    The two paths merge once the start is forgotten, so their difference measures the bias with
    almost no noise. `job` has the one variant that gave the estimates `found`.
    """
    variant = replace(job.variants[0], twin=None)
    usual = variant.warmup if job.usual_warmup else default_warmup(network, policy)
    # Both starts have one place in every cycle.
    step = math.lcm(network.review_period, network.cycle, season_length(network))
    if step > _LONGEST_CHECK:
        unchecked = f"with these profiles the warm-up cannot be checked; the default is {usual:,}"
        return [unchecked] * (variant.warmup < usual)
    # An own rule may never forget its start, and then the bias grows with the run.
    memory = max(job.periods, usual) if rules_of(policy) else usual
    earlier = step * math.ceil(max(2 * usual, memory, variant.warmup) / step)
    late = replace(variant, skip=earlier)
    early = replace(variant, warmup=earlier + variant.warmup)
    pair = replace(job, variants=(late, early), periods=min(job.periods, memory), keep=False)
    sample = Sample(pair, workers, "checking the warm-up")
    harmless = _harmless_bias(found, run.fill_rate_precision)
    for cost, fewest in _LOOKS:
        groups = max(int(cost * run.replications * job.length / pair.length) // LANES, fewest)
        try:
            tally = sample.grow_to(groups * LANES).tally
        except RuleError:  # such as a rule whose array has no more periods than the run
            return ["the warm-up was not checked, since the policy's rule fails in a longer run"]
        with np.errstate(divide="ignore", invalid="ignore"):
            bias = np.abs(tally.mean / divisors(pair, tally))[2] * pair.periods / job.periods
        suspect = (bias > harmless)[..., _CHECKED]
        suspect[..., -1] &= bool(rules_of(policy))  # otherwise they go with the fill rate
        if not suspect.any():
            return []
        change = estimate(pair, tally, _FALSE_ALARM / (2 * (job.rows - 2)), controls=False)[2]
        biased = (suspect & ((change.low > 0) | (change.high < 0))[..., _CHECKED]).any(axis=(0, 2))
        if biased.any():
            break
    if not biased.any():
        return []
    return [
        f"a warm-up of {variant.warmup:,} periods is too short: the start still shifts the "
        f"figures of {names_where(network, biased) or 'the system'} (fill rates by up to "
        f"{np.nanmax(bias[:, biased, FILL_RATE], initial=0):.1g}, and stock by up to "
        f"{bias[:, biased, ON_HAND].max():.2g}); "
        f"try a warm-up of {usual if variant.warmup < usual else 4 * variant.warmup:,}"
        + ", and if that does not help, your rule may let stock or backorders grow for ever"
        * bool(rules_of(policy))
    ]
