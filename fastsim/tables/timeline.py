"""Putting the labels of periods in time order, on an even grid that shows the gaps."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.arrays import Integers
from fastsim.base.errors import InputError, shown
from fastsim.tables.dates import DATE_ORDERS, Moment, readings
from fastsim.tables.table import cell_text


@dataclass(frozen=True, eq=False)
class Timeline:
    index: Integers  # of each label's period, from 0
    step: str  # the length of a period, in words
    first: str
    last: str

    @property
    def length(self) -> int:
        return int(self.index.max()) + 1


def read_timeline(
    labels: Sequence[Any], order: str | None, place: Callable[[int], str]
) -> Timeline:
    """`place(i)` says where labels[i] stands. `order` is that of day, month and year, if known."""
    options = [readings(label) for label in labels]
    for i, found in enumerate(options):
        if not found:
            cause = "is missing" if labels[i] == "" else f"{shown(labels[i])} is no number or date"
            raise InputError(f"{place(i)}: the period {cause}")
    order = order and checks.choice("date order", order, DATE_ORDERS)
    moments = _settle_order(labels, options, order, place)
    for i, (kind, _) in enumerate(moments):
        if kind != moments[0][0]:
            raise InputError(
                f"{place(i)}: {shown(labels[i])} is another kind of period than {shown(labels[0])}"
            )
    unit, counts = _calendar(moments[0][0], np.array([count for _, count in moments]))
    step = int(np.gcd.reduce(counts - counts.min())) or 1
    if unit == "day" and step % 7 == 0:
        unit, counts, step = "week", counts // 7, step // 7
    return Timeline(
        (counts - counts.min()) // step,
        unit if step == 1 else f"{step} {unit}s",
        cell_text(labels[int(counts.argmin())]),
        cell_text(labels[int(counts.argmax())]),
    )


def _settle_order(
    labels: Sequence[Any],
    options: list[dict[str, Moment]],
    stated: str | None,
    place: Callable[[int], str],
) -> list[Moment]:
    possible = [stated] if stated else list(DATE_ORDERS)
    for i, found in enumerate(options):
        fitting = [order for order in possible if order in found or "" in found]
        if not fitting:
            raise InputError(
                f"{place(i)}: {shown(labels[i])} is no date in the order {' or '.join(possible)}"
                + ("" if stated else ", which the dates above it have")
            )
        possible = fitting
    series = [[found.get(order) or found[""] for found in options] for order in possible]
    differing = [i for i, moments in enumerate(zip(*series, strict=True)) if len(set(moments)) > 1]
    if not differing:
        return series[0]
    # Read in the wrong order, a long run of evenly spaced dates is scattered.
    even = [moments for moments in series if _is_even(moments)]
    if len(even) == 1 and len(labels) > 12:
        return even[0]
    raise InputError(
        f"{place(differing[0])}: {shown(labels[differing[0]])} can be read as more than one date; "
        f"settle it with --date-order {' or '.join(possible)}"
    )


def _is_even(moments: list[Moment]) -> bool:
    if any(kind != "day" for kind, _ in moments):
        return False
    _, counts = _calendar("day", np.unique([count for _, count in moments]))
    steps = np.diff(counts)
    return len(steps) > 0 and (steps == steps.min()).mean() >= 0.95


def _calendar(kind: str, counts: Integers) -> tuple[str, Integers]:
    """The unit of time, and each moment as a count of such units."""
    if kind == "number" and 1900_01_01 <= counts.min() <= counts.max() <= 2200_12_31:
        with suppress(ValueError):
            days = [date(n // 10_000, n // 100 % 100, n % 100) for n in counts.tolist()]
            kind, counts = "day", np.array([day.toordinal() for day in days])
    years, parts = np.divmod(counts, 100)
    in_years = 1900 <= years.min() <= years.max() <= 2200 and 1 <= parts.min() <= parts.max() <= 53
    if kind == "week or month" or (kind == "number" and in_years):
        if parts.max() <= 12:
            return "month", 12 * years + parts
        kind = "week"
    if kind == "week":
        return "week", _count_weeks(years, parts)
    if kind == "day" and len(set(counts.tolist())) > 1:
        days = [date.fromordinal(count) for count in counts.tolist()]
        month_ends = all(date.fromordinal(count + 1).day == 1 for count in counts.tolist())
        if month_ends or len({day.day for day in days}) == 1:
            return "month", np.array([12 * day.year + day.month for day in days])
    return ("period" if kind == "number" else kind), counts


def _count_weeks(years: Integers, weeks: Integers) -> Integers:
    """Calendars differ in which years have a week 53, so a year has one if the data say so."""
    long_years = np.unique(years[weeks == 53])
    return 52 * years + weeks + np.searchsorted(long_years, years)
