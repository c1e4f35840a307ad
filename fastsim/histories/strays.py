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
    if len(gaps) < _FEWEST_IN_STEP:
        return 0, 0
    few = max(_FEW_ROWS, 1.01 / len(times))
    low, high = int(share.searchsorted(few, "right")), int(share.searchsorted(1 - few))
    if high <= low:
        return 0, 0
    least = max(4 * gaps[low:high].max(), 8 * np.median(gaps), 0.15 * (times[high] - times[low]))
    wide = np.flatnonzero(gaps > least)
    early, late = wide[wide < low], wide[wide >= high]
    return int(early.max(initial=-1)) + 1, len(gaps) - int(late.min(initial=len(gaps)))


def off_step(kind: str, counts: Integers, rows: Integers) -> tuple[int, str] | None:
    """The first moment that breaks the step of nearly all the others, and that step in words."""
    if kind not in ("day", "number") or len(counts) <= _FEWEST_IN_STEP:
        return None
    if evenly_spaced(kind, counts).step not in ("day", "period"):
        return None
    for step, in_step in _steps(kind, counts, rows):
        if not in_step.all():
            return int(in_step.argmin()), f"which are {step} apart"
    return None


def usual_step(kind: str, counts: Integers, rows: Integers) -> str:
    """Return the step that most rows keep: "day", "week", "month" or a multiple of one."""
    step = evenly_spaced(kind, counts).step
    if kind != "day" or (len(counts) >= _FEWEST_IN_STEP and not step.endswith(("day", "days"))):
        return step
    found = [step for step, _ in _steps(kind, counts, rows)]
    return next((step[2:] for step in found if step in ("a week", "a month")), "day")


def _steps(kind: str, counts: Integers, rows: Integers) -> list[tuple[str, np.ndarray]]:
    """The steps that most rows keep, and which moments keep each."""
    if len(counts) < _FEWEST_IN_STEP:
        return []
    gaps, times = np.unique(np.diff(counts), return_counts=True)
    usual = int(gaps[times.argmax()])
    phases = {}
    if kind == "day" and 28 <= usual <= 31:
        months = months_of(counts)
        phases["a month"] = [counts - first_days("month", months + end) for end in (0, 1)]
    if kind == "day" and usual % 7 == 0:
        phases["a week" if usual == 7 else f"{usual // 7} weeks"] = [counts % usual]
    elif usual > 2:
        phases[str(usual)] = [counts % usual]
    found = []
    for step, options in phases.items():
        for phase in options:
            values, which = np.unique(phase, return_inverse=True)
            in_step = phase == values[np.bincount(which, rows).argmax()]
            if in_step.sum() >= _FEWEST_IN_STEP and rows[in_step].sum() >= _MOST * rows.sum():
                found.append((step, in_step))
    return found
