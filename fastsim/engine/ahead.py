"""Figures for each period of a run from a given state, with intervals across its replications."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fastsim.base import limits
from fastsim.base.arrays import Floats, Integers
from fastsim.engine.job import LANES, Job
from fastsim.engine.kernel_call import run_kernel
from fastsim.engine.moments import Moments
from fastsim.engine.paths import Part
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.engine.state import Holdings, first_sendings, state_of
from fastsim.engine.tally import ROUNDING
from fastsim.model.network import Network, per_stockpoint, tree_of
from fastsim.model.ordering import order_lot
from fastsim.model.policy import Policy
from fastsim.model.profiles import factors_from
from fastsim.workers.control import Control, Workers
from fastsim_kernels.layout import PATH

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)

_BATCH_RECORDS = 1 << 19
_LARGEST_BATCH = 4096
_COPIES = 3  # of a batch's paths, while they are summed up
_SHORT, _ON_HAND, _SENT = range(3)


class Interval(NamedTuple):
    estimate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Ahead:
    """Arrays of (period, location). What a depot cannot be short of is 0."""

    shortage_chance: Interval
    chance_so_far: Interval  # of a shortage in that period or an earlier one
    short: Interval
    on_hand: Interval
    orders: Interval  # (period)
    net_stock: Floats  # (quantile, period, location)
    notes: tuple[str, ...]


class _Seen(NamedTuple):
    moments: Moments  # (period, node, figure)
    short_so_far: Integers  # (period, node): a count of replications
    quantiles: Floats  # times the replications

    def merged(self, other: "_Seen") -> "_Seen":
        sums = self.short_so_far + other.short_so_far, self.quantiles + other.quantiles
        return _Seen(self.moments.merged(other.moments), *sums)


def look_ahead(
    network: Network, policy: Policy, held: Holdings, settings: Settings, workers: Workers
) -> Ahead:
    assert settings.periods
    periods, count, tree = settings.periods, settings.replications, tree_of(network)
    size = LANES * np.clip(
        _BATCH_RECORDS // (LANES * periods * len(tree)), 1, _LARGEST_BATCH // LANES
    )
    limits.require_memory(
        _COPIES * PATH.itemsize * float(size) * periods * len(tree) * workers.slots,
        "this outlook",
        "ask for fewer periods",
    )
    start = state_of(network, policy, held)
    job = Simulator(network, workers).plain_job(policy, settings.seed, periods, start)
    firsts = range(0, count, size)
    batches = (job.part(first, min(int(size), count - first)) for first in firsts)
    parts = workers.map(_run_batch, job, batches, len(firsts), "looking ahead")
    seen = next(parts)
    for part in parts:
        seen = seen.merged(part)

    nodes, alpha, exact = job.network.nodes, settings.alpha(1), job.network.deterministic
    unseen = np.zeros((periods, len(tree), 3))
    unseen[:, nodes] = _unseen(network, policy, held, periods) * (not exact)
    found = [array[:, nodes] for array in _mean_interval(seen.moments, unseen, alpha)]
    short, on_hand, sent = (Interval(*(a[..., j] for a in found)) for j in range(3))
    return Ahead(
        shortage_chance=_chance(seen.moments.events[:, nodes, _SHORT], count, alpha, exact),
        chance_so_far=_chance(seen.short_so_far[:, nodes], count, alpha, exact),
        short=short,
        on_hand=on_hand,
        orders=Interval(*(array[:, tree.central] for array in sent)),
        net_stock=seen.quantiles[..., nodes] / count,
        notes=job.network.notes,
    )


def _run_batch(job: Job, batch: Part, control: Control) -> _Seen:
    (variant,), count = job.variants, batch.size
    path = run_kernel(job, variant, variant.setups[0], batch, control, paths=count)[0].path
    figures = np.empty((*path.shape[1:], 3, count))
    for place, name in ((_SHORT, "short"), (_ON_HAND, "net_stock"), (_SENT, "shipped")):
        figures[..., place, :] = np.moveaxis(path[name], 0, -1)
    del path
    net_stock = np.sort(figures[..., _ON_HAND, :])
    quantiles = np.moveaxis(net_stock[..., (np.array(QUANTILES) * count).astype(int)], -1, 0)
    figures[:, -1, _SHORT] = 0  # the central depot counts its orders there
    figures *= figures > ROUNDING * job.network.arrays.locations["mean"][:, None, None]
    mean = figures.mean(axis=-1)
    moments = Moments.of(figures, figures - mean[..., None], mean, ROUNDING * mean)
    so_far = np.logical_or.accumulate(figures[..., _SHORT, :] > 0).sum(axis=-1)
    return _Seen(moments, so_far, quantiles * count)


def _unseen(network: Network, policy: Policy, held: Holdings, periods: int) -> Floats:
    """(period, location, figure): by how much a replication may differ, where none was seen to.

    That is one large demand, or a lot. It is 0 for an order that chance cannot change.
    """
    tree, today = tree_of(network), held.period or 0
    mean, sd = per_stockpoint(network, "mean"), per_stockpoint(network, "sd")
    peak = factors_from(network, today, periods).max(axis=1).clip(1)
    large = tree.below(peak * (mean + 2 * sd**2 / mean))
    unseen = np.tile(large[:, None], (periods, 1, 3))
    unseen[..., _ON_HAND:] += order_lot(network, policy)
    since = today + np.arange(periods) - first_sendings(network, held.period)[tree.central]
    unseen[(since % network.review_period > 0) | (since == since[0]), :, _SENT] = 0
    return unseen


def _mean_interval(moments: Moments, unseen: Floats, alpha: float) -> Interval:
    count, mean, tail = moments.count, moments.mean, moments.tail_allowance(alpha)
    margin = np.sqrt(moments.squares / (count * (count - 1))) * -special.stdtrit(
        count - 1, alpha / 2
    )
    below, above, stuck = (
        margin * (1 - tail.clip(max=0)),
        margin * (1 + tail.clip(0)),
        moments.unchanging(),
    )
    below[stuck] = above[stuck] = moments.departure_bound(stuck, 1, unseen[stuck], alpha)
    return Interval(mean, (mean - below).clip(0), mean + above)


def _chance(times: Integers, count: int, alpha: float, exact: bool) -> Interval:
    """The interval of Clopper and Pearson."""
    chance, others = times / count, count - times
    if exact:
        return Interval(chance, chance, chance)
    low = special.betaincinv(np.maximum(times, 1), others + 1, alpha / 2) * (times > 0)
    high = special.betainccinv(times + 1, np.maximum(others, 1), alpha / 2)
    return Interval(chance, low, np.where(others > 0, high, 1))
