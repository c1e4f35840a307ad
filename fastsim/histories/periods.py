"""From the moments of a table to the periods that are wanted: `--from`, `--to` and `--per`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, shown
from fastsim.histories.choices import Selection
from fastsim.histories.clock import Clock
from fastsim.histories.new_year import whole_weeks
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.strays import far_moments, usual_step
from fastsim.model.network import check_history_size
from fastsim.tables.table import cell_text
from fastsim.tables.timeline import (
    evenly_spaced,
    first_days,
    moment_label,
    months_of,
    period_readings,
    plain_kind,
)

_DAYS_IN = {"day": 1, "week": 7}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The different moments of a table, in time order."""

    kind: str
    counts: Integers
    orders: list[str]
    labels: list[str]
    rows: Integers  # how many have each moment
    totals: Floats  # of the quantities in those rows
    place: Callable[[int], str]  # where a moment first stands


@dataclass(frozen=True, eq=False)
class Periods:
    index: Integers  # for each moment its period, or -1 if it is not wanted
    labels: list[str]
    clock: Clock
    # The table's own steps, which `--per` adds up, without weekdays on which nothing is ever sold:
    beat: Integers  # for each moment, its number among them
    beats: Integers  # how many each period has
    far: str | None = None  # the complaint about a moment that lies far from the others

    @property
    def step(self) -> str:
        return self.clock.step


def choose_periods(
    calendar: Calendar, selection: Selection, notes: Notes, among: Integers | None = None
) -> Periods:
    """Return the selected periods, which span the whole calendar or only the moments `among`."""
    chosen = np.arange(len(calendar.counts)) if among is None else among
    starts = first_days(calendar.kind, calendar.counts[chosen])
    low = -np.inf if selection.start is None else _bound("from", selection.start, calendar)[0]
    high = np.inf if selection.end is None else _bound("to", selection.end, calendar)[1]
    if not (inside := (low <= starts) & (starts <= high)).any():
        raise InputError(
            f"no period lies between --from and --to; the table runs from {calendar.labels[0]} "
            f"to {calendar.labels[-1]}"
        )
    if not inside.all():
        notes.left_out.append((f"{(~inside).sum():,} period(s)", "outside --from and --to"))
    chosen = chosen[inside]
    far = _check_strays(calendar, chosen, selection, notes)
    extra_weeks = calendar.kind == "week" and np.isin(calendar.counts % 100, (0, 53)).any()
    if selection.per and not (selection.per == "week" and extra_weeks):
        periods = _added_up(calendar, chosen, selection.per, (low, high), notes)
    else:
        periods = _as_they_are(calendar, chosen, notes)
    index, beat = np.full((2, len(calendar.counts)), -1)
    index[chosen], beat[chosen] = periods.index, periods.beat
    return replace(periods, index=index, beat=beat, far=far)


def _bound(name: str, value: Any, calendar: Calendar) -> tuple[int, int]:
    """The first and the last day, or the number, that a value of --from or --to stands for."""
    options = period_readings(value)
    found = {m for order, m in options.items() if order in ("", *calendar.orders)}
    found = found or set(options.values())
    if len(found) != 1:
        raise InputError(f"--{name} {shown(value)} is no clear period; write a date as 2024-01-31")
    ((kind, count),) = found
    months = 3 if kind == "month" and "q" in cell_text(value).casefold() else 1
    if calendar.kind != "number":
        if kind == "number" and 1900 <= count <= 2200:
            kind, count, months = "month", 12 * count, 12
        elif calendar.kind == "week" and kind != "day" and 1900_01 <= count <= 2200_53:
            kind = "week"
        kind, (count,) = plain_kind(kind, np.array([count]))
    if (kind == "number") != (calendar.kind == "number"):
        wanted = "date" if kind == "number" else "number"
        raise InputError(f"--{name} must be a {wanted}, as the periods are, not {shown(value)}")
    first, after = first_days(kind, np.array([count, count + months])).tolist()
    return first, after - 1


