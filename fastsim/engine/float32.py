"""When a run may have its dynamics in float32. docs/statistics.md has the why and the evidence.

A run starts in float32 if its network suits that. Its result stands only if the most that rounding
can have moved each measure is under a tenth of that measure's half-width; otherwise the run is made
in float64. Nothing here depends on the CPU or on the workers.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.estimates import Estimates
from fastsim.engine.job import Job, Rounding, Variant
from fastsim.engine.measures import BACKORDERS, COST, FILL_RATE, IMBALANCE, MEASURES, ON_HAND
from fastsim.engine.preparation import Prepared
from fastsim.engine.sample import Sample
from fastsim.model.lead_time import longest
from fastsim.model.network import Network, per_location, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions, reserves_of
from fastsim.model.samplers.sampler import Sampler
from fastsim.model.schedule import horizon
from fastsim.model.shortcuts import FLOAT32, WHOLE_NUMBERS
from fastsim_kernels.layout import CHUNK, QUANTILE, STRETCH, TILE

_EPSILON = 2.0**-24
_HARMLESS = 0.1  # of a half-width
_MARGIN = 4  # roundoffs, within which a negative share is borderline
_UNSEEN = 1.25  # a few borderline cases go the other way, and are not counted
_STEEPEST = 5  # no measure changes by more than this times itself, for a shift of one sd

_LEAST_CV = 0.1  # below it, rounding would cost a draw its stated accuracy
_LARGEST_CV = 1.6  # of a depot's demand; beyond it, that is often too small to register
_LARGEST_NORMAL_CV = 1 / 3  # beyond it, the cut-off makes demand exactly zero too often
_LARGEST_DEMAND = 1e12  # whose square still fits, summed over a stretch
_COARSEST_ROUNDOFF = 1e-3  # of an sd
_LARGE_SDS = 10
_FUZZ = 1e-11
_MANY = 32  # stockpoints


def attempt(
    job: Job, network: Network, samplers: list[Sampler], policies: Sequence[Policy], trial: bool
) -> tuple[Variant, ...] | None:
    """The job's variants in float32, if that is worth trying. A `trial` counts no imbalance."""
    if job.is_one_shop or network.pack:
        if not (_can_hold(network) and _is_whole(job, samplers)):
            return None
        exact = Rounding(np.zeros(job.rows - 1), None)
        return tuple(replace(variant, rounding=exact) for variant in job.variants)
    if not (FLOAT32.covers(job.features) and _can_hold(network)):
        return None
    # A small network gains too little to be worth compiling both kinds of float for.
    if not (suits(network, samplers) or (trial and len(network) >= _MANY)):
        return None
    roundings = [_rounding(network, policy, job.network, trial) for policy in policies]
    sd = np.sqrt(job.network.variance[:-1])
    if any((rounding.roundoff > _COARSEST_ROUNDOFF * sd).any() for rounding in roundings):
        return None
    pairs = zip(job.variants, roundings, strict=True)
    return tuple(replace(variant, rounding=rounding) for variant, rounding in pairs)


def _is_whole(job: Job, samplers: list[Sampler]) -> bool:
    """Whether there are only whole numbers, which float32 can add up exactly over a stretch.

    With lost sales, no period ends with a stock or a gap above all that there is at the start and
    one order. Within a period a gap also holds that period's demand, however rare.
    """
    network = job.network.arrays
    if not (network.lost_sales and WHOLE_NUMBERS.covers(job.features)):
        return False
    if any(v.spread for v in job.variants) or not all(s.whole_numbers for s in samplers):
        return False
    setups = [setup for variant in job.variants for setup in variant.setups]
    starts = np.array([(setup.start.gap, setup.start.net_stock) for setup in setups])
    terms = [network.order_multiple, network.minimum_order, network.maximum_order]
    terms += (term for s in setups for term in (s.policy.least_gap, s.policy.order_cap))
    terms = [term for term in terms if term < math.inf]
    largest = np.abs(starts).reshape(len(setups), -1).sum(axis=1).max() + max(terms)
    largest += job.network.mean[-1] + _LARGE_SDS * math.sqrt(job.network.variance[-1])
    # Handing S down the tree leaves gaps with the rounding errors of float64.
    whole = np.abs(starts - starts.round()).max() < _FUZZ and not any(term % 1 for term in terms)
    rarest = sum(sampler.largest + 1 for sampler in samplers)
    return whole and 2 * max(STRETCH * largest, rarest) * _EPSILON < 1


def _can_hold(network: Network) -> bool:
    """Whether float32 has the digits for this demand."""
    mean, sd = per_stockpoint(network, "mean"), per_stockpoint(network, "sd")
    return bool((sd >= _LEAST_CV * mean).all() and mean.sum() <= _LARGEST_DEMAND)


