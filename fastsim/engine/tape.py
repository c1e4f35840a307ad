"""Runs on the same demand draw it once. The first records it, and the others replay it."""

import math
from typing import Any

import numpy as np

from fastsim_kernels.layout import CHUNK, SUM_DEMAND, SUM_SQUARED_DEVIATION, Floats, Reals
from fastsim_kernels.workspace import aligned

TAPE_BYTES = 1 << 24  # beyond about this, reading demand from memory is no quicker than drawing it

_OF_DEMAND = slice(SUM_DEMAND, SUM_SQUARED_DEVIATION + 1)


def no_tape(real: type = np.float64) -> Reals:
    return np.empty((0, 0, 0, 0, 0), real)


class Tape:
    """For one batch of one job."""

    def __init__(self) -> None:
        self._demand, self._sums = no_tape(), np.empty(0)

    def for_run(self, phases: tuple[int, ...], blocks: int, chunk: Any) -> tuple[Reals, bool]:
        """The tape for a run in these `phases` of periods, and whether it is to be replayed."""
        shape = blocks, sum(-(-length // CHUNK) for length in phases), *chunk.shape
        if math.prod(shape) * chunk.itemsize > 2 * TAPE_BYTES:
            return no_tape(chunk.dtype.type), False
        if not len(self._demand):
            self._demand = aligned(shape, chunk.dtype.type)
        return self._demand, bool(len(self._sums))

    def share_sums(self, totals: Floats) -> None:
        """Keep the sums of demand of the run that has recorded, or give them to a later one."""
        if len(self._sums):
            totals[:, _OF_DEMAND] = self._sums
        else:
            self._sums = totals[:, _OF_DEMAND].copy()
