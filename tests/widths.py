"""Running in wide blocks or in narrow ones, whatever the CPU and whatever the size of the run."""

from contextlib import contextmanager
from importlib import import_module
from unittest.mock import patch

from fastsim.engine import kernel_call, width


@contextmanager
def blocks_of(lanes):
    """Runs that may be wide get so many lanes. Yields whether each call of the kernel might be."""
    asked = []

    def period_loop(wide):
        asked.append(wide)
        return import_module(f"fastsim_kernels{'.wide' * (wide and lanes == 32)}.period_loop")

    with patch.object(kernel_call, "_period_loop", period_loop):
        yield asked


def at_both_widths(run):
    """What `run` gives in narrow blocks and in wide ones, and whether it could take those."""
    found = []
    for lanes in (16, 32):
        with patch.multiple(width, _LEAST_UNITS=0, _MOST_BYTES=1e9), blocks_of(lanes) as asked:
            found.append(run())
    return *found, any(asked)
