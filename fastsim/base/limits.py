"""Limits on size. docs/interface.md states them."""

import os
from pathlib import Path

from fastsim.base.errors import ResourceError

STOCKPOINTS = 20_000
LEAD_TIME = 10_000  # also the review period
SMALLEST_MEAN = 1e-9
LARGEST_MEAN = 1e12
CV = 100
LEVEL = 1e24
PERIODS = 10**10
REPLICATIONS = 10**10
THREADS = 1024
FILE_BYTES = 500 * 10**6
HISTORY_CELLS = 20_000_000  # periods times stockpoints
SCENARIOS = 1_000_000


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that would take more than three quarters of the machine's memory."""
    if needed < 2**26:
        return
    memory = _memory()
    if needed > 0.75 * memory:
        raise ResourceError(
            f"{what} would need {needed / 1e9:,.1f} GB of memory, and this machine has "
            f"{memory / 1e9:,.1f} GB; {remedy}"
        )


def _memory() -> int:
    if not hasattr(os, "sysconf"):
        return 64 * 10**9  # Windows has no way to ask in the standard library
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        return min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):  # not in a container, or one without a limit
        return memory
