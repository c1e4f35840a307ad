"""How long to warm up."""

import math
from collections.abc import Sequence

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.lot_cycles import LotCycles, Spread
from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import (
    Network,
    has_profile,
    history,
    mean_below,
    per_location,
    per_stockpoint,
    tree_of,
    usual_mean,
    usual_sd,
    worked_out_once,
)
from fastsim.model.ordering import largest_order, order_lot, review_demand
from fastsim.model.policy import Policy, stacked
from fastsim.model.profiles import longest_profile, profile_of, season_length
from fastsim.model.samplers.sampler import Sampler
from fastsim.model.schedule import horizon, lead_times, longest_way, periods_covered

_LONGEST_DEFAULT = 200_000
_LONGEST_SEASON = 20_000
_MEMORIES, _QUEUE_MEMORIES = 6, 4
_DEEPEST_LACK = 8  # sds


def default_warmup(network: Network, *policies: Policy) -> int:
    """Periods for the pipeline to fill, and for stock in the wrong place to be sold.

    Stock is never taken back, so a stockpoint sheds an excess at the pace of its own demand, and
    a slow mover needs some cv² periods to see any. The network alone sets the length, unless a
    policy sends a stockpoint far more than its demand explains, or loses many sales.
    """
    draining, pace = _own_draining(network)
    if policies:
        draining = max(draining, _misplaced_stock(network, policies))
    elif network.lost_sales:  # a plan will lack at most what its target lets go
        lost = np.nan_to_num(1 - per_stockpoint(network, "target"))
        draining = max(draining, _echo(network, lost * horizon(network) * usual_mean(network)))
    for policy in policies:
        draining = max(draining, _queueing(network, policy))
        if policy.smoothing:  # the forecasts must forget their start
            draining = max(draining, _MEMORIES / policy.smoothing / pace)
    lots = {order_lot(network, policy) for policy in policies} or {order_lot(network)}
    periods = 2 * horizon(network) + longest_profile(network) + draining
    periods += max(
        lot and LotCycles(network, lot, _long_run_variance(network)).warmup for lot in lots
    )
    return whole_cycles(network, min(periods, _LONGEST_DEFAULT))


@worked_out_once
def _own_draining(network: Network) -> tuple[float, float]:
    """The periods that any policy needs, and the pace at which forecasts learn.

    At that pace too, stock is sold that was placed by the stated levels.
    """
    cover, mean = horizon(network), tree_of(network).below(usual_mean(network))
    cv = (np.sqrt(_long_run_variance(network)) / mean).max()
    draining = max(12 * cv * math.sqrt(cover) + 10 * cv**2, _queueing(network, None))
    if not has_profile(network):
        return draining, 1.0
    pace = min(profile_of(point).clip(max=1).mean() for point in network.stockpoints)
    return draining + cover / pace, pace


def _misplaced_stock(network: Network, policies: Sequence[Policy]) -> float:
    """Periods to sell what the policies send beyond demand, and to settle where they lose sales."""
    tree, (levels, fractions) = tree_of(network), stacked(policies, network)
    mean, stated = tree.below(usual_mean(network)), mean_below(network)  # the levels are for these
    spare = levels - tree.of_customers(levels) - lead_times(network, mean_drawn) * stated
    safety = _safety(network, spare, fractions)
    excess = np.maximum(_safety(network, spare, tree.shares(mean)) - safety, 0)
    passed_on = tree.from_the_centre(_long_run_variance(network) + 0 * levels, fractions**2)
    swing = fractions * np.sqrt(horizon(network) * passed_on).take(tree.supplier, -1)
    periods = ((2 * excess + 5 * swing) / mean * (tree.depth > 0)).max()
    if not network.lost_sales:
        return periods
    lacking = periods_covered(network) * stated - levels - safety
    return max(periods, _echo(network, lacking[:, : len(network)]))


def _safety(network: Network, spare: Floats, weights: Floats) -> Floats:
    """How far above its level each location is brought on average, if depots share by `weights`.

    `spare` is each depot's reserve beyond the demand of its lead time.
    """
    tree, above = tree_of(network), np.zeros(1)
    ceiling = np.where(per_location(network, "holds_stock"), 0, np.inf)
    for _ in tree.echelons:
        passed_on = np.minimum(spare + above, ceiling).take(tree.supplier, -1)
        above = weights * passed_on * (tree.depth > 0)
    return above


def _queueing(network: Network, policy: Policy | None) -> float:
    """Periods for the demand that a limit on orders holds up to reach its usual amount.

    It is a random walk that drifts back to zero. With lost sales it cannot pass S either.
    """
    if (most := largest_order(network, policy)) == math.inf:
        return 0
    spread = float(_long_run_variance(network)[len(network)])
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
