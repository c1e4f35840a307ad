"""Which column holds the periods, and which complete them with a year or a month."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsim.histories.evidence import (
    Evidence,
    combinations,
    headers,
    tell_rows_apart,
    without_copies,
)
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.words import PARTIAL, span_named
from fastsim.tables.dates import month_number, numbered, readings
from fastsim.tables.headers import is_total
from fastsim.tables.questions import which_column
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
    if len(named) > 1:
        spans = [span_named(c.header) for c in named]
        nested = len(set(spans)) == len(spans) and set(spans) <= set(_FINEST_FIRST)
        if nested and set(spans) != {"day", "week"}:
            return min(named, key=lambda c: _FINEST_FIRST.index(str(span_named(c.header))))
        named = without_copies(sorted(named, key=lambda c: -c.hint.strength))
        if len(named) > 1 and named[0].hint.strength == named[1].hint.strength:
            raise which_column("period", headers(named))
    # A lone header is believed, so that the fault in its cells is named.
    faulty = [c for c in columns if c.hint.means("period") and not c.is_numeric]
    years = [c for c in columns if c.hint.means("year")]
    if years and not named and (month := next(filter(_holds_months, columns), None)):
        return month
    return next(iter(named or faulty), None)


def counted(columns: list[Evidence]) -> Evidence | None:
    """The column that numbers the periods, under a header that does not say so."""
    unclaimed = [c for c in columns if c.hint.role in ("", "id", "period", "year")]
    for column in unclaimed:
        if column.is_numeric or not _holds_periods(column, readings_only=True):
            continue
        if column.hint.role == "period" or _is_unique(column):
            return column
        # W1, W2, ... are weeks, unless they are warehouses and a longer count numbers the periods.
        rivals = [c for c in unclaimed if c.distinct > column.distinct and _form_grid(c, column)]
        word = (numbered(column.column.cells[0]) or ("",))[0]
        if len(word) > 1 or (column.distinct > 12 and not rivals):
            return column
    labels = [
        c
        for c in columns
        if not c.is_numeric or c.has_names or c.hint.means("location", "item") or is_year(c)
    ]
    labels = [c for c in labels if c.is_complete and c.distinct <= len(c.ids) / 2]
    if (series := combinations(labels)) > 1:
        keys = [
            c
            for c in unclaimed
            if c not in labels
            and _is_dense(c)
            and c.is_complete
            and c.distinct * series <= 2 * len(c.ids)
            and not _is_unique(c)
            and tell_rows_apart([c, *labels])
        ]
        if len(keys := without_copies(keys)) > 1:
            raise which_column("period", headers(keys))
        spelt = [c for c in labels if not c.is_numeric and _is_dense(c)]
        if keys and spelt and keys[0].distinct <= 12:
            raise which_column("period", headers([*keys, *spelt]))
        if keys:
            return keys[0]
    leading = [c for c in columns[:2] if c in unclaimed and _counts(c)]
    if len(leading) == 2 and leading[0].is_index:
        alone = leading[0].is_unnamed and not any(map(_counts, columns[2:]))
        if leading[1].hint.role == "period" or (alone and _is_dense(leading[1])):
            return leading[1]
    if leading and leading[0] is columns[0]:
        return leading[0]
    return next((c for c in columns if c.hint.means("year")), None)


def year_column(period: Evidence | None, columns: list[Evidence]) -> Evidence | None:
    """Return the column of years, if the periods are numbered within a year."""
    if period is not None and not is_part_of_year(period.column.cells):
        return None
    named = [c for c in columns if c.hint.means("year")]
    if named or period is None:
        return next(iter(named), None)
    # Under any header, years are known by their size, and by changing within a week's number.
    likely = [c for c in columns if is_year(c) and c.hint.role in ("", "year")]
    return next((c for c in likely if c.distinct > 1 and not c.follows(period)), None)


def is_year(column: Evidence) -> bool:
    years = np.unique(column.known)
    if not column.is_whole or not len(years):
        return False
    return bool(1980 <= years[0] <= years[-1] <= 2100 and (np.diff(years) == 1).all())


def month_column(period: Evidence, columns: list[Evidence]) -> Evidence | None:
    """Return the column of months, if the periods are days of a month."""
    if span_named(period.header) != "day" or not is_part_of_year(period.column.cells):
        return None
    return next((c for c in columns if c.hint.role and span_named(c.header) == "month"), None)


def joined(period: Column, year: Column, month: Column | None) -> Column:
    """Join periods that are numbered within a year with their year, into one column."""
    parts = [period, year] if month is None else [period, year, month]
    found, codes = np.unique([part.codes for part in parts], axis=1, return_inverse=True)
    labels = within_year(period.labels(), span_named(period.header) if month is None else "day")
    years = year.labels()
    if month is None:
        cells = [f"{years[y]}-{labels[p]}" for p, y in found.T]
    else:
        months = within_year(month.labels(), "day")
        cells = [f"{years[y]}-{months[m]}-{labels[p]}" for p, y, m in found.T]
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


def _holds_months(column: Evidence) -> bool:
    return all(map(month_number, column.column.cells))


def _is_unique(column: Evidence) -> bool:
    return column.distinct == len(column.ids)


def _form_grid(one: Evidence, other: Evidence) -> bool:
    return _is_dense(one) and combinations([one, other]) >= 0.7 * one.distinct * other.distinct


def _is_dense(column: Evidence) -> bool:
    if not column.is_numeric:
        return _holds_periods(column, readings_only=True)
    if not column.is_whole or column.distinct < 3 or not len(column.known):
        return False
    return bool(np.ptp(column.known) < 1.5 * column.distinct)


def _counts(column: Evidence) -> bool:
    """Whether a column's numbers run up or down, or skip none, as sales would not."""
    words = [c for c in column.column.cells[-50:] if not readings(c) and not is_total(c)]
    if not column.is_whole or len(words) > 2 or not len(column.known):
        return False
    steps = np.sign(np.diff(column.known))
    shuffled = len(steps) >= 12 and len(set(column.known)) > len(steps) and _is_dense(column)
    return bool(abs(steps.sum()) == len(steps) or shuffled)


def _of_dates(dated: list[Evidence], notes: Notes) -> Evidence:
    finest = max(dated, key=lambda column: column.distinct)
    # A month beside its days, or the day on which a store opened, has far fewer values.
    rivals = [c for c in dated if c.distinct > 0.5 * finest.distinct]
    rivals = without_copies(sorted(rivals, key=lambda column: -column.hint.strength))
    if len(rivals) == 1:
        return rivals[0]
    for first in rivals:
        if all(other is first or _precedes(first, other) for other in rivals):
            notes.warn(
                Gravity.GUESS,
                f"of the columns of dates, {first.header!r} was taken, because it is the "
                "earlier; --period-column names another",
            )
            return first
    raise which_column("period", headers(rivals))


def _precedes(first: Evidence, second: Evidence) -> bool:
    """Whether the dates of `second` follow soon after those of `first`, as deliveries do."""
    for order in ("dmy", "mdy"):
        lag = second.days(order) - first.days(order)
        known = lag[~np.isnan(lag)]
        if len(known) > 0.8 * len(lag) and (known < 0).sum() <= 0.05 * (known > 0).sum():
            return bool(np.quantile(known, 0.98) <= _LONGEST_DELIVERY)
    return False