def suits(network: Network, samplers: list[Sampler]) -> bool:
    """Whether shares are seldom exactly zero. Rounding would count half of those as imbalances.

    They often are with whole numbers, with demand that can be zero, where the central depot gets
    its orders at once, and where a depot with stock has nothing to replace because sales were lost.
    """
    tree = tree_of(network)
    mean, sd = per_stockpoint(network, "mean"), per_stockpoint(network, "sd")
    normal = np.array([point.distribution == "normal" for point in network.stockpoints])
    at_depots = (np.sqrt(tree.below(sd**2)) / tree.below(mean))[len(network) :]
    return bool(
        all(s.kind == QUANTILE and not (s.whole or s.zero_probability) for s in samplers)
        and not (network.lost_sales and per_location(network, "holds_stock").any())
        and (sd <= _LARGEST_NORMAL_CV * mean)[normal].all()
        and (at_depots <= _LARGEST_CV).all()
        and longest(network.depot_lead_time) > 0
    )


def _rounding(network: Network, policy: Policy, prepared: Prepared, trial: bool) -> Rounding:
    """Each location's roundoff, which is one rounding of the quantities that decide its stock.

    The errors have no preferred sign, and on average they shift the stock by less than that. A
    single share also has the noise of a chunk of its supplier's sums.
    """
    tree, (_, fractions) = tree_of(network), levels_and_fractions(policy, network)
    mean, swing = prepared.mean[:-1], np.sqrt(horizon(network) * prepared.variance[:-1])
    own = np.abs(reserves_of(policy, network)) + network.review_period * mean + swing
    roundoff = _EPSILON * tree.from_the_centre(own, fractions)

    terms = np.minimum(tree.customers, TILE) + tree.customers // TILE
    noise = network.review_period * mean * np.sqrt(CHUNK * terms)
    margins = np.zeros((2, len(tree)), np.float32)
    margins[0] = _EPSILON * tree.from_the_centre(_MARGIN * own + noise, fractions)
    if not trial:
        np.maximum.at(margins[1], tree.supplier, 2 * margins[0] * (tree.depth > 0))
    return Rounding(roundoff, margins[:, np.argsort(prepared.nodes)].copy())


def harmless(sample: Sample, found: Estimates, count: int, trial: bool) -> bool:
    """Whether rounding stays within its share of the half-widths, once there are `count`.

    Of a `trial`, only the fill rates count.
    """
    narrowing = np.full(len(MEASURES), math.sqrt(sample.count / count))
    narrowing[IMBALANCE] = 1  # a borderline count may be mere noise, which narrows as well
    allowed = _HARMLESS * found.half_width * narrowing
    beyond = largest_errors(sample, found) > allowed  # never where there is no interval
    return not (beyond[..., FILL_RATE] if trial else beyond).any()


def largest_errors(sample: Sample, found: Estimates) -> Floats:
    """The most that rounding can have moved each of the estimates.

    A shift of the net stock moves the stock, or a shortage, only in the periods that have any.
    """
    job, network = sample.job, sample.job.network
    policies, differences = slice(len(job.variants)), slice(len(job.variants), None)
    points, depots = slice(network.stockpoints), slice(network.stockpoints, None)
    # From here on, arrays are (policy, rung, location), and then perhaps measure.
    high, low = (ends[policies, :, :-1] for ends in (np.fmax(found.high, 0), found.low))
    roundoff = np.array([v.rounding.roundoff for v in job.variants if v.rounding])[:, None]
    mean, sd = network.mean[:-1], np.sqrt(network.variance[:-1])
    served, short = high[..., points, FILL_RATE], 1 - low[..., points, FILL_RATE]
    high[..., points, FILL_RATE] = np.minimum(served, short) * mean[points]
    errors = roundoff[..., None] * np.minimum(_STEEPEST * high / sd[:, None], 1)
    errors[..., depots, FILL_RATE] = 0
    # A depot's stock may be the same in every period, and then so is the error of adding it.
    errors[..., depots, ON_HAND] += CHUNK / 2 * _EPSILON * high[..., depots, ON_HAND]

    unserved = errors[..., FILL_RATE if network.arrays.lost_sales else BACKORDERS]
    errors[..., COST] = errors[..., ON_HAND] * network.holding_cost
    errors[..., COST] += unserved * network.shortage_cost
    if job.twins:  # without an imbalance, the twin has the same errors
        of_the_system = np.nan_to_num(found.high[policies, :, -1:, IMBALANCE], nan=1)
        errors[..., FILL_RATE] = np.minimum(errors[..., FILL_RATE], roundoff * of_the_system)

    with_system = np.concatenate([errors, errors.sum(axis=2, keepdims=True)], axis=2)
    with_system[..., FILL_RATE] /= network.mean
    errors = np.concatenate([with_system, with_system[1:] + with_system[0]])
    errors[differences][found.rare[differences]] = np.inf  # rounding may hide how they vary
    cases = _UNSEEN * np.abs(sample.borderline)
    errors[..., IMBALANCE] = cases / (sample.count * np.maximum(job.allocations, 1))
    # Two runs of one policy agree to the bit.
    errors[differences] *= ((found.value != 0) | (found.half_width != 0))[differences]
    return errors
