"""Which runs take wide blocks, of 32 replications.

With AVX-512 a block of 16 float32 is one register, and the work between the vector instructions
counts. Wide blocks halve that work, and give the same bits. But they have a kernel of their own,
which a short run should not wait for, and they need twice the room in the cache.
"""

import math
from dataclasses import replace

from fastsim.engine.job import Job
from fastsim.model.shortcuts import WIDE_BLOCKS
from fastsim_kernels.layout import WIDE_LANES
from fastsim_kernels.workspace import size_of

_LEAST_UNITS = 1 << 27  # location-periods
_MOST_BYTES = 1 << 17  # of a narrow block's workspace
_MOST_IDLE = 0.1  # lanes for each replication, which is about what wide blocks gain


def widened(job: Job, count: int, batch_size: int) -> tuple[Job, int]:
    """The job and the size of its batches for `count` replications, in wide blocks if that pays.

    This does not ask which CPU will run them, since the batches must be the same on all.
    """
    if (
        count * job.rows * job.length >= _LEAST_UNITS
        and batch_size >= WIDE_LANES
        and -count % WIDE_LANES <= _MOST_IDLE * count
        and job.float32
        and WIDE_BLOCKS.covers(job.features)
        and size_of(job.extent, job.rungs) <= _MOST_BYTES
    ):
        return replace(job, wide=True), WIDE_LANES * math.ceil(batch_size / WIDE_LANES)
    return job, batch_size
