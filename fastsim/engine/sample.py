"""Running a job's replications in batches.

The batches follow from the job and the count alone, and are merged in order, so the result is the
same to the last bit wherever and whenever each one ran.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fastsim.base import limits
from fastsim.base.errors import RuleError
from fastsim.engine.estimates import Estimates, Estimator
from fastsim.engine.job import Job
from fastsim.engine.kernel_call import require_workspace, run_kernel
from fastsim.engine.paths import Part
from fastsim.engine.state import joined
from fastsim.engine.tally import (
    DEMAND,
    Tally,
    borderline,
    replication_totals,
    tally_of,
    with_differences,
    without_twin,
)
from fastsim.engine.tape import TAPE_BYTES, Tape
from fastsim.engine.width import widened
from fastsim.model.keys import RULES
from fastsim.workers.control import Control, Output, Task, Workers
from fastsim_kernels.layout import LANES, Floats, State, Sums

# In location-periods. The least keeps Python's share of the time small, and the most lets a long
# run use hundreds of threads.
_LEAST_UNITS, _MOST_UNITS = 1 << 22, 1 << 25
_BATCHES = 1, 2, 4, 8  # which threads share evenly
_BATCH_TOTALS = 1 << 17  # few enough to stay in cache
_GIVEN_FIGURES = 1 << 20  # likewise
_KEPT_COPIES = 4  # from the batches to a DataFrame


class Batch(NamedTuple):
    """What some replications gave."""

    tally: Tally
    borderline: Floats  # for each row; see `float32`
    kept: Floats | None  # their totals, if the job keeps them
    ends: list[State]  # for each variant, if the job hands them over


class Sample:
    """The replications of a job that have run so far.

    Its series are the job's variants, and then the difference of each later one from the first.
    """

    def __init__(self, job: Job, workers: Workers, label: str) -> None:
        self.job = job
        self._workers, self._label = workers, label
        self._tally: Tally | None = None
        self._estimators: dict[bool, Estimator] = {}
        self._kept: list[Floats] = []
        self._ends: list[list[State]] = []
        self.borderline = np.zeros(job.rows)  # over all variants; see `float32`

    @property
    def count(self) -> int:
        return self._tally.count if self._tally else 0

    @property
    def tally(self) -> Tally:
        assert self._tally is not None
        return self._tally

    def estimates(self, alpha: float, controls: bool) -> Estimates:
        if controls not in self._estimators:
            self._estimators[controls] = Estimator(self.job, self.tally, controls)
        return self._estimators[controls].with_intervals(alpha)

    def kept(self, series: int) -> Floats | None:
        """A series' totals as (rung, row, total, replication), if the job keeps them."""
        return np.concatenate([kept[series] for kept in self._kept], -1) if self._kept else None

    def end(self, variant: int) -> State | None:
        """The state in which a variant's replications ended, if the job hands it over."""
        return joined([ends[variant] for ends in self._ends]) if self._ends else None

    def grow_to(self, count: int) -> "Sample":
        require_room_to_keep(self.job, count)
        self._estimators.clear()
        for batch in _in_batches(
            run_batch, self.job, range(self.count, count), self._workers, self._label
        ):
            self._tally = self._tally + batch.tally if self._tally else batch.tally
            self.borderline += batch.borderline
            if batch.kept is not None:
                self._kept.append(batch.kept)
            if batch.ends:
                self._ends.append(batch.ends)
        return self


def mean_totals(job: Job, count: int, workers: Workers, label: str) -> Floats:
    """Only the means, as (variant, rung, row, total). That spares a brief run much of its time."""
    return sum(_in_batches(_summed, job, range(count), workers, label), np.zeros(1)) / count


def _in_batches(
    task: Task[Output], job: Job, replications: range, workers: Workers, label: str
) -> Iterator[Output]:
    job, size = widened(job, len(replications), _batch_size(job, len(replications)))
    starts = replications[::size]
    require_workspace(job.extent, job.rungs, workers.hosts, len(starts))
    batches = (job.part(start, min(size, replications.stop - start)) for start in starts)
    return _workers_for(job, len(replications), workers).map(task, job, batches, len(starts), label)


def run_batch(job: Job, batch: Part, control: Control) -> Batch:
    runs, ends = _run_all(job, batch, control)
    cases = borderline(job.network, runs, batch.size) if job.is_rounded else np.zeros(job.rows)
    totals, twin = _totals_of(job, runs, batch.size), bool(job.variants[0].twin)
    del runs  # the tally needs as much memory again
    totals = with_differences(totals)
    kept = None if not job.keep else without_twin(totals) if twin else totals
    return Batch(tally_of(totals, job.is_rounded, twin), cases, kept, ends)


def _summed(job: Job, batch: Part, control: Control) -> Floats:
    return _totals_of(job, _run_all(job, batch, control)[0], batch.size).sum(axis=-1)


