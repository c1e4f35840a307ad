"""What a missing figure means: unknown in a register of every period, zero among order lines."""

import numpy as np

from fastsim.base.arrays import Integers
from fastsim.base.errors import InputError
from fastsim.histories.choices import Selection
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.periods import Periods
from fastsim.histories.sales import Records
from fastsim.tables.questions import question

_FEWEST = 5  # missing figures that are worth a question
_ANSWERS = ["--missing zero (nothing was sold)", "--missing unknown (the figures are lost)"]


def absent_figures(
    records: Records,
    rows: Integers,
    shape: tuple[int, int],
    periods: Periods,
    *,
    repeats: int,  # rows that add to an earlier one
    blanks: int,  # cells that are there, and empty
    selection: Selection,
    notes: Notes,
    ask: bool,
) -> np.ndarray:
    """Return a (location, period) mask of the figures that are missing or incomplete.

    `rows` holds each record's location.
    """
    span = int(periods.beats.sum())
    cells, first = np.unique(rows * span + periods.beat[records.moment], return_index=True)
    seen = np.bincount(
        rows[first] * shape[1] + periods.index[records.moment[first]], minlength=shape[0] * shape[1]
    ).reshape(shape)
    absent = seen == 0
    if selection.missing == "zero":
        return absent

    location, time = np.divmod(cells, span)
    lacking, share = _lacking(location, time, span)
    omits_zeros = (records.quantity == 0).sum() < 0.1 * lacking
    # Where many periods sell one unit, some must sell none.
    small = (records.quantity == 1).mean() > 0.15
    # A closed season leaves one long gap, and orders leave many short ones.
    sparse = share > 0.5 and _is_scattered(location, time)
    lines = omits_zeros and (sparse or small or repeats > 0.05 * len(records))
    partial = (seen < periods.beats) & ~absent
    if partial.any() and not lines:
        register = not omits_zeros or share < 0.05 or 2 * blanks > lacking
        if (register and repeats <= 0.05 * len(records)) or selection.missing == "unknown":
            absent |= partial
            if absent.all(axis=1).any() or (selection.missing is None and partial.mean() > 0.5):
                raise InputError(
                    f"days are missing in most {periods.step}s; if nothing was sold on them, use "
                    "--missing zero"
                )
        else:
            notes.warn(
                Gravity.GUESS,
                f"days without a row count as zero within their {periods.step}; if their figures "
                "are lost, use --missing unknown",
            )
    if selection.per:
        location, time = np.nonzero((seen > 0) | (periods.beats == 0))
        lacking, share = _lacking(location, time, shape[1])
    worth_asking = (lacking >= _FEWEST and share > 0.1) or (selection.per and share > 0.02)
    if ask and lines and worth_asking and selection.missing is None:
        if periods.far:  # the likelier cause of the gaps
            raise InputError(periods.far)
        raise question(
            f"{share:.0%} of the figures are missing and hardly any is zero, as in a list of "
            f"orders (step: {periods.step})",
            _ANSWERS,
        )
    return absent


def _is_scattered(location: Integers, time: Integers) -> bool:
    steps = np.diff(time)[np.diff(location) == 0]
    return not len(steps) or bool((steps > 1).mean() > 0.25)


def _lacking(location: Integers, time: Integers, span: int) -> tuple[int, float]:
    """Return the number and the share of figures that are missing while a store is open."""
    _, first, counts = np.unique(location, return_index=True, return_counts=True)
    spans = time[first + counts - 1] - time[first] + 1
    expected = int(spans.sum()) if np.median(counts) >= _FEWEST else span * len(counts)
    return expected - len(time), 1 - len(time) / expected
