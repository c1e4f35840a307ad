"""Running one or more policies on the same demand, for a set count or to a precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastsim.engine.estimates import FILL_RATE, Estimates, estimate
from fastsim.engine.job import Job, Variant
from fastsim.engine.packing import Packed, pack_network, pack_policy
from fastsim.engine.sample import Sample
from fastsim.engine.tally import ON_HAND
from fastsim.engine.warmup import check_warmup
from fastsim.model.network import Network, check_network, names_where
from fastsim.model.policy import Policy, match
from fastsim.planning.exposure import Exposure
from fastsim.planning.methods import plan_with
from fastsim.planning.prediction import assumption_notes, predicted
from fastsim.simulation.result import Result
from fastsim.simulation.settings import Settings
from fastsim.workers.control import Workers
from fastsim_kernels.layout import GROUP

_GROWTH = 8  # the most that one round multiplies the replications by
_SMALLEST_ROUND = 64
_MARGIN = 1.08


@dataclass(frozen=True)
class Experiment:
    results: list[Result]
    differences: list[Estimates]  # each later policy minus the first


def run_experiment(
    network: Network,
    choices: Sequence[Policy | str],
    settings: Settings,
    workers: Workers,
    keep: bool = False,
) -> Experiment:
    """`choices` are policies, or methods to plan with."""
    check_network(network)
    exposure, packed = Exposure(network), pack_network(network)
    resolved = [resolve_policy(exposure, choice, workers, packed) for choice in choices]
    policies = [policy for policy, _ in resolved]
    warmup, periods = settings.lengths(network, *policies)
    variants = tuple(Variant(pack_policy(packed, policy), warmup) for policy in policies)
    job = Job(packed, variants, settings.seed, periods, keep)
    sample = Sample(job, workers, "simulating")
    found, notes = _replicate(sample, settings)
    notes = [*packed.notes, *assumption_notes(network), *notes]

    results = []
    for index, (policy, planning_notes) in enumerate(resolved):
        own, alone = found[index, 0], replace(job, variants=(variants[index],))
        remarks = [*planning_notes, *notes]
        if sample.count > 1:
            remarks += _few_shortages(network, own)
            remarks += _partial_cycle(network, periods, own)
            remarks += check_warmup(network, policy, alone, sample.count, own, workers)
        results.append(
            Result(
                network,
                policy,
                tuple(remarks),
                settings.as_run(sample.count, warmup, periods),
                own,
                predicted(exposure, policy),
                sample.kept()[index, 0] if keep else None,
                job.allocations,
            )
        )
    return Experiment(results, [found[i, 0] for i in range(len(policies), len(found.value))])


def resolve_policy(
    exposure: Exposure, choice: Policy | str, workers: Workers, packed: Packed
) -> tuple[Policy, tuple[str, ...]]:
    """The policy, and the warnings from planning it if that was done here."""
    if not isinstance(choice, str):
        return match(choice, exposure.network), ()
    policy = plan_with(exposure, choice, workers, packed)
    return policy, policy.warnings


def _replicate(sample: Sample, settings: Settings) -> tuple[Estimates, list[str]]:
    """Run rounds until the fill rates, or their differences between policies, are precise enough.

    Each round aims at the final count at once. So the decision to stop rests on a variance from
    many replications, which is too steady to bias the coverage.
    """
    job, count = sample.job, settings.replications
    if settings.max_replications is not None:
        count = min(max(count, _SMALLEST_ROUND), settings.max_replications)
    judged = slice(len(job.variants) if len(job.variants) > 1 else 0, None)
    alpha = settings.alpha(job.stockpoints * max(len(job.variants) - 1, 1))
    while True:
        found = estimate(job, sample.grow_to(count).tally, alpha, settings.control_variates)
        if settings.precision is None or settings.max_replications is None:
            return found, []
        widest = float(np.nan_to_num(found.half_width[judged, ..., FILL_RATE], nan=1).max())
        if widest <= settings.precision:
            return found, []
        if count >= settings.max_replications:
            return found, [
                f"stopped at the cap of {count:,} replications with a half-width of {widest:.2g}, "
                f"not {settings.precision:g}; raise max_replications or periods"
            ]
        growth = _MARGIN * min(widest / settings.precision, _GROWTH) ** 2
        count = GROUP * math.ceil(count * min(growth, _GROWTH) / GROUP)
        count = min(count, settings.max_replications)


def _few_shortages(network: Network, found: Estimates) -> list[str]:
    names = names_where(network, found.rare[:, FILL_RATE])
    if not names:
        return []
    return [
        f"too few shortages at {names} to estimate the fill rate's error, so its interval is a "
        "cautious bound; run more periods or replications"
    ]


def _partial_cycle(network: Network, periods: int, found: Estimates) -> list[str]:
    """Stock swings by about its own mean in a cycle, so part of one shifts it by some R/periods."""
    review = network.review_period
    shift = found.value[:, ON_HAND] * review / (2 * periods)
    if periods % review == 0 or not (shift > found.half_width[:, ON_HAND]).any():
        return []
    return [
        f"{periods} periods are no whole number of review periods of {review}, so one part of "
        f"the cycle counts more than the rest; try {periods + -periods % review}"
    ]
