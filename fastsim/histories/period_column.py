"""Which column holds the periods, and which complete them with a year or a month."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsim.histories.evidence import (
    Evidence,
    best_named,
    combinations,
    fills_grid,
    tell_rows_apart,
    the_one,
    without_copies,
)
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.words import PARTIAL, span_named
from fastsim.tables.dates import month_number, numbered, readings
from fastsim.tables.headers import is_total
from fastsim.tables.table import Column
from fastsim.tables.timeline import period_readings

_LONGEST_DELIVERY = 90  # days
_FINEST_FIRST = ("day", "week", "month", "quarter")


def named_or_dated(columns: list[Evidence], notes: Notes) -> Evidence | None:
    """The column of periods, where a header or the dates in it make that plain."""
    named = [c for c in columns if c.hint.means("period") and _holds_periods(c)]
    dated = [c for c in columns if c.is_dated and (c.distinct > 1 or c in named)]
    if numbers := [c for c in named if c not in dated]:
        # A week's number is a part of the date, but a date of delivery says something else.
        dated = [
            c for c in dated if c.hint.role == "period" and c.distinct >= numbers[0].distinct
        ] or [c for c in dated if numbers[0].follows(c) and not c.hint.role]
    if dated:
        return _of_dates([c for c in dated if c in named] or dated, notes)
    spans = {span_named(c.header): c for c in named}
    if len(spans) == len(named) and {*spans} <= {*_FINEST_FIRST} and {*spans} != {"day", "week"}:
        named = [spans[span] for span in _FINEST_FIRST if span in spans][:1]
    if not named and any(c.hint.means("year") for c in columns):
        named = [c for c in columns if all(map(month_number, c.column.cells))][:1]
    # A lone header is believed, so that the fault in its cells is named.
    faulty = [c for c in columns if c.hint.means("period") and not c.is_numeric]
    return the_one("period", best_named(named) or faulty[:1])


def counted(columns: list[Evidence]) -> Evidence | None:
    """The column that numbers the periods, under a header that does not say so."""
    unclaimed = [c for c in columns if c.hint.role in ("", "id", "period", "year")]
    dense = [c for c in unclaimed if _is_dense(c)]
    spelt = [c for c in dense if not c.is_numeric]
    for column in spelt:
        # W1, W2, ... are weeks, unless they are warehouses and a longer count numbers the periods.
        rivals = [c for c in dense if c.distinct > column.distinct and fills_grid(c, [column], 0.7)]
        word = (numbered(column.column.cells[0]) or ("",))[0]
        plain = len(word) > 1 or column.hint.role == "period" or column.distinct == len(column.ids)
        if plain or (column.distinct > 12 and not rivals):
            return column
    labels = [c for c in columns if _names_series(c) and c.distinct <= len(c.ids) / 2]
    if (series := combinations(labels)) > 1:
        keys = [c for c in dense if c not in labels and c.is_complete and c.distinct < len(c.ids)]
        keys = [c for c in keys if c.distinct * series <= 2 * len(c.ids)]
        if keys := [c for c in keys if tell_rows_apart([c, *labels])]:
            return the_one("period", keys + spelt * (keys[0].distinct <= 12))
    leading = [c for c in columns[:2] if c in unclaimed and _counts(c)]
    if len(leading) == 2 and leading[0].is_index:
        alone = leading[0].is_unnamed and not any(map(_counts, columns[2:]))
        if leading[1].hint.role == "period" or (alone and leading[1] in dense):
            return leading[1]
    if leading and leading[0] is columns[0]:
        return leading[0]
    return next((c for c in columns if c.hint.means("year")), None)


def year_column(period: Evidence | None, columns: list[Evidence]) -> Evidence | None:
    """Return the column of years, if the periods are numbered within a year."""
    if period is not None and not is_part_of_year(period.column.cells):
        return None
    named = [c for c in columns if c.hint.means("year")]
    # Under any header, years are known by their size, and by changing within a week's number.
    likely = (c for c in columns if c.hint.role in ("", "year") and _holds_years(c))
    return next(iter(named or (c for c in likely if period and not c.follows(period))), None)


def month_column(period: Evidence, columns: list[Evidence]) -> Evidence | None:
    """Return the column of months, if the periods are days of a month."""
    months = (c for c in columns if c.hint.role and span_named(c.header) == "month")
    daily = span_named(period.header) == "day" and is_part_of_year(period.column.cells)
    return next(months, None) if daily else None


def joined(period: Column, year: Column, month: Column | None) -> Column:
    """Join periods that are numbered within a year with their year, into one column."""
    parts, span = ([month, period], "day") if month else ([period], span_named(period.header))
    texts = [year.labels(), *(within_year(part.labels(), span) for part in parts)]
    found, codes = np.unique([c.codes for c in (year, *parts)], axis=1, return_inverse=True)
    cells = ["-".join(map(list.__getitem__, texts, row)) for row in found.T]
    return Column(period.header, cells, codes.ravel())


def within_year(labels: Sequence[str], span: str | None) -> list[str]:
    """Each label as it is written after its year: "W5", "Q1", or a number."""
    spelt = []
    for label in labels:
        word, number = numbered(label) or ("", month_number(label) or label)
        is_week = span == "week" or word[:1] in ("w", "k")
        spelt.append(f"{'Q' if span == 'quarter' or word == 'q' else 'W' * is_week}{number}")
    return spelt


def is_part_of_year(labels: Sequence[Any]) -> bool:
    moments = [period_readings(label).get("", ("", 0)) for label in labels[:400]]
    return all(kind == "number" and number <= 53 for kind, number in moments)


def _holds_periods(column: Evidence, readings_only: bool = False) -> bool:
    read = readings if readings_only and column.hint.strength < PARTIAL else period_readings
    cells = column.column.cells[:50]
    return 2 * sum(bool(read(cell)) for cell in cells) >= len(cells)


def _holds_years(column: Evidence) -> bool:
    years = np.unique(column.known if column.is_whole else [])
    return len(years) > 0 and 1980 <= years[0] <= years[-1] == years[0] + len(years) - 1 <= 2100


def _names_series(column: Evidence) -> bool:
    """Whether it may hold locations, items or years. "Total" may recur among stores' numbers."""
    words = (column.filled & np.isnan(column.numbers)).sum()
    named = words >= max(5, 0.5 * len(column.rows) / len(column.sample.cells))
    named |= not column.is_numeric or column.hint.means("location", "item")
    return column.is_complete and (named or _holds_years(column))