def _check_strays(
    calendar: Calendar, chosen: Integers, selection: Selection, notes: Notes
) -> str | None:
    def named(stray: int) -> str:
        moment = int(chosen[stray])
        return f"{calendar.place(moment)}: {shown(calendar.labels[moment])}"

    kind, counts, rows = calendar.kind, calendar.counts[chosen], calendar.rows[chosen]
    early, late = far_moments(first_days(kind, counts), rows)
    early, late = early * (selection.start is None), late * (selection.end is None)
    said = None
    if early or late:
        far, near = (len(chosen) - late, -late - 1) if late else (early - 1, early)
        edge = calendar.labels[chosen[near]]
        said = (
            f"{named(far)} lies far from the other periods, which {'end' if late else 'start'} "
            f"at {edge}; correct it, or set the span with --{'to' if late else 'from'}"
        )
        if selection.missing == "zero":  # then every period between would count
            raise InputError(said)
        notes.warn(Gravity.DOUBT, said)
    step, stray = usual_step(kind, counts, rows)
    if selection.per is None and stray is not None:
        remedy = "" if kind == "number" else ", or choose the period with --per day, week or month"
        raise InputError(
            f"{named(stray)} is out of step with the others (step: {step}); correct it{remedy}"
        )
    return said


def _as_they_are(calendar: Calendar, chosen: Integers, notes: Notes) -> Periods:
    counts = calendar.counts[chosen]
    if calendar.kind == "week":
        labels = [calendar.labels[moment] for moment in chosen]
        counts = whole_weeks(counts, calendar.totals[chosen], labels, notes)
    timeline = evenly_spaced(calendar.kind, counts)
    check_history_size(length := int(timeline.index.max()) + 1, 1)
    own = {k: calendar.labels[moment] for k, moment in zip(timeline.index, chosen, strict=True)}
    labels = [own.get(period) or timeline.label(period) for period in range(length)]
    beats = np.ones(length, np.int64)
    if timeline.step == "day":
        beats *= _open(counts[0] + np.arange(length), counts)
    if (empty := beats.sum() - len(counts)) > max(1, 0.1 * length):
        notes.warn(
            Gravity.GUESS,
            f"the periods were read as {length:,} from {labels[0]} to {labels[-1]} "
            f"(step: {timeline.step}), but {empty:,} of them are nowhere in the table",
        )
    # From the end, since not every calendar has the weeks 53 that ISO 8601 has.
    clock = Clock(int(first_days(calendar.kind, counts.max())), timeline.step).from_period(
        1 - length
    )
    return Periods(timeline.index, labels, clock, beats.cumsum()[timeline.index] - 1, beats)


def _added_up(
    calendar: Calendar, chosen: Integers, per: str, bounds: tuple[float, float], notes: Notes
) -> Periods:
    kind, counts = calendar.kind, calendar.counts[chosen]
    if kind == "number":
        raise InputError("--per needs dates, but the periods are plain numbers")
    days = first_days(kind, counts)
    own, _ = usual_step(kind, counts, calendar.rows[chosen])
    if kind == "day" and (len(counts) < 5 or own.endswith("days")):
        own = "day"
    if own != "day" and own != per and (per != "day" or kind != "day"):
        raise InputError(f"the table has a figure for each {own}, so it has none for each {per}")

    def period_of(days: Integers) -> Integers:
        return months_of(days) if per == "month" else (days - 1) // _DAYS_IN[per]

    first, last = period_of(days[[0, -1]])
    beat, beats = period_of(days) - first, np.ones(last - first + 1, np.int64)
    if own == "day":
        start, end = np.where(np.isfinite(bounds), bounds, days[[0, -1]])
        every = np.arange(days[0] - 31, days[-1] + 32)
        every = every[_open(every, days)]
        cut = np.isin([first, last], period_of(every[(every < start) | (every > end)]))
        first, last = first + cut[0], last - cut[1]
        if first > last:
            raise InputError(f"the table does not cover one whole {per}")
        if cut.any():
            notes.left_out.append((f"{cut.sum()} {per}(s) at the ends", "covered only in part"))
        every = every[(first <= period_of(every)) & (period_of(every) <= last)]
        beat = every.searchsorted(days)
        beats = np.bincount(period_of(every) - first, minlength=last - first + 1)
    index, numbers = period_of(days) - first, np.arange(first, last + 1)
    unit, starts = ("month", numbers) if per == "month" else ("day", numbers * _DAYS_IN[per] + 1)
    labels = [moment_label(unit, start) for start in starts.tolist()]
    clock = Clock(int(first_days(unit, starts[0])), per)
    return Periods(np.where(index < len(labels), index, -1), labels, clock, beat, beats)


def _open(days: Integers, seen: Integers) -> np.ndarray:
    """Whether each day is of a weekday with business. Few dates may miss a weekday by chance."""
    return np.isin(days % 7, seen % 7) if len(seen) >= 15 else np.ones(len(days), bool)
