"""Which period a date is, and which date a period, counting from a first one."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, shown
from fastsim.model.network import Network
from fastsim.tables.timeline import first_days, moment_label, months_of, period_readings, plain_kind

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MANY = 420  # periods, in which any set of weekdays comes round evenly
_STEP = re.compile(r"(?:([1-9]\d*) )?(day|week|month|period)s?")


@dataclass(frozen=True)
class Clock:
    """`first` is an ordinal day, or a number where the `step` is in periods.

    The step is as `fit` prints it, such as "week" or "3 months", or lists the weekdays that count.
    """

    first: int
    step: str

    @classmethod
    def of(cls, first_date: str, step: str | None) -> "Clock":
        if not (step and (_STEP.fullmatch(step) or {*step.split()} <= {*_WEEKDAYS})):
            raise InputError(f"step must be such as 'day', 'week' or 'month', not {shown(step)}")
        return cls(cls(0, step).start_of("first_date", first_date), step)

    @property
    def unit(self) -> str:
        return found[2] if (found := _STEP.fullmatch(self.step)) else "day"

    @property
    def is_dated(self) -> bool:
        return self.unit != "period"

    def starts(self, periods: Any) -> Integers:
        """The day on which each period starts, or its number."""
        periods, found = np.asarray(periods), _STEP.fullmatch(self.step)
        if not found:
            week = np.arange(self.first, self.first + 7)
            week = week[np.isin((week - 1) % 7, [*map(_WEEKDAYS.index, self.step.split())])]
            return week[periods % len(week)] + 7 * (periods // len(week))
        units = periods * int(found[1] or 1)
        if self.unit == "month":
            return first_days("month", months_of(np.array(self.first)) + units)
        return self.first + units * (7 if self.unit == "week" else 1)

    def label(self, period: int) -> str:
        start = self.starts(period)
        if self.unit == "month":
            return moment_label("month", int(months_of(start)))
        return moment_label("day" if self.is_dated else "number", int(start))

    def from_period(self, period: int) -> "Clock":
        return replace(self, first=int(self.starts(period)))

    def open_on(self, periods: Integers) -> "Clock":
        """A daily clock that counts only the weekdays of these periods."""
        days = np.unique((self.starts(periods) - 1) % 7)
        step = " ".join(_WEEKDAYS[day] for day in days) if len(days) < 7 else self.step
        return Clock(int(self.starts(periods[0])), step)

    def start_of(self, name: str, value: Any) -> int:
        """The day or the number that a user's label stands for."""
        if len(found := {*period_readings(value).values()}) != 1:
            raise InputError(
                f"{name} {shown(value)} is no clear period; write a date as 2024-01-31"
            )
        ((kind, count),) = found
        if self.is_dated:
            kind = "week" if kind == "week or month" and self.unit == "week" else kind
            kind, (count,) = plain_kind(kind, np.array([count]))
        if (kind != "number") != self.is_dated:
            wanted = "date" if self.is_dated else "number"
            raise InputError(f"{name} must be a {wanted}, as the periods are, not {shown(value)}")
        return int(first_days(kind, np.array(count)))

    def period_of(self, name: str, start: int) -> int:
        """The period that starts then. A month has all its days."""
        if self.unit == "month":
            start = int(first_days("month", months_of(np.array(start))))
        period = self._period_around(start)
        if self.starts(period) != start and self.unit != "month":
            # A weekly date may be its week's first day or its last.
            raise InputError(
                f"{name} lies between the periods {self.label(period)} and {self.label(period + 1)}"
                f" (step: {self.step}); give one of those"
            )
        return period

    def period_from(self, day: int) -> int:
        """The first period that starts on this day or after it."""
        return self._period_around(day - 1) + 1

    def place(self, other: "Clock", values: Floats) -> tuple[int, Floats]:
        """The first period of `values`, which are (row, period) by another clock, and their rows.

        Days that do not count here are dropped.
        """
        if self._stride != other._stride:
            raise InputError(f"its step is {other.step!r}, and the network's is {self.step!r}")
        days = other.starts(np.arange(values.shape[1]))
        if self._stride != "day":
            return self.period_of(f"its first period, {other.label(0)},", other.first), values
        first = self.period_from(other.first)
        counted = np.isin(days, self.starts(first + np.arange(len(days))))
        if np.nansum(values[:, ~counted]) > 0:
            day = other.label(int((~counted & (np.nansum(values, axis=0) > 0)).argmax()))
            raise InputError(f"it has a figure for {day}, but the network counts only {self.step}")
        return first, values[:, counted]

    @property
    def _stride(self) -> str:
        return self.step if _STEP.fullmatch(self.step) else "day"

    def _period_around(self, start: int) -> int:
        length = float(self.starts(_MANY) - self.starts(0)) / _MANY
        near = round((start - self.first) / length) + np.arange(-7, 8)
        return int(near[self.starts(near) <= start][-1])


def clock_of(network: Network) -> Clock | None:
    return Clock.of(network.first_date, network.step) if network.first_date else None
