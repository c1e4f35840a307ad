"""What a missing figure or a zero means: nothing was sold, or the demand is unknown."""

from collections import defaultdict
from itertools import compress

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed
from fastsim.histories.choices import Selection
from fastsim.histories.notes import Gravity, Notes, with_reasons
from fastsim.histories.periods import Periods
from fastsim.histories.sales import Records
from fastsim.tables.absence import FEWEST, Gaps, has_unlikely_zeros, silent_ends
from fastsim.tables.questions import question

_ANSWERS = ["--missing zero (nothing was sold)", "--missing unknown (the figures are lost)"]
_OPENED = "taken as new, so the zeros before are unknown; --keep NAME counts them"
_CLOSED = "taken as closed, and left out; --keep NAME keeps it"
_UNSURE = "if it is new or has closed, use --from or --exclude NAME"


def absent_figures(
    records: Records,
    rows: Integers,
    demand: Floats,
    names: list[str],
    periods: Periods,
    selection: Selection,
    notes: Notes,
    blanks: int,
    ask: bool,
) -> np.ndarray:
    """Return a (location, period) mask of the figures that are missing or incomplete.

    `rows` holds each record's place in `names`, and `blanks` counts the cells that are empty.
    """
    span, seen = int(periods.beats.sum()), np.zeros(demand.shape, int)
    cells, first = np.unique(rows * span + periods.beat[records.moment], return_index=True)
    np.add.at(seen, (rows[first], periods.index[records.moment[first]]), 1)
    absent = seen == 0
    if selection.missing == "zero":
        return absent

    gaps = Gaps.of(cells, records.quantity[first], span)
    zeros, repeats = (records.quantity == 0).sum(), len(cells) < 0.95 * len(records)
    omits_zeros = zeros < 0.1 * gaps.count
    # Where many periods sell one unit, some must sell none.
    small = (records.quantity == 1).mean() > 0.15
    orders = omits_zeros and ((gaps.share > 0.5 and gaps.scattered) or small or repeats)
    if (partial := (seen < periods.beats) & ~absent).any() and not orders:
        register = not omits_zeros or gaps.share < 0.05 or 2 * blanks > gaps.count
        if (register and not repeats) or selection.missing == "unknown":
            absent |= partial
            if absent.all(axis=1).any() or (selection.missing is None and partial.mean() > 0.5):
                raise question(f"days are missing in most {periods.step}s", _ANSWERS[:1])
        else:
            notes.warn(
                Gravity.GUESS,
                f"days without a row count as zero within their {periods.step}; if their figures "
                "are lost, use --missing unknown",
            )
    if selection.per:
        filled = (seen > 0) | (periods.beats == 0)
        gaps = Gaps.of(np.flatnonzero(filled), demand[filled], demand.shape[1])
    many = (gaps.count >= FEWEST and gaps.share > 0.1) or (selection.per and gaps.share > 0.02)
    if ask and selection.missing is None and ((orders and many) or (len(gaps.rare) and not zeros)):
        if periods.far:  # the likelier cause of the gaps
            raise InputError(periods.far)
        which = f"{gaps.share:.0%} of the figures"
        which = which if orders else f"most figures of {listed(names[k] for k in gaps.rare)}"
        doubt = f"{which} are missing and hardly any is zero, as in a list of orders"
        raise question(f"{doubt} (step: {periods.step})", _ANSWERS)
    return absent


def while_open(
    demand: Floats, names: list[str], labels: list[str], selection: Selection, notes: Notes
) -> Floats:
    """Return demand without the zeros before a location opened, and with none if it has closed."""
    demand, told = demand.copy(), defaultdict[str, dict[str, str]](dict)
    kept = {name.casefold() for name in selection.keep}
    for name, row, before, after in zip(names, demand, *silent_ends(demand), strict=True):
        has_zeros = (row[: before or None][-after:] == 0).any()
        if name.casefold() in kept or not (after or (before and has_zeros)):
            continue
        edge = f"from {labels[before]}" if before else f"until {labels[-after - 1]}"
        if has_zeros and selection.missing != "zero":
            row[: before or None] = np.nan
            told[_OPENED if before else _CLOSED][name] = edge
        else:
            told[_UNSURE][name] = edge
    for verdict, edges in told.items():
        notes.warn(Gravity.DOUBT, f"{with_reasons(edges, '{} sells only {}')}: {verdict}")
    if selection.missing != "zero" and (odd := [*compress(names, has_unlikely_zeros(demand))]):
        notes.warn(
            Gravity.MODEL,
            f"zeros at {listed(odd)} lie far below their other sales, as if stock had run out; "
            "they count as no demand, so if the demand is unknown, leave such cells empty, or "
            "name the column or the file that tells with --in-stock",
        )
    return demand
