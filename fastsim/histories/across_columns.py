"""Whether the periods run across a table, and which of its columns they are."""

from collections import Counter
from difflib import SequenceMatcher

import numpy as np

from fastsim.histories.evidence import Evidence
from fastsim.histories.words import sounds_like_total
from fastsim.tables.dates import month_number, numbered, readings
from fastsim.tables.questions import question
from fastsim.tables.timeline import plain_kind


def runs_across(columns: list[Evidence], period: Evidence | None) -> bool:
    """Whether the headers are periods. `period` is a column that could hold them instead."""
    form, matching = _usual_form(columns)
    others = [c for c in columns if c not in matching]
    if len(matching) < 2 or not others:
        return len(matching) == 1 and period is None and _has_locations(others) and form != "word"
    if 2 * len(matching) < sum(c.is_numeric for c in others):
        return False
    if period is not None and period.hint.means("period"):
        return False
    numbers = np.array([_number(c.header) for c in matching])
    if (
        form == "number"
        and numbers.min() > 1900_00
        and plain_kind("number", numbers)[0] != "number"
    ):
        form = "date"
    if form in ("date", "quarter", "month"):
        return True
    if period is not None and period.is_dated:
        return False
    if _has_locations(others):
        return form != "word" or np.ptp(numbers) < 2 * len(numbers)
    if np.ptp(numbers) >= 1.5 * len(numbers):  # stores are numbered with gaps
        return False
    first = others[len(others) > 1 and others[0].is_unnamed and others[0].is_index]
    if not first.is_numeric:
        if first is period or not first.is_complete or first.has_digits_in_front:
            return False
        if form == "word":
            raise question(
                f"headers such as {next(iter(matching)).header!r} may be periods or locations",
                ["--layout across", "--period-column HEADER"],
            )
        return True
    rows = len(first.ids)
    if period is None:
        return form != "word" and len(matching) > 3
    if form == "count" and len(numbers) > max(2 * rows, 12):
        return True
    if form == "word" or (form == "number" and numbers.min() > 53 and rows > 2 * len(numbers)):
        return False
    raise question(
        "both the rows and the columns are numbered, so either could be the periods",
        ["--layout wide (a row for each period)", "--layout across (a column for each)"],
    )


def period_columns(columns: list[Evidence]) -> list[Evidence]:
    """Return the columns from the first period to the last.

    A faulty header between them is included, so that an error can name it.
    """
    _, matching = _usual_form(columns)
    if not matching:
        return []
    places = [place for place, column in enumerate(columns) if column in matching]
    kept: list[Evidence] = []
    for place, column in enumerate(columns[places[0] :], places[0]):
        if column in matching:
            kept.append(column)
        elif sounds_like_total(column.header) or _sums_last(column, kept):
            continue
        elif column.is_numeric and (place < places[-1] or _resembles(column, kept[-1])):
            kept.append(column)
    return kept


def _resembles(column: Evidence, period: Evidence) -> bool:
    alike = SequenceMatcher(None, column.header, period.header).ratio() > 0.7
    return alike or bool(readings(column.header))


def _has_locations(columns: list[Evidence]) -> bool:
    return any(column.hint.means("location") for column in columns)


def _usual_form(columns: list[Evidence]) -> tuple[str, dict[Evidence, None]]:
    """The commonest spelling of a period among the headers, and the columns that have it."""
    forms = [_form(column.header) for column in columns]
    counts = Counter(filter(None, forms))
    usual = max(counts, key=counts.__getitem__, default=None)
    matching = [c for c, form in zip(columns, forms, strict=True) if form and form == usual]
    return (usual or "").partition(" ")[0], dict.fromkeys(matching)


def _form(header: str) -> str | None:
    counted = numbered(header)
    if found := readings(header):
        kind = next(iter(found.values()))[0]
        if kind == "number":
            return "count" if counted else "number"
        return "quarter" if "q" in header.casefold() else "date"
    if month_number(header):
        return "month"
    return f"word {counted[0]}" if counted and counted[0] != "unnamed" else None


def _number(header: str) -> int:
    return (readings(header).get("") or numbered(header) or ("", 0))[1]


def _sums_last(column: Evidence, earlier: list[Evidence]) -> bool:
    """Whether the column sums the last few before it, as a quarter does after its months."""
    if not column.is_numeric or len(earlier) < 2:
        return False
    parts = np.nan_to_num([c.numbers for c in earlier[::-1][:366]])
    sums = parts.cumsum(axis=0)[1:]
    return bool(np.isclose(sums, np.nan_to_num(column.numbers), 1e-3).all(axis=1).any())
