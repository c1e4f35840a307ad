"""What the values of a column show, whatever its header says. Most is judged from a sample."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError
from fastsim.histories.words import PLAIN, Hint, hint
from fastsim.tables.dates import CLOCK, readings
from fastsim.tables.numbers import MISSING, read_numbers
from fastsim.tables.table import Column, Indices, Table, cell_text, index_type
from fastsim.tables.timeline import plain_kind
from fastsim.tables.units import CURRENCY_SIGNS

_SAMPLE_ROWS = 2000
_DATES_TRIED = 40
_NEARLY_ALL = 0.98
_CURRENCY = re.compile(f"[{CURRENCY_SIGNS}]")
_FIGURE = re.compile(r"[-+−–(]?(?=[.,]?\d)[\d.,'’\s]+(?:[eE][+-]?\d{1,3})?[)-]?")


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_figure(cell: Any) -> bool:
    return bool(_FIGURE.fullmatch(cell_text(cell)))


class Evidence:
    def __init__(self, table: Table, column: Column, rows: Integers) -> None:
        self.column, self.header = column, column.header
        self._table, self._rows = table, rows

    @cached_property
    def hint(self) -> Hint:
        found = hint(self.header)
        if found.role != "price" and any(map(_CURRENCY.match, self._sample.labels()[:5])):
            return Hint("money", PLAIN)
        return found

    @cached_property
    def ids(self) -> Indices:
        """For each row, a number that rows with the same label share."""
        return self.column.numbered()[1]

    @cached_property
    def sampled_ids(self) -> Integers:
        return self.ids[self._rows].astype(np.int64)

    @cached_property
    def distinct(self) -> int:
        return int(self.ids.max()) + 1

    @cached_property
    def _sample(self) -> Column:
        used, codes = np.unique(self.column.codes[self._rows], return_inverse=True)
        return Column("", [self.column.cells[code] for code in used.tolist()], codes)

    def days(self, order: str) -> Floats:
        """The ordinal days of the sampled rows in a date order, with NaN for any other cell."""
        found = (
            options.get("") or options.get(order) for options in map(readings, self._sample.cells)
        )
        days = [moment[1] if moment else np.nan for moment in found]
        return np.array(days, float)[self._sample.codes]

    @cached_property
    def numbers(self) -> Floats:
        """The values of the sampled rows, with NaN where a cell is not a number."""
        return _as_numbers(self._table, self._sample)

    @cached_property
    def known(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def filled(self) -> float:
        """The share of the rows that have something here."""
        return 1 - float(self._sample.holds(is_blank).mean())

    @cached_property
    def is_complete(self) -> bool:
        """Whether nearly every row has a label here. As a name, "NA" is one."""
        return bool(self._sample.holds(lambda cell: cell == "").mean() < 0.1)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether at least half of the filled cells are numbers. The rest count as faults."""
        return len(self.known) >= 0.5 * self.filled * len(self._rows)

    @property
    def has_digits_in_front(self) -> bool:
        labels = [label for label in self._sample.labels()[:50] if label]
        return 3 * sum(label[0].isdecimal() for label in labels) >= len(labels) > 0

    @property
    def has_names(self) -> bool:
        """Whether words recur among its numbers, as "Total" does among those of stores."""
        words = ~self._sample.holds(is_blank) & np.isnan(self.numbers)
        return bool(words.sum() >= max(5, 0.5 * len(words) / len(self._sample.cells)))

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and bool((self.known % 1 == 0).all())

    @property
    def is_counted(self) -> bool:
        """Whether the numbers are whole, but for a few rows such as those of an average."""
        return self.is_numeric and bool(3 * (self.known % 1 == 0).sum() >= 2 * len(self.known))

    @property
    def has_cents(self) -> bool:
        return not self.is_counted and bool(np.allclose(self.known, self.known.round(2), 0, 1e-9))

    @property
    def is_switch(self) -> bool:
        return self.is_numeric and set(self.known.tolist()) == {0, 1}

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates, weeks or months with their year, in any spelling."""
        if len(self.known) > 0.6 * len(self._rows) and self.known.max() < 1900_01:
            return False
        codes = self._sample.codes[:: max(len(self._rows) // _DATES_TRIED, 1)]
        cells = [self._sample.cells[code] for code in codes.tolist()]
        found = [readings(cell) for cell in cells if not is_blank(cell)]
        moments = [next(iter(options.values())) for options in found if options]
        if not moments or len(moments) < 0.6 * len(found):
            return False
        numbers = [count for kind, count in moments if kind == "number"]
        if len(numbers) == len(moments):
            kind = (
                plain_kind("number", np.array(numbers))[0] if min(numbers) > 1900_00 else "number"
            )
            return kind == "day" or (kind != "number" and self.hint.role in ("", "period"))
        # 2024.05 is a month and 1643.7 a figure, so only a header makes such a column a period's.
        return not numbers and not self.is_numeric

    @cached_property
    def counts_from(self) -> int | None:
        """The first number, if the rows are numbered one by one in any order."""
        rows = len(self._table)
        if len(self.column.cells) < rows or not self.is_whole or not len(self.known):
            return None
        if np.ptp(self.known) >= rows:
            return None
        ordered = np.sort(_as_numbers(self._table, self.column))
        return int(ordered[0]) if (np.diff(ordered) == 1).all() else None

    @property
    def is_unnamed(self) -> bool:
        return not self.header or self.header.startswith("Unnamed: ")

    @property
    def is_index(self) -> bool:
        """Whether it numbers the rows, as pandas and R do."""
        if self.is_unnamed:
            return self.is_whole
        return len(self._table) >= 8 and self.counts_from in (0, 1)

    @property
    def is_label(self) -> bool:
        """Whether it has words or whole numbers that may name something, and no dates or times."""
        clock = all(CLOCK.fullmatch(label) for label in self._sample.labels()[:5])
        return (self.is_whole or not self.is_numeric) and not (
            self.is_dated or self.is_index or clock
        )

    def describes(self, key: "Evidence") -> bool:
        """Whether the key fixes it, as a store does its size or a day its temperature."""
        return 2 * key.distinct <= len(key.ids) and self.follows(key)

    def holds(self, label: str) -> bool:
        return label in self.column.labels()

    def explained_by(self, groups: "Evidence") -> float:
        """The share of the variance of its logarithm that lies between the groups."""
        positive = self.numbers > 0
        sizes, group = np.log(self.numbers[positive]), groups.sampled_ids[positive]
        if not len(sizes) or not np.ptp(sizes) or len(sizes) < 10 * len(set(group.tolist())):
            return 0.0
        means = np.bincount(group, sizes) / np.maximum(np.bincount(group), 1)
        return float(means[group].var() / sizes.var())

    def follows(self, other: "Evidence") -> bool:
        """Whether rows that agree in the other column agree in this one."""
        return self.distinct <= other.distinct == combinations([self, other])


def examine(table: Table) -> list[Evidence]:
    rows = np.arange(min(len(table), _SAMPLE_ROWS))
    if len(table) > _SAMPLE_ROWS:  # at random, since every nth row may be of one store
        rows = np.sort(np.random.default_rng(0).choice(len(table), _SAMPLE_ROWS, replace=False))
    return [Evidence(table, column, rows) for column in table.columns]


def combinations(columns: Sequence[Evidence]) -> int:
    """Count the distinct rows that these columns have together."""
    if not columns:
        return 1
    joint: Indices = columns[0].ids.astype(np.int32)
    size = columns[0].distinct
    for column in columns[1:]:
        if size * column.distinct >= 2**63:
            joint, size = np.unique(joint, return_inverse=True)[1], len(joint)
        size *= column.distinct
        joint = joint.astype(np.promote_types(joint.dtype, index_type(size)), copy=False)
        joint *= column.distinct
        joint += column.ids
    joint.sort()
    return 1 + int(np.count_nonzero(joint[1:] != joint[:-1]))


def tell_rows_apart(columns: Sequence[Evidence]) -> bool:
    return combinations(columns) >= _NEARLY_ALL * len(columns[0].ids)


def without_copies(columns: list[Evidence]) -> list[Evidence]:
    """Drop each column that only relabels an earlier one, as a store's name does its number."""
    kept: list[Evidence] = []
    for column in columns:
        if not any(column.distinct == other.distinct and column.follows(other) for other in kept):
            kept.append(column)
    return kept


def headers(columns: Sequence[Evidence]) -> list[str]:
    return [column.header for column in columns]


def _as_numbers(table: Table, column: Column) -> Floats:
    if table.delimiter in (",", None) and table.decimal != ",":
        with suppress(ValueError, TypeError):
            values = np.array([np.nan if cell == "" else float(cell) for cell in column.cells])
            return np.where(np.isfinite(values), values, np.nan)[column.codes]
    bare = [_CURRENCY.sub("", c).strip(" %") if isinstance(c, str) else c for c in column.cells]
    figures = Column("", [cell if is_figure(cell) else "" for cell in bare], column.codes)
    for decimal in (table.decimal, *(",." if table.delimiter == ";" else ".,")):
        with suppress(InputError):
            return read_numbers(replace(table, decimal=decimal), [figures])[0]
    # Dates such as 1.2.2024 end here, and so do figures of which some are faulty.
    plain = [float(cell) if cell_text(cell).isdecimal() else np.nan for cell in figures.cells]
    if not any(readings(cell) for cell in figures.cells[:5] if not cell_text(cell).isdecimal()):
        plain = [0.5 if np.isnan(n) and c else n for n, c in zip(plain, figures.cells, strict=True)]
    return np.array(plain)[column.codes]
