"""How many replications a run gets, and whether it may go on as it was set up."""

import math
from collections.abc import Iterator

import numpy as np

from fastsim.engine import float32
from fastsim.engine.estimates import Estimates, bare_estimate
from fastsim.engine.job import LANES, Job
from fastsim.engine.measures import FILL_RATE
from fastsim.engine.rare_events import twin_error
from fastsim.engine.sample import Sample, require_room_to_keep
from fastsim.engine.settings import Settings

_GROWTH = 8  # the most that one round multiplies the replications by
_SMALLEST_ROUND = 64
_MARGIN = 1.08
_TINY = 1e-100
# In location-periods. Differences have narrow intervals, so a comparison often has to give up.
_LONG_RUN, _LONG_COMPARISON = 1 << 30, 1 << 26


def replicate(
    sample: Sample, settings: Settings, trial: bool, intervals: bool
) -> tuple[Estimates, list[str]] | None:
    """Run rounds until the measures, or their differences between policies, are precise enough.

    Each round aims at the final count at once. So the decision to stop rests on a variance from
    many replications, which is too steady to bias the coverage.

    The answer is None as soon as float32 shows too coarse for the count that is aimed at, or
    the twin for the precision.
    """
    job, count, cap = sample.job, settings.replications, settings.max_replications
    if cap is not None:
        count = min(max(count, _SMALLEST_ROUND), cap)
    alpha = settings.alpha(job.network.stockpoints * max(len(job.variants) - 1, 1))

    def estimated(count: int) -> Estimates:
        tally = sample.grow_to(count).tally
        if not (intervals or settings.control_variates or job.is_rounded):
            return bare_estimate(job, tally)
        return sample.estimates(alpha, settings.control_variates)

    def too_coarse(found: Estimates, aim: int) -> bool:
        return job.is_rounded and not float32.harmless(sample, found, aim, trial)

    require_room_to_keep(job, count)  # before an early look has taken any time
    if (first := _early_look(job, count)) and too_coarse(estimated(first), count):
        return None
    while True:
        found = estimated(count)
        if settings.precision is None or cap is None:
            return None if too_coarse(found, count) else (found, [])
        widest, aim = max(_half_widths(job, found, settings), key=lambda pair: pair[0] / pair[1])
        wanted = count * min(max(widest / aim, 1), cap) ** 2
        if too_coarse(found, min(math.ceil(wanted), cap)):
            return None
        if widest <= aim:
            return found, []
        if count >= cap:
            return found, [
                f"stopped at the cap of {count:,} replications with a half-width of {widest:.2g}, "
                f"not {aim:g}; raise max_replications or periods"
            ]
        if (
            job.twins
            and twin_error(job, sample.tally).max() > (settings.fill_rate_precision or 1) / 2
        ):
            return None
        count = min(LANES * math.ceil(min(_MARGIN * wanted, _GROWTH * count) / LANES), cap)


def _early_look(job: Job, count: int) -> int:
    """The replications after which a long run in float32 is first judged, or 0."""
    first = count // (_GROWTH * 2 * LANES) * 2 * LANES
    long = count * job.length * job.rows > (_LONG_COMPARISON if job.variants[1:] else _LONG_RUN)
    return first if job.is_rounded and long and first >= _SMALLEST_ROUND else 0


def _half_widths(job: Job, found: Estimates, settings: Settings) -> Iterator[tuple[float, float]]:
    """For each measure with a precision, its widest half-width and the one that is aimed at.

    That of a fill rate holds at every stockpoint, and any other for the system. Where there are
    several policies it holds for their differences, and a percentage is of the first one's figure.
    """
    judged = slice(len(job.variants) if len(job.variants) > 1 else 0, None)
    for name, aim in settings.half_widths.items():
        place = found.names.index(name)
        rows = [*range(job.network.stockpoints * (place == FILL_RATE)), -1]
        if isinstance(aim, str):
            aim = float(aim[:-1]) / 100 * np.nan_to_num(np.abs(found.value[0, :, -1, place])).min()
        widest = np.nan_to_num(found.half_width[judged][..., rows, place], nan=1).max()
        yield float(widest), max(float(aim), _TINY)