def _is_dense(column: Evidence) -> bool:
    if not column.is_numeric:
        return _holds_periods(column, readings_only=True)
    whole = column.is_whole and column.distinct >= 3 and len(column.known)
    return bool(whole and np.ptp(column.known) < 1.5 * column.distinct)


def _counts(column: Evidence) -> bool:
    """Whether a column's numbers run up or down, or skip none, as sales would not."""
    words = [c for c in column.column.cells[-50:] if not readings(c) and not is_total(c)]
    if not column.is_whole or len(words) > 2 or not len(column.known):
        return False
    steps = np.sign(np.diff(column.known))
    shuffled = len(steps) >= 12 and len(set(column.known)) > len(steps) and _is_dense(column)
    return bool(abs(steps.sum()) == len(steps) or shuffled)


def _of_dates(dated: list[Evidence], notes: Notes) -> Evidence | None:
    finest = max(dated, key=lambda column: column.distinct)
    # A month beside its days, or the day on which a store opened, has far fewer values.
    rivals = [c for c in dated if c.distinct > 0.5 * finest.distinct]
    rivals = without_copies(sorted(rivals, key=lambda column: -column.hint.strength))
    for first in rivals * (len(rivals) > 1):
        if all(other is first or _precedes(first, other) for other in rivals):
            told = f"of the columns of dates, the earliest was taken, {first.header!r}"
            notes.warn(Gravity.GUESS, f"{told}; --period-column names another")
            return first
    return the_one("period", rivals)


def _precedes(first: Evidence, second: Evidence) -> bool:
    """Whether the dates of `second` follow soon after those of `first`, as deliveries do."""
    for order in ("dmy", "mdy"):
        lag = second.days(order) - first.days(order)
        known = lag[~np.isnan(lag)]
        if len(known) > 0.8 * len(lag) and (known < 0).sum() <= 0.05 * (known > 0).sum():
            return bool(np.quantile(known, 0.98) <= _LONGEST_DELIVERY)
    return False
