"""What was known of each location and period, from the first sale to the table's end."""

from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.arrays import Flags, Floats, Integers
from fastsim.base.errors import InputError, listed
from fastsim.histories.choices import Selection
from fastsim.histories.clock import Clock
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.periods import Periods, choose_periods
from fastsim.histories.sales import Records, Sales
from fastsim.model.network import check_history_size
from fastsim.tables.timeline import first_days, months_of


@dataclass(frozen=True, eq=False)
class Foresight:
    """Arrays of (location, period), with NaN where the table says nothing."""

    names: list[str]
    past: int  # periods, after which the future begins
    known: dict[str, Floats]
    forecasts: dict[int | None, Floats]  # by how many periods before each its cutoff lay, if given


def foresight(
    sales: Sales, records: Records, chosen: dict[int, str], past: int, selection: Selection
) -> Foresight:
    """`records` are those of the `chosen` locations. Rows after `--to` are the future too."""
    periods = choose_periods(sales.calendar, replace(selection, end=None), Notes())
    records, sides = records[periods.index[records.moment] >= 0], sales.sides
    shape, rows = (len(chosen), len(periods.labels)), records.cell // sales.quantity.shape[1]
    cells = np.searchsorted([*chosen], records.location) * shape[1] + periods.index[records.moment]

    def averages(values: Floats, among: Flags | bool = True) -> tuple[Floats, Integers]:
        stated = ~np.isnan(values[rows]) & among
        total = np.bincount(cells[stated], values[rows][stated], shape[0] * shape[1])
        count = np.bincount(cells[stated], minlength=len(total))
        return (total / np.where(count, count, np.nan)).reshape(shape), count.reshape(shape)

    forecasts: dict[int | None, Floats] = {}
    if sides.forecast is not None:
        ahead = None if sides.cutoff is None else _periods_ahead(sales, records, periods, rows)
        leads = [None] if ahead is None else np.unique(ahead).tolist()
        check_history_size(shape[1], shape[0] * len(leads))
        for lead in leads:
            mean, count = averages(sides.forecast, True if ahead is None else ahead == lead)
            if selection.per:  # a part of a coming week is no forecast of it
                mean[(count < periods.beats) & (np.arange(shape[1]) >= past)] = np.nan
            forecasts[lead] = mean if selection.repeated == "first" else mean * count
    known = {name: averages(values)[0] for name, values in sides.known.items()}
    return Foresight([*chosen.values()], past, known, forecasts)


def _periods_ahead(sales: Sales, records: Records, periods: Periods, rows: Integers) -> Integers:
    """For each record, by how many periods its cutoff lay before its own."""
    assert sales.sides.cutoff is not None
    clock, cutoff = periods.clock, sales.sides.cutoff[rows].astype(int)
    start = clock.starts(periods.index[records.moment])
    if clock.unit == "month":
        return (months_of(start) - months_of(cutoff)) // int(
            np.ptp(months_of(clock.starts([0, 1])))
        )
    return -((cutoff - start) // int(np.ptp(clock.starts([0, 1]))))


def out_of_stock(
    sales: Sales,
    records: Records,
    rows: Integers,
    names: list[str],
    periods: Periods,
    item: str | None,
    notes: Notes,
) -> Flags:
    """Where a location was out of stock at any time. `rows` has each record's place in `names`."""
    out = np.zeros((len(names), len(periods.labels)), bool)
    if (flags := sales.sides.in_stock) is not None:
        empty = flags[records.cell // sales.quantity.shape[1]] <= 0
        out[rows[empty], periods.index[records.moment[empty]]] = True
    if not (table := sales.in_stock):
        return out
    item = item if item is not None or not sales.items else next(iter(sales.items))
    if table.items and item is not None and item not in table.items:
        notes.warn(Gravity.DOUBT, "the table of --in-stock lacks this item, so all periods count")
        return out
    found = table.records(item if table.items else None)
    places = {name.casefold(): k for k, name in enumerate(names)}
    row = np.array([places.get(name.casefold(), -1) for name in table.names])
    row = (0 * row if len(names) == len(row) == 1 else row)[found.location]
    period = _periods_of(table, periods.clock, len(periods.labels))[found.moment]
    if not (inside := (row >= 0) & (period >= 0)).any():
        raise InputError("the table of --in-stock has none of these locations and periods")
    if lacking := sorted({*range(len(names))} - {*row[inside].tolist()}):
        told = listed(names[k] for k in lacking)
        notes.warn(
            Gravity.DOUBT, f"the table of --in-stock lacks {told}, so all periods count there"
        )
    empty = inside & (found.quantity <= 0)
    out[row[empty], period[empty]] = True
    return out


def _periods_of(table: Sales, clock: Clock, count: int) -> Integers:
    """The period in which each moment of another table lies, or -1."""
    calendar = table.calendar
    if (calendar.kind != "number") != clock.is_dated:
        raise InputError(
            "the periods of --in-stock must be dates if those of the sales are, or else numbers"
        )
    edges = clock.starts(np.arange(count + 1))
    days = first_days(calendar.kind, calendar.counts)
    if clock.unit == "week" and not np.ptp(days % 7) and (days[0] - clock.first) % 7:
        raise InputError(
            "the weeks of --in-stock are dated by another weekday than those of the sales, so "
            "they cannot be matched; date both alike"
        )
    period = edges.searchsorted(days, "right") - 1
    return np.where(period < count, period, -1)
