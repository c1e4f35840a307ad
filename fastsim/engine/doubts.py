"""The checks on a finished run: what could make its figures or its intervals wrong."""

from fastsim.engine.estimates import FILL_RATE, Estimates
from fastsim.engine.job import Job
from fastsim.engine.tally import ON_HAND
from fastsim.engine.warmup import check_warmup
from fastsim.model.network import Network, names_where
from fastsim.model.policy import Policy
from fastsim.workers.control import Workers


def doubts(
    network: Network, policy: Policy, job: Job, count: int, found: Estimates, workers: Workers
) -> list[str]:
    """`job` has the one variant whose `count` replications gave `found`, at each offset."""
    if count == 1:  # there is no interval to doubt
        return []
    return [
        *_few_shortages(network, found),
        *_partial_cycle(network, job.periods, found),
        *check_warmup(network, policy, job, count, found, workers),
    ]


def _few_shortages(network: Network, found: Estimates) -> list[str]:
    names = names_where(network, found.rare[..., FILL_RATE].sum(axis=0))
    if not names:
        return []
    return [
        f"too few shortages at {names} to estimate the fill rate's error, so its interval is a "
        "cautious bound; run more periods or replications"
    ]


def _partial_cycle(network: Network, periods: int, found: Estimates) -> list[str]:
    """Stock swings by about its own mean in a cycle, so part of one shifts it by some R/periods."""
    review = network.review_period
    shift = found.value[..., ON_HAND] * review / (2 * periods)
    if periods % review == 0 or not (shift > found.half_width[..., ON_HAND]).any():
        return []
    return [
        f"{periods} periods are no whole number of review periods of {review}, so one part of "
        f"the cycle counts more than the rest; try {periods + -periods % review}"
    ]
