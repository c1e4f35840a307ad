"""Running a job's replications in batches.

The batches follow from the job and the count alone, and are merged in order, so the result is the
same to the last bit wherever and whenever each one ran.
"""

import math

import numpy as np

from fastsim.base import limits
from fastsim.engine.job import Job, Variant, run_kernel
from fastsim.engine.memory import require_workspace
from fastsim.engine.tally import COLUMNS, MEASURED, TWIN, Tally, replication_totals
from fastsim.workers.control import Control, Workers
from fastsim_kernels.layout import GROUP, Floats

# In location-periods. The least keeps Python's share of the time small, and the most lets a long
# run use hundreds of threads.
_LEAST_UNITS, _MOST_UNITS = 1 << 22, 1 << 25
_BATCHES = 12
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
        _require_room_to_keep(self.job, count)
        require_workspace(self.job.extent, self.job.levels, self._workers.hosts, len(starts))
        batches = ((start, min(size, end - start)) for start in starts)
        for tally, kept in self._workers.map(
            run_batch, self.job, batches, len(starts), self._label
        ):
            self._tally = self._tally + tally if self._tally else tally
            if kept is not None:
                self._kept.append(kept)
        return self


def run_batch(job: Job, batch: tuple[int, int], control: Control) -> tuple[Tally, Floats | None]:
    totals = _series(job, batch, control)
    return Tally.of(totals), totals[..., :COLUMNS, :] if job.keep else None


def _series(job: Job, batch: tuple[int, int], control: Control) -> Floats:
    series = [_totals(job, variant, batch, control) for variant in job.variants]
    for later in series[1:]:
        difference = later.copy()
        difference[:, :, MEASURED] -= series[0][:, :, MEASURED]
        difference[:, :, TWIN:] -= series[0][:, :, TWIN:]
        series.append(difference)
    return np.array(series) if len(series) > 1 else series[0][None]


def _totals(job: Job, variant: Variant, batch: tuple[int, int], control: Control) -> Floats:
    sums = (run_kernel(job, variant, policy, batch, control) for policy in variant.policies)
    parts = [replication_totals(job.network, each, batch[1], bool(variant.twin)) for each in sums]
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def _totals_per_replication(job: Job) -> int:
    return (2 * len(job.variants) - 1) * job.levels * job.rows * COLUMNS


def _batch_size(job: Job, count: int) -> int:
    # Each further level costs about a quarter of a plain run.
    levels = job.levels / len(job.variants[0].policies)
    units = (job.rows - 2) * job.length * (3 + levels) / 4
    by_time = min(max(count / _BATCHES, _LEAST_UNITS / units), _MOST_UNITS / units)
    by_space = _BATCH_TOTALS / _totals_per_replication(job)
    return GROUP * math.ceil(min(by_time, by_space) / GROUP)


def _require_room_to_keep(job: Job, count: int) -> None:
    if job.keep:
        limits.require_memory(
            _KEPT_COPIES * 8 * count * _totals_per_replication(job),
            f"keeping {count:,} replications of {job.network.stockpoints:,} stockpoints",
            "keep fewer, or none: the estimates need no memory",
        )
