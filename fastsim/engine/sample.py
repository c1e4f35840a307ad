"""Running a job's replications in batches.

The batches follow from the job and the count alone, and are merged in order, so the result is the
same to the last bit wherever and whenever each one ran.
"""

import math

import numpy as np

from fastsim.base import limits
from fastsim.engine.job import Job, Variant, run_kernel
from fastsim.engine.memory import require_workspace
from fastsim.engine.tally import (
    COLUMNS,
    MEASURED,
    OVER_TWIN,
    Tally,
    borderline,
    replication_totals,
)
from fastsim.workers.control import Control, Workers
from fastsim_kernels.layout import LANES, Floats, Policy

# In location-periods. The least keeps Python's share of the time small, and the most lets a long
# run use hundreds of threads.
_LEAST_UNITS, _MOST_UNITS = 1 << 22, 1 << 25
_BATCHES = 8
_BATCH_TOTALS = 1 << 17  # few enough to stay in cache
_KEPT_COPIES = 4  # from the batches to a DataFrame


class Sample:
    """The replications of a job that have run so far.

    Its series are the job's variants, and then the difference of each later one from the first.
    """

    def __init__(self, job: Job, workers: Workers, label: str, first: int = 0) -> None:
        self.job = job
        self._workers, self._label, self._first = workers, label, first
        self._tally: Tally | None = None
        self._kept: list[Floats] = []
        self.borderline = np.zeros(job.rows)  # over all variants; see `float32`

    @property
    def count(self) -> int:
        return self._tally.count if self._tally else 0

    @property
    def tally(self) -> Tally:
        assert self._tally is not None
        return self._tally

    def kept(self) -> Floats:
        """(series, level, row, column, replication)."""
        return np.concatenate(self._kept, axis=-1)

    def grow_to(self, count: int) -> "Sample":
        size, end = _batch_size(self.job, count - self.count), self._first + count
        starts = range(self._first + self.count, end, size)
        require_room_to_keep(self.job, count)
        require_workspace(self.job.extent, self.job.levels, self._workers.hosts, len(starts))
        batches = ((start, min(size, end - start)) for start in starts)
        for tally, calls, kept in self._workers.map(
            run_batch, self.job, batches, len(starts), self._label
        ):
            self._tally = self._tally + tally if self._tally else tally
            self.borderline += calls
            if kept is not None:
                self._kept.append(kept)
        return self


def run_batch(
    job: Job, batch: tuple[int, int], control: Control
) -> tuple[Tally, Floats, Floats | None]:
    """Its tally, its close calls, and each replication's totals if the job keeps them."""
    calls = np.zeros(job.rows)

    def totals_of(variant: Variant, policy: Policy) -> Floats:
        sums = run_kernel(job, variant, policy, batch, control)
        if job.float32:
            calls[:] += borderline(job.network, sums, batch[1])
        return replication_totals(job.network, sums, batch[1], bool(variant.twin))

    series = []
    for variant in job.variants:
        parts = [totals_of(variant, policy) for policy in variant.policies]
        series.append(np.concatenate(parts) if len(parts) > 1 else parts[0])
    totals = _with_differences(series)
    return Tally.of(totals), calls, totals[..., :COLUMNS, :] if job.keep else None


def _with_differences(series: list[Floats]) -> Floats:
    for later in series[1:]:
        difference = later.copy()
        difference[:, :, MEASURED] -= series[0][:, :, MEASURED]
        difference[:, :, OVER_TWIN:] -= series[0][:, :, OVER_TWIN:]
        series.append(difference)
    return np.array(series) if len(series) > 1 else series[0][None]


def _totals_per_replication(job: Job) -> int:
    return (2 * len(job.variants) - 1) * job.levels * job.rows * COLUMNS


def _batch_size(job: Job, count: int) -> int:
    # Each further level costs about a quarter of a plain run.
    levels = job.levels / len(job.variants[0].policies)
    units = (job.rows - 2) * job.length * (3 + levels) / 4
    by_time = min(max(count / _BATCHES, _LEAST_UNITS / units), _MOST_UNITS / units)
    by_space = _BATCH_TOTALS / _totals_per_replication(job)
    return LANES * math.ceil(min(by_time, by_space) / LANES)


def require_room_to_keep(job: Job, count: int) -> None:
    if job.keep:
        limits.require_memory(
            _KEPT_COPIES * 8 * count * _totals_per_replication(job),
            f"keeping {count:,} replications of {job.network.stockpoints:,} stockpoints",
            "keep fewer, or none: the estimates need no memory",
        )
