"""Several rows for one location and period: order lines, copies, or periods that start again."""

import numpy as np

from fastsim.base.errors import InputError, shown
from fastsim.histories.choices import Selection
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.sales import Records, Sales
from fastsim.tables.questions import question

_YEARS = (12, 52, 53)  # periods in one
_ANSWERS = ["--repeated first", "--repeated sum"]


def firsts(sales: Sales, records: Records) -> Records:
    return records[_first_of_each(sales, records) == np.arange(len(records))]


def _first_of_each(sales: Sales, records: Records) -> np.ndarray:
    """For each record, the first that has its location and moment."""
    cells = records.location * len(sales.calendar.counts) + records.moment
    _, first, which = np.unique(cells, return_index=True, return_inverse=True)
    return first[which]


def treat_repeats(
    sales: Sales, records: Records, selection: Selection, notes: Notes, strict: bool
) -> Records:
    """Return the records that count."""
    first = _first_of_each(sales, records)
    again = np.flatnonzero(first != np.arange(len(records)))
    if selection.repeated is None and (len(again) or selection.missing == "zero"):
        if len(again) and strict and not selection.per:
            place = sales.place(records.cell[again[0]])
            raise question(f"{place}: the period is there twice", ["--repeated sum", "first"])
        _check_restart(sales, records, first)
    if not len(again):
        return records
    name, place = sales.names[records.location[again[0]]], sales.place(records.cell[again[0]])
    what = f"{len(again):,} row(s) repeat a location and period, first {shown(name)} on {place}"
    if selection.repeated == "first":
        notes.warn(Gravity.DETAIL, f"{what}; only the first of each counts")
        return firsts(sales, records)
    if selection.repeated is None:
        repeated = records.quantity[again]
        copies = (repeated == records.quantity[first[again]]).all()
        if copies and len(again) >= 8 and len(np.unique(repeated)) >= 5:
            raise question(f"{what}, with the same quantity, and may be copies", _ANSWERS)
        if not selection.per:
            notes.warn(
                Gravity.GUESS,
                f"{what}; they were added up. Use --repeated first if they are copies",
            )
    return records


def _check_restart(sales: Sales, records: Records, first: np.ndarray) -> None:
    """Refuse numbered periods that start again, as the weeks of several years do."""
    counts = sales.calendar.counts
    if sales.calendar.kind != "number" or np.ptp(counts) <= 2:
        return
    order = np.argsort(records.location, kind="stable")
    same = np.diff(records.location[order]) == 0
    numbers, locations = counts[records.moment[order]], len(records) - same.sum()
    steps = np.diff(numbers)[same]
    # In the table's order each location runs through the numbers, and then jumps back.
    onward = steps * (1 if (steps < 0).sum() <= len(steps) / 2 else -1)
    jumps = onward < -np.ptp(numbers) / 2
    runs = locations / 2 <= jumps.sum() <= len(steps) / 3 and (onward[~jumps] > 0).mean() > 0.9
    # In any order, a year's numbers all come about equally often.
    times = np.bincount(first)[first]
    even = times.max() <= 10 and (times >= max(times.max() - 1, 2)).mean() > 0.7
    even &= times.max() == 2 or (times == times.max()).mean() > 0.3
    a_year = counts[0] == 1 and counts[-1] in _YEARS
    wraps = a_year and (len(counts) < counts[-1] or times.max() > 1)
    if (runs and (wraps or (times > 1).sum() > 2 * locations)) or (even and a_year):
        raise InputError(
            f"the periods restart, in {sales.calendar.place(0)}. If these are several years, add "
            "a column with the year, or name it with --year-column; if the rows are copies or "
            "belong together, use --repeated first or --repeated sum"
        )
