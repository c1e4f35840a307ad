"""Where too few replications differ for their spread to be trusted, and the bounds used there."""

import numpy as np
from scipy import special

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.job import Job
from fastsim.engine.measures import (
    BACKORDERS,
    COST,
    FILL_RATE,
    IMBALANCE,
    MEASURES,
    ON_HAND,
    Measure,
    places,
)
from fastsim.engine.tally import Tally


def rare_measures(job: Job, tally: Tally) -> Flags:
    rare, network = tally.seldom(), job.network
    if job.twins:  # the tally has no count of the real shortages
        rare[..., FILL_RATE] = rare[..., BACKORDERS]
    rare[..., network.stockpoints : -1, FILL_RATE] = False
    rare[..., BACKORDERS] = rare[..., FILL_RATE] & (not network.arrays.lost_sales)
    rare[..., IMBALANCE] &= ~(network.never_imbalanced | job.by_rule)
    rare[..., ON_HAND] &= _keeping(job)
    rare[..., COST] = rare[..., ON_HAND] & (rare[..., COST] | ~network.pays_for_orders)
    for place, measure in _further(job):
        if not measure.at_depots:  # it counts shortages
            rare[..., place] = rare[..., BACKORDERS if measure.per == "demand" else FILL_RATE]
    return _with_differences(job, rare)


def stuck_measures(job: Job, tally: Tally) -> Flags:
    """Imbalance or stock that has one value in nearly all replications, though it can have others.

    A depot may be out of balance at every second shipping moment, say, with a rare exception.
    """
    network, n = job.network, job.network.stockpoints
    stuck = tally.unchanging()
    for place in (BACKORDERS, *places(job.measures, "demand")):
        stuck[..., place] = False
    stuck[..., IMBALANCE] &= ~(network.never_imbalanced | job.by_rule)
    varying = _keeping(job)
    varying[..., :n] = network.variance[:n] > 0
    varying[..., -1] = varying.any(axis=-1)
    stuck[..., ON_HAND] &= varying
    stuck[..., COST] &= stuck[..., ON_HAND] | network.pays_for_orders
    return _with_differences(job, stuck)


def _further(job: Job) -> list[tuple[int, Measure]]:
    return [*enumerate(job.measures)][len(MEASURES) :]


def _shares(job: Job) -> list[int]:
    """The measures of which one replication can have all or nothing."""
    return [IMBALANCE, *(place for place, measure in _further(job) if measure.ceiling == 1)]


def _keeping(job: Job) -> Flags:
    """(series, 1, row): the depots that can have stock. Under an own rule any can."""
    return job.network.keeps_stock | job.by_rule & job.network.is_depot


def stuck_differences(job: Job, tally: Tally) -> Flags:
    """Differences between policies that have one value, such as 0, in nearly all replications."""
    if len(job.variants) == 1:
        return np.zeros(tally.changes.shape, bool)
    stuck = tally.unchanging() & _with_differences(job, np.ones(tally.changes.shape, bool))
    stuck[: len(job.variants)] = False
    stuck[..., IMBALANCE] &= ~job.by_rule
    stuck[..., FILL_RATE] &= not job.twins  # which has its own allowance
    stuck[..., job.network.stockpoints : -1, FILL_RATE] = False
    return stuck


def _with_differences(job: Job, flags: Flags) -> Flags:
    """The flags, with those of both its policies for a difference, and none without randomness."""
    if job.network.deterministic:
        flags[:] = False
    if (variants := len(job.variants)) > 1:
        flags[variants:] = (flags[0] | flags[1:variants]) & np.reshape(job.differ, (-1, 1, 1, 1))
    return flags


def rare_bound(job: Job, tally: Tally, value: Floats, rare: Flags, alpha: float) -> Floats:
    """For each `rare` figure, an upper limit on how often it occurs, times one on its mean size.

    The sizes count as a number of exponentials, which is small if a few of them dominate. With
    none to go by, a shortage is taken to be all of a replication's demand and one large one more,
    and a depot's stock to be the most that it starts with.
    """
    n, events, mean = tally.count, tally.events[rare], tally.mean[rare]
    often = special.betainccinv(events + 1, np.maximum(n - events, 1), alpha)
    effective = np.maximum((n * mean) ** 2 / (tally.squares[rare] + n * mean**2 + 1e-300), 1)
    size = (
        value[rare] * n / np.maximum(events, 1) * effective / special.gammaincinv(effective, alpha)
    )
    if events.all():
        return often * size
    unseen = np.full(value.shape[-2:], np.nan)
    unseen[:, _shares(job)] = 1
    unseen[:, FILL_RATE] = 1 + 2 * job.network.variance / job.network.mean**2 / job.periods
    starts = [v.setups[0].start.net_stock[:, job.network.nodes].max((0, 2)) for v in job.variants]
    unseen[:-1, ON_HAND] = np.max(starts, axis=0)
    unseen[:-1, COST] = unseen[:-1, ON_HAND] * job.network.holding_cost
    return often * np.where(events > 0, size, (unseen + 0 * value)[rare])


def departure_bound(job: Job, tally: Tally, value: Floats, stuck: Flags, alpha: float) -> Floats:
    """For each `stuck` figure, how far the replications that leave its usual value may move it.

    With none to go by, one is taken to lose or to double it all, and for a difference that is
    all of a policy's own value.
    """
    unseen, variants = np.abs(value), len(job.variants)
    unseen[variants:] = np.maximum(unseen[0], unseen[1:variants])
    unseen[..., _shares(job)] = 1
    for measure, price in ((ON_HAND, 1), (COST, job.network.holding_cost)):
        unseen[..., :-1, measure] += job.network.mean[:-1] * price
    return tally.departure_bound(
        stuck, np.broadcast_to(job.divisors, stuck.shape)[stuck], unseen[stuck], alpha
    )


def twin_allowance(job: Job, tally: Tally, steady: Flags, margin: Floats, alpha: float) -> Floats:
    """What the interval of a shortage needs beyond its `margin`, which is the spread's share.

    That is the twin's numerical error. And where few replications differ from their twins, it is
    room for as many generous episodes of imbalance as a run can fail to see.
    """
    demand = job.network.mean * job.periods
    episode = np.array([twin.episode for twin in job.twins]) / job.periods
    events = np.maximum(tally.events[..., FILL_RATE], 1)
    seen = np.sqrt(tally.squares[..., FILL_RATE] / events) / demand
    unseen = -np.log(alpha / 2) * np.maximum(episode, seen) / tally.count * ~steady
    return np.hypot(margin, unseen) - margin + twin_error(job, tally)


def twin_error(job: Job, tally: Tally) -> Floats:
    """The convolution's error, and more if the real positions meet rougher parts of the curves."""
    error = np.array([twin.error for twin in job.twins])
    more = tally.curve_error[: len(job.variants)].clip(0)
    more = np.concatenate([more, more[1:] + more[0]]) * (error > 0)
    return error + more / (tally.count * job.periods * job.network.mean)
