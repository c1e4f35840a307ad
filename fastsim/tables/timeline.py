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
from fastsim.tables.dates import DATE_ORDERS, Moment, month_number, numbered, readings

_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_FIRST_SERIAL, _LAST_SERIAL = 32_874, 54_789  # 1990 to 2050, where a cell has lost its format


@dataclass(frozen=True, eq=False)
class Timeline:
    index: Integers  # of each moment's period, from 0
    step: str  # the length of a period, in words
    label: Callable[[int], str]  # of any period, also one that the table lacks


def period_readings(label: Any) -> dict[str, Moment]:
    """Return what a label that is surely a period can mean. Then "May" or "Uke 5" counts too."""
    if found := readings(label):
        return found
    if month := month_number(label):
        return {"": ("number", month)}
    counted = numbered(label)
    return {"": ("number", counted[1])} if counted else {}


def read_moments(
    labels: Sequence[Any], order: str | None, place: Callable[[int], str]
) -> tuple[str, Integers, list[str]]:
    """Return the kind of moment that labels are, their counts, and the date orders that fit.

    A count is an ordinal day, 100 * year + week, 12 * year + month - 1, or a plain number.
    `place(i)` says where labels[i] stands. `order` is that of day, month and year, if known.
    """
    options = [readings(label) for label in labels]
    if not any(options) and len({(numbered(label) or ("",))[0] for label in labels}) == 1:
        options = [period_readings(label) for label in labels]
    for i, found in enumerate(options):
        if not found:
            cause = "is missing" if labels[i] == "" else f"{shown(labels[i])} is no number or date"
            raise InputError(f"{place(i)}: the period {cause}")
    order = order and checks.choice("date order", order, DATE_ORDERS)
    moments, orders = _settle_order(labels, options, order, place)
    for i, (kind, _) in enumerate(moments):
        if kind != moments[0][0]:
            raise InputError(
                f"{place(i)}: {shown(labels[i])} is another kind of period than {shown(labels[0])}"
            )
    return *plain_kind(moments[0][0], np.array([count for _, count in moments])), orders


def plain_kind(kind: str, counts: Integers) -> tuple[str, Integers]:
    """Settles what only all labels together tell: whether 202405 is a number, a week or a month."""
    if kind == "number" and 1900_01_01 <= counts.min() <= counts.max() <= 2200_12_31:
        with suppress(ValueError):
            days = [date(n // 10_000, n // 100 % 100, n % 100) for n in counts.tolist()]
            return "day", np.array([day.toordinal() for day in days])
    if kind == "number" and _FIRST_SERIAL <= counts.min() <= counts.max() <= _LAST_SERIAL:
        return "day", counts + _SPREADSHEET_EPOCH
    years, parts = np.divmod(counts, 100)
    in_years = 1900 <= years.min() <= years.max() <= 2200 and parts.max() <= 53 and parts.any()
    if kind == "week or month" or (kind == "number" and in_years):
        monthly = 1 <= parts.min() <= parts.max() <= 12
        return ("month", 12 * years + parts - 1) if monthly else ("week", counts)
    return kind, counts


def evenly_spaced(kind: str, counts: Integers) -> Timeline:
    """The coarsest even grid that has a period for each moment."""
    unit, units = _in_units(kind, counts)
    first = int(units.min())
    step = int(np.gcd.reduce(units - first)) or 1
    name, many = ("week", step // 7) if unit == "day" and step % 7 == 0 else (unit, step)

    def label(period: int) -> str:
        count = first + step * period
        return moment_label(unit, _weeks_around(counts)[count] if unit == "week" else count)

    return Timeline((units - first) // step, name if many == 1 else f"{many} {name}s", label)


def moment_label(kind: str, count: int) -> str:
    if kind == "week":
        return f"{count // 100}-W{count % 100:02}"
    if kind == "month":
        return f"{count // 12}-{count % 12 + 1:02}"
    return date.fromordinal(count).isoformat() if kind == "day" else str(count)


def months_of(days: Integers) -> Integers:
    since_1970 = (days - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    return since_1970.astype("datetime64[M]").astype(np.int64) + 12 * 1970


def first_days(kind: str, counts: Integers) -> Integers:
    """The ordinal day on which each moment starts. Weeks are those of ISO 8601."""
    if kind == "month":
        days = (counts - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
        return days.astype(np.int64) + date(1970, 1, 1).toordinal()
    if kind == "week":
        fourth_of_january = first_days("month", counts // 100 * 12) + 3
        return fourth_of_january - (fourth_of_january - 1) % 7 + 7 * (counts % 100 - 1)
    return counts


def _settle_order(
    labels: Sequence[Any],
    options: list[dict[str, Moment]],
    stated: str | None,
    place: Callable[[int], str],
) -> tuple[list[Moment], list[str]]:
    """The moments, and the orders of day, month and year that give them."""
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
        return series[0], possible
    # Read in the wrong order, a long run of evenly spaced dates is scattered.
    even = [moments for moments in series if _is_even(moments)]
    if len(even) == 1 and len(labels) > 12:
        return even[0], [possible[series.index(even[0])]]
    raise InputError(
        f"{place(differing[0])}: {shown(labels[differing[0]])} can be read as more than one date; "
        f"settle it with --date-order {' or '.join(possible)}"
    )


def _is_even(moments: list[Moment]) -> bool:
    if any(kind != "day" for kind, _ in moments):
        return False
    _, counts = _in_units("day", np.unique([count for _, count in moments]))
    steps = np.diff(counts)
    return len(steps) > 0 and (steps == steps.min()).mean() >= 0.95


def _in_units(kind: str, counts: Integers) -> tuple[str, Integers]:
    """The unit of time, and each moment as a count of such units."""
    if kind == "week":
        return "week", _weeks_around(counts).searchsorted(counts)
    if kind == "day" and _are_monthly(np.unique(counts)):
        return "month", months_of(counts)
    return ("period" if kind == "number" else kind), counts


def _are_monthly(days: Integers) -> bool:
    months = months_of(days)
    if len(days) < 2 or (np.diff(months) == 0).any():
        return False
    after, before = days - first_days("month", months), first_days("month", months + 1) - days
    # Such as each month's last working day. Few dates can lie so by chance.
    slack = 6 if len(days) >= 6 and (np.diff(days) != 28).any() else 0
    return bool(min(np.ptp(after), np.ptp(before)) <= slack)


def _weeks_around(seen: Integers) -> Integers:
    """All weeks of these years. Calendars differ, so a week 0 or 53 exists only if it is `seen`."""
    years = np.arange(seen.min() // 100, seen.max() // 100 + 1)
    return np.union1d(100 * years[:, None] + np.arange(1, 53), seen)
