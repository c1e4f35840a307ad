"""The cores and the memory that a process may use.

psutil is imported only when it is needed, which a small run on Linux never does.
"""

import math
import os
from dataclasses import dataclass

from fastsim.base import cgroups
from fastsim.base.errors import ResourceError

_ALWAYS_THERE = 2**26  # bytes
_USABLE = 0.75


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    else:
        import psutil

        process = psutil.Process()
        pinned = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else 0
        count = os.cpu_count() or 1
        # Windows gives the affinity within one group of at most 64 cores, so all of it is no limit.
        allowed = pinned if 0 < pinned < min(count, 64) else count
    return math.ceil(min(allowed, cgroups.cores()))


def memory() -> int:
    import psutil

    return int(min(psutil.virtual_memory().total, cgroups.memory()))


@dataclass(frozen=True)
class Host:
    """A process that runs tasks, with the threads and the memory that it has for them."""

    name: str = "this machine"
    threads: int = 1
    memory: int | None = None  # None stands for that of the machine that is asked

    def require_memory(self, needed: float, what: str, remedy: str) -> None:
        """Refuse work that would take more than three quarters of the host's memory."""
        if self.memory is None and needed < _ALWAYS_THERE:
            return
        available = self.memory or memory()
        if needed > _USABLE * available:
            raise ResourceError(
                f"{what} would need {_size(needed)} of memory, and {self.name} has "
                f"{_size(available)}, of which three quarters may be used; {remedy}"
            )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.0f} MB"
