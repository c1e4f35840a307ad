"""Whether the periods run across a table, and which of its columns they are."""

from collections import Counter
from difflib import SequenceMatcher

import numpy as np

from fastsim.histories.evidence import Evidence
from fastsim.histories.words import sounds_like_total
from fastsim.tables.dates import month_number, numbered, readings
from fastsim.tables.questions import question
from fastsim.tables.timeline import period_readings, plain_kind


def runs_across(columns: list[Evidence], period: Evidence | None) -> bool:
    """Whether the headers are periods. `period` is a column that could hold them instead."""
    form, matching = _usual_form(columns)
    others = [c for c in columns if c not in matching]
    located = any(c.hint.means("location") for c in others)
    if len(matching) < 2 or not others:
        return len(matching) == 1 and period is None and located and form != "word"
    outnumbered = 2 * len(matching) < sum(c.is_numeric for c in others)
    if outnumbered or (period and period.hint.means("period")):
        return False
    numbers = np.array([period_readings(c.header).get("", ("", 0))[1] for c in matching])
    dated = numbers.min() > 1900_00 and plain_kind("number", numbers)[0] != "number"
    if form in ("date", "quarter", "month") or (form == "number" and dated):
        return True
    if period and period.is_dated:
        return False
    if located:
        return form != "word" or np.ptp(numbers) < 2 * len(numbers)
    if np.ptp(numbers) >= 1.5 * len(numbers):  # stores are numbered with gaps
        return False
    first = others[len(others) > 1 and others[0].is_unnamed and others[0].is_index]
    rows, count = len(first.ids), len(numbers)
    if not first.is_numeric:
        named = first is not period and first.is_complete and not first.has_digits_in_front
        if not named or form != "word":
            return named
    elif period is None:
        return form != "word" and count > 3
    elif form == "count" and count > max(2 * rows, 12):
        return True
    elif form == "word" or (form == "number" and numbers.min() > 53 and rows > 2 * count):
        return False
    raise question(
        f"headers such as {next(iter(matching)).header!r} may be periods or locations",
        ["--layout wide (a row for each period)", "--layout across (a column for each)"],
    )


def period_columns(columns: list[Evidence]) -> list[Evidence]:
    """Return the columns of periods, with any faulty header among them, for an error to name."""
    _, matching = _usual_form(columns)
    kept: list[Evidence] = []
    for column in columns:
        if column in matching:
            kept.append(column)
        elif kept and column.is_numeric and not _is_total(column, kept):
            alike = SequenceMatcher(None, column.header, kept[-1].header).ratio() > 0.7
            if alike or readings(column.header) or not {*matching} <= {*kept}:
                kept.append(column)
    return kept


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


def _is_total(column: Evidence, earlier: list[Evidence]) -> bool:
    """Whether it says so, or sums the last few before it, as a quarter does after its months."""
    sums = np.nan_to_num([c.numbers for c in earlier[::-1][:366]]).cumsum(axis=0)[1:]
    matches = np.isclose(sums, np.nan_to_num(column.numbers), 1e-3).all(axis=1)
    return sounds_like_total(column.header) or bool(matches.any())
