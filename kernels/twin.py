"""The balanced twin, in which negative shares stand. Its shortage is a control variate.

With one depot both have the same surplus, so they differ only by each stockpoint's excess: what it
was sent beyond its share at the last allocation. The twin's backlog is higher by that, once the
shipment has arrived. Without an imbalance the excess is exactly 0, and the two agree to the bit.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import Lanes
from fastsim_kernels.layout import Workspace
from fastsim_kernels.memory import load, store


@inner
def has_twin(work: Workspace) -> bool:
    return len(work.excess) > 0


@inner
def excess_at(work: Workspace, now: int, k: int) -> Lanes:
    return load(work.excess, (now & (len(work.excess) - 1), k))


@inner
def note_excess(work: Workspace, now: int, k: int, excess: Lanes) -> None:
    store(work.excess, (now & (len(work.excess) - 1), k), excess)
