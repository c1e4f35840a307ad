"""Several rows for one location and period: order lines, copies, or periods that start again."""

import numpy as np

from fastsim.base.errors import InputError, listed, shown
from fastsim.histories.choices import Selection
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.sales import Records, Sales
from fastsim.tables.questions import question

_YEARS = (12, 52, 53)  # periods in one
_ASK_FOR_YEAR = "add a column with the year, or name it with --year-column"


def first_of_each(sales: Sales, records: Records) -> np.ndarray:
    """For each record, the first that has its location and moment."""
    cells = records.location * len(sales.calendar.counts) + records.moment
    _, first, which = np.unique(cells, return_index=True, return_inverse=True)
    return first[which]


def treat_repeats(
    sales: Sales, records: Records, selection: Selection, notes: Notes, strict: bool
) -> tuple[Records, int]:
    """The records that count, and how many of them add to an earlier one."""
    first = first_of_each(sales, records)
    again = np.flatnonzero(first != np.arange(len(records)))
    if not len(again):
        if selection.missing == "zero":
            _check_wrap(sales, records)
        return records, 0
    place = sales.place(records.cell[again[0]])
    if selection.repeated is None:
        if strict and not selection.per:
            raise InputError(
                f"{place}: the period is there twice; say what that means with --repeated sum "
                "or first"
            )
        copies = records.quantity[again] == records.quantity[first[again]]
        if copies.all() and len(again) >= 8 and len(np.unique(records.quantity[again])) >= 5:
            raise question(
                f"{len(again):,} rows repeat a location and period with the same quantity, first "
                f"on {place}, and may be copies",
                ["--repeated first", "--repeated sum"],
            )
        _check_restart(sales, records, first, again)

    name = shown(sales.names[records.location[again[0]]])
    what = f"{len(again):,} row(s) repeat a location and period, first {name} on {place}"
    if selection.repeated == "first":
        notes.warn(Gravity.DETAIL, f"{what}; only the first of each counts")
        return records[first == np.arange(len(records))], 0
    if selection.repeated is None and not selection.per:
        unused = sales.roles.unused
        hint = f", or --item-column if one of {listed(unused)} tells items apart" if unused else ""
        advice = f"they were added up. Use --repeated first if they are copies{hint}"
        notes.warn(Gravity.GUESS, f"{what}; {advice}")
    return records, len(again)


def _check_restart(sales: Sales, records: Records, first: np.ndarray, again: np.ndarray) -> None:
    if sales.calendar.kind != "number":
        return
    numbers = sales.calendar.counts[records.moment]
    order = np.argsort(records.location, kind="stable")
    same = np.diff(records.location[order]) == 0
    steps = np.diff(numbers[order])[same]
    # In the table's order each location runs through the numbers, and then jumps back.
    onward = steps * (1 if np.median(steps) >= 0 else -1)
    jumps = onward < -np.ptp(numbers) / 2
    locations = len(records) - same.sum()
    runs = locations / 2 <= jumps.sum() <= len(steps) / 3 and (onward[~jumps] > 0).mean() > 0.9
    runs &= len(again) > locations or (numbers.max() in _YEARS and numbers[again].max() == 1)
    # In any order, a year's numbers all come about equally often.
    times = np.bincount(first)[first]
    even = times.max() <= 10 and (times >= max(times.max() - 1, 2)).mean() > 0.7
    even &= times.max() == 2 or (times == times.max()).mean() > 0.3
    if (runs and np.ptp(numbers) > 2) or (even and numbers.min() == 1 and numbers.max() in _YEARS):
        row = records.cell[again[0]] // sales.quantity.shape[1]
        raise InputError(
            f"the periods restart: {numbers[again[0]]} comes again on "
            f"{sales.table.row_place(row)}. If these are several years, {_ASK_FOR_YEAR}; "
            "if the rows belong together, use --repeated sum"
        )


def _check_wrap(sales: Sales, records: Records) -> None:
    """Refuse periods that wrap around a year: weeks 40-52 and 1-20 imply no zeros between."""
    counts = sales.calendar.counts
    if sales.calendar.kind != "number" or counts[0] != 1 or counts[-1] not in _YEARS:
        return
    own = counts[records.moment[records.location == records.location[0]]]
    falls = np.flatnonzero(np.diff(own) < 0)
    if len(falls) == 1 and len(own) > 2 and own[0] > own[-1] + 1 and len(counts) < counts[-1]:
        raise InputError(
            f"the periods restart: {own[falls[0] + 1]} follows {own[falls[0]]}; {_ASK_FOR_YEAR}"
        )
