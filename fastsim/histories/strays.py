"""Mistyped periods. One of them would stretch the history, or cut its step into pieces."""

import numpy as np

from fastsim.base.arrays import Integers
from fastsim.tables.timeline import evenly_spaced, first_days, months_of

_MOST = 0.8  # of the rows keep the step
_FEWEST_IN_STEP = 5
_FEW_ROWS = 0.05


def far_moments(times: Integers, rows: Integers) -> tuple[int, int]:
    """How many of the first and of the last moments lie far from all the others."""
    gaps, share = np.diff(times), rows.cumsum() / rows.sum()
    few = max(_FEW_ROWS, 1.01 / len(times))
    low, high = int(share.searchsorted(few, "right")), int(share.searchsorted(1 - few))
    if high <= low:
        return 0, 0
    least = max(4 * gaps[low:high].max(), 8 * np.median(gaps), 0.15 * (times[high] - times[low]))
    wide = np.flatnonzero(gaps > least * (1 if len(gaps) >= _FEWEST_IN_STEP else 40))
    early, late = wide[wide < low], wide[wide >= high]
    return int(early.max(initial=-1)) + 1, len(gaps) - int(late.min(initial=len(gaps)))


def usual_step(kind: str, counts: Integers, rows: Integers) -> tuple[str, int | None]:
    """Return the step that nearly all rows keep, in words, and the first moment that breaks it."""
    step = evenly_spaced(kind, counts).step
    if step not in ("day", "period") or len(counts) <= _FEWEST_IN_STEP:
        return step, None
    usual = int(_commonest(np.diff(counts)))
    phase = counts % usual
    if kind == "day" and usual in (30, 31):  # a month's last day counts as -1
        phase = counts - first_days("month", months_of(counts + 1))
    in_step = phase == _commonest(phase, rows)
    most = in_step.sum() >= _FEWEST_IN_STEP and rows[in_step].sum() >= _MOST * rows.sum()
    if usual > 2 and most and not in_step.all():
        return evenly_spaced(kind, counts[in_step]).step, int(in_step.argmin())
    return step, None


def _commonest(values: Integers, weights: Integers | None = None) -> np.integer:
    distinct, which = np.unique(values, return_inverse=True)
    return distinct[np.bincount(which, weights).argmax()]