def _run_all(job: Job, batch: Part, control: Control) -> tuple[list[Sums], list[State]]:
    """The sums of each run, and each variant's end if the job hands that over."""
    runs, ends, tape = [], [], Tape() if job.draws_once else None
    for variant in job.variants:
        for setup in variant.setups:
            sums, end = run_kernel(job, variant, setup, batch, control, tape=tape)
            runs.append(sums)
        ends += [end] * job.hand_over
    return runs, ends


def _totals_of(job: Job, runs: list[Sums], count: int) -> Floats:
    """(variant, rung, row, total, replication)"""
    totals = replication_totals(job.network, job.measures, runs, count, bool(job.variants[0].twin))
    return totals.reshape(len(job.variants), -1, *totals.shape[2:])


def each_replication(
    job: Job, count: int, workers: Workers, skip_faults: bool
) -> tuple[Floats, list[RuleError]]:
    """The totals as (variant, row, total, replication), and the faults that were skipped."""
    variants, units = len(job.variants), (job.rows - 2) * job.length / len(job.variants)
    limits.require_memory(
        2 * 8 * count * variants * job.rows * _totals(job),
        f"keeping {count:,} replications of {variants:,} policies",
        "evaluate fewer at a time",
    )
    most = min(_LEAST_UNITS / units, _most_given(job), _most_taped(job))
    size = min(count, LANES * math.ceil(most / LANES))
    group = math.ceil(min(_MOST_UNITS / (units * size), variants / workers.slots))
    parts = [
        (range(variants)[variant:][:group], start, min(size, count - start))
        for variant, start in product(range(0, variants, group), range(0, count, size))
    ]
    require_workspace(job.extent, 1, workers.hosts, len(parts))
    totals, faults = np.empty((variants, job.rows, _totals(job), count)), {}
    tasks = ((chosen, job.part(*batch), skip_faults) for chosen, *batch in parts)
    results = _workers_for(job, count, workers).map(_run_some, job, tasks, len(parts), "evaluating")
    for (chosen, start, size), found in zip(parts, results, strict=True):
        for variant, outcome in zip(chosen, found, strict=True):
            if isinstance(outcome, RuleError):
                faults[variant] = outcome
            else:
                totals[variant, ..., start : start + size] = outcome
    totals[[*faults]] = np.nan
    return totals, [*faults.values()]


def _run_some(
    job: Job, part: tuple[range, Part, bool], control: Control
) -> list[Floats | RuleError]:
    chosen, batch, skip_faults = part
    tape = Tape() if job.draws_once and len(chosen) > 1 else None
    runs, found = dict[int, Sums](), dict[int, Floats | RuleError]()
    for index in chosen:
        variant = job.variants[index]
        try:
            runs[index], _ = run_kernel(job, variant, variant.setups[0], batch, control, tape=tape)
        except RuleError as fault:
            if not skip_faults:
                raise
            found[index] = fault
    if runs:
        totals = replication_totals(job.network, job.measures, [*runs.values()], batch.size, False)
        found.update(zip(runs, totals[:, 0], strict=True))
    return [found[index] for index in chosen]


def _workers_for(job: Job, count: int, workers: Workers) -> Workers:
    """An own rule may never return, and then the caller must stay free to answer Ctrl-C."""
    is_brief = max(count, LANES) * job.rows * job.length < _LEAST_UNITS
    return workers.for_a_moment() if is_brief and job.features.isdisjoint(RULES) else workers


def _totals(job: Job) -> int:
    return len(job.measures) - DEMAND


def _totals_per_replication(job: Job) -> int:
    return (2 * len(job.variants) - 1) * job.rungs * job.rows * _totals(job)


def _batch_size(job: Job, count: int) -> int:
    # Each further rung costs about a quarter of a plain run.
    rungs = job.rungs / len(job.variants[0].setups)
    units = (job.rows - 2) * job.length * (3 + rungs) / 4
    batches = max(n for n in _BATCHES if n == 1 or count * units >= n * _LEAST_UNITS)
    by_time = min(count / batches, _MOST_UNITS / units)
    by_space = _BATCH_TOTALS / _totals_per_replication(job)
    return LANES * math.ceil(min(by_time, by_space, _most_given(job)) / LANES)


def _most_taped(job: Job) -> float:
    return TAPE_BYTES / (8 * job.rows * job.length / job.runs) if job.draws_once else math.inf


def _most_given(job: Job) -> float:
    return _GIVEN_FIGURES / (job.paths.length * job.network.stockpoints) if job.paths else math.inf


def require_room_to_keep(job: Job, count: int) -> None:
    if job.keep:
        limits.require_memory(
            _KEPT_COPIES * 8 * count * _totals_per_replication(job),
            f"keeping {count:,} replications of {job.network.stockpoints:,} stockpoints",
            "keep fewer, or none: the estimates need no memory",
        )
