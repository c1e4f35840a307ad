"""The checks on a finished run: what could make its figures or its intervals wrong."""

import math

import numpy as np

from fastsim.engine.estimates import Estimates
from fastsim.engine.job import Job
from fastsim.engine.measures import FILL_RATE, ON_HAND
from fastsim.engine.settings import Settings
from fastsim.engine.warmup import pipeline_periods, whole_seasons
from fastsim.engine.warmup_check import check_warmup
from fastsim.model import lead_time
from fastsim.model.network import Network, names_where
from fastsim.model.policy import Policy
from fastsim.model.profiles import longest_profile, season_length
from fastsim.model.schedule import lead_times, sendings
from fastsim.model.shortcuts import STATE
from fastsim.workers.control import Workers

_DRAWS_PER_KURTOSIS = 25  # so that a rare event is expected about this often
_NOTABLE_START = 0.005  # of the counted periods


def doubts(
    network: Network, policy: Policy, job: Job, run: Settings, found: Estimates, workers: Workers
) -> list[str]:
    """Warnings on a `job` with one variant, whose `run` gave `found`."""
    if run.replications == 1:  # there is no interval to doubt
        return _unfilled_pipeline(network, job)
    if job.paths:  # of which the network tells nothing
        return _few_shortages(network, found) + _unfilled_pipeline(network, job)
    return [
        *_few_shortages(network, found),
        *_unseen_tails(network, job, run.replications),
        *_partial_cycle(network, job.periods, found),
        *([] if STATE in job.features else _partial_season(network, job.periods)),
        *([] if STATE in job.features else check_warmup(network, policy, job, run, found, workers)),
    ]


def _unfilled_pipeline(network: Network, job: Job) -> list[str]:
    warmup, needed = job.variants[0].warmup, pipeline_periods(network)
    if STATE in job.features or needed - warmup <= _NOTABLE_START * job.periods:
        return []
    return [
        f"the goods that are normally under way start on the shelves, so the first {needed:,} "
        f"periods flatter the service and overstate the stock; leave them out with a warm-up of "
        f"{needed:,} (--warmup {needed})"
    ]


def _unseen_tails(network: Network, job: Job, count: int) -> list[str]:
    """Warn of events too rare for the run. No spread can show what no replication met."""
    # An unknown tail has its own note.
    demand = job.network.kurtosis[: len(network)]
    demand, delays = np.where(demand < np.inf, demand, 0), lead_times(network, lead_time.kurtosis)
    notes = []
    for kurtosis, periods_per_draw, event in (
        (demand, 1, "the largest demands"),
        (delays, sendings(network)[1], "the longest delays"),
    ):
        needed = np.where(kurtosis > 3, _DRAWS_PER_KURTOSIS * periods_per_draw * kurtosis, 0)
        if names := names_where(network, needed > count * job.periods):
            notes.append(
                f"the run is too short for events as rare as {event} at {names}, so intervals "
                f"may be too narrow; run {math.ceil(needed.max() / job.periods):,} replications "
                "of this length"
            )
    return notes


def _few_shortages(network: Network, found: Estimates) -> list[str]:
    names = names_where(network, found.rare[..., FILL_RATE].sum(axis=0))
    if not names:
        return []
    return [
        f"too few shortages at {names} to estimate the fill rate's error, so its interval is a "
        "cautious bound; run more periods or replications"
    ]


def _partial_cycle(network: Network, periods: int, found: Estimates) -> list[str]:
    """Warn of a part of a review period, which shifts the stock by some R/periods of itself."""
    review = network.review_period
    shift = found.value[..., ON_HAND] * review / (2 * periods)
    if periods % review == 0 or not (shift > found.half_width[..., ON_HAND]).any():
        return []
    return [
        f"{periods} periods are no whole number of review periods of {review}, so one part of "
        f"the cycle counts more than the rest; try {periods + -periods % review}"
    ]


def _partial_season(network: Network, periods: int) -> list[str]:
    if not longest_profile(network) or periods == (whole := whole_seasons(network, periods)):
        return []
    if periods % season_length(network) == 0:
        return []
    return [
        f"{periods:,} periods are no whole number of profiles, so the figures are for just the "
        f"periods that were counted, and not for the long run; try {whole}"
    ]
