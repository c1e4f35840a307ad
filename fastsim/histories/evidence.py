"""What the values of a column show, whatever its header says. Most is judged from a sample."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.histories.words import PLAIN, Hint, hint
from fastsim.tables.dates import CLOCK, readings
from fastsim.tables.numbers import MISSING, read_number
from fastsim.tables.questions import which_column
from fastsim.tables.table import Column, Indices, Table, cell_text, row_groups
from fastsim.tables.timeline import plain_kind
from fastsim.tables.units import CURRENCY_SIGNS

_SAMPLE_ROWS = 2000
_DATES_TRIED = 40
_NEARLY_ALL = 0.98
_CURRENCY = re.compile(f"[{CURRENCY_SIGNS}]")


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


class Evidence:
    """What a column shows. `rows` are those of the sample."""

    def __init__(self, table: Table, column: Column, rows: Integers) -> None:
        self.column, self.header, self.rows, self._table = column, column.header, rows, table
        used, codes = np.unique(column.codes[rows], return_inverse=True)
        self.sample = Column("", [column.cells[code] for code in used.tolist()], codes)
        self.numbers = _as_numbers(table, self.sample)  # NaN where a cell is not a number
        self.known = self.numbers[~np.isnan(self.numbers)]
        self.filled = ~self.sample.holds(is_blank)
        # The cells of a numeric column that are no numbers count as faults.
        self.is_numeric = 2 * len(self.known) >= int(self.filled.sum())
        fractions = int(np.count_nonzero(self.known % 1))
        self.is_whole = self.is_numeric and not fractions
        # A few rows, such as those of an average, may have fractions.
        self.is_counted = self.is_numeric and 3 * fractions <= len(self.known)
        self.is_switch = self.is_numeric and set(self.known.tolist()) == {0, 1}
        self.is_unnamed = not self.header or self.header.startswith("Unnamed: ")
        self.hint = hint(self.header)
        first = (cell_text(cell) for cell in self.sample.cells[:5])
        if self.hint.role != "price" and any(map(_CURRENCY.match, first)):
            self.hint = Hint("money", PLAIN)

    @cached_property
    def ids(self) -> Indices:
        """For each row, a number that rows with the same label share."""
        return self.column.numbered()[1]

    @cached_property
    def distinct(self) -> int:
        return int(self.ids.max()) + 1

    @cached_property
    def is_complete(self) -> bool:
        """Whether nearly every row has a label here. As a name, "NA" is one."""
        return bool(self.sample.holds(lambda cell: cell == "").mean() < 0.1)

    @property
    def has_digits_in_front(self) -> bool:
        labels = [label for label in self.sample.labels()[:50] if label]
        return 3 * sum(label[0].isdecimal() for label in labels) >= len(labels) > 0

    @cached_property
    def is_dated(self) -> bool:
        """Whether it holds dates, weeks or months with their year, in any spelling."""
        if len(self.known) > 0.6 * len(self.rows) and self.known.max() < 1900_01:
            return False
        codes = self.sample.codes[:: max(len(self.rows) // _DATES_TRIED, 1)]
        cells = [self.sample.cells[code] for code in codes.tolist()]
        found = [readings(cell) for cell in cells if not is_blank(cell)]
        moments = [next(iter(options.values())) for options in found if options]
        if not moments or len(moments) < 0.6 * len(found):
            return False
        if not (numbers := [count for kind, count in moments if kind == "number"]):
            return not self.is_numeric  # 2024.05 may be a month, but 1643.7 is a figure
        if len(numbers) < len(moments) or min(numbers) <= 1900_00:
            return False
        kind = plain_kind("number", np.array(numbers))[0]
        return kind == "day" or (kind != "number" and self.hint.role in ("", "period"))

    @cached_property
    def is_index(self) -> bool:
        """Whether it numbers the rows in any order, as pandas and R do."""
        if self.is_unnamed or len(self.column.cells) < max(len(self.column.codes), 8):
            return self.is_unnamed and self.is_whole
        return self.skips_none and np.nanmin(_as_numbers(self._table, self.column)) in (0, 1)

    @property
    def skips_none(self) -> bool:
        """Whether each row has a whole number of its own, and none between them is left out."""
        dense = self.is_whole and len(self.known) > 0 and np.ptp(self.known) < self.distinct
        return bool(dense) and self.distinct == len(self.ids)

    @property
    def is_label(self) -> bool:
        """Whether it has words or whole numbers that may name something, and no dates or times."""
        timed = self.is_dated or all(map(CLOCK.fullmatch, self.sample.labels()[:5]))
        return (self.is_whole or not self.is_numeric) and not (timed or self.is_index)

    def days(self, order: str) -> Floats:
        """The ordinal days of the sampled rows in a date order, with NaN for any other cell."""
        found = [readings(cell) for cell in self.sample.cells]
        days = [(each.get("") or each.get(order) or ("", np.nan))[1] for each in found]
        return np.array(days, float)[self.sample.codes]

    def explained_by(self, groups: "Evidence") -> float:
        """The share of the variance of its logarithm that lies between the groups."""
        positive = self.numbers > 0
        sizes, group = np.log(self.numbers[positive]), groups.ids[self.rows][positive]
        if len(sizes) < 10 * max(len(set(group.tolist())), 1) or not np.ptp(sizes):
            return 0.0
        means = np.bincount(group, sizes) / np.maximum(np.bincount(group), 1)
        return float(means[group].var() / sizes.var())

    def follows(self, other: "Evidence") -> bool:
        """Whether rows that agree in the other column agree in this one."""
        return self.distinct <= other.distinct == combinations([self, other])

    def describes(self, key: "Evidence") -> bool:
        """Whether the key fixes it, as a store does its size or a day its temperature."""
        return 2 * key.distinct <= len(key.ids) and self.follows(key)


def examine(table: Table) -> list[Evidence]:
    rows = np.arange(min(len(table), _SAMPLE_ROWS))
    if len(table) > _SAMPLE_ROWS:  # at random, since every nth row may be of one store
        rows = np.sort(np.random.default_rng(0).choice(len(table), _SAMPLE_ROWS, replace=False))
    return [Evidence(table, column, rows) for column in table.columns]


def combinations(columns: Sequence[Evidence]) -> int:
    """Count the distinct rows that these columns have together."""
    groups = np.sort(row_groups([(c.ids, c.distinct) for c in columns]))
    return 1 + int(np.count_nonzero(groups[1:] != groups[:-1]))


def tell_rows_apart(columns: Sequence[Evidence]) -> bool:
    return combinations(columns) >= _NEARLY_ALL * len(columns[0].ids)


def fills_grid(column: Evidence, keys: Sequence[Evidence], share: float = 0.5) -> bool:
    """Whether its labels come back with most keys, as stores do in each week and sales do not."""
    return combinations([column, *keys]) >= share * column.distinct * combinations(keys)


def completes(column: Evidence, keys: Sequence[Evidence], share: float = 0.5) -> bool:
    """Whether the column and the keys form a grid with a row for most of its cells."""
    recurs = not keys or column.distinct < len(column.ids)
    return recurs and tell_rows_apart([column, *keys]) and fills_grid(column, keys, share)


def without_copies(columns: list[Evidence]) -> list[Evidence]:
    """Drop each column that only relabels an earlier one, as a store's name does its number."""
    kept: list[Evidence] = []
    for column in columns:
        if not any(column.distinct == other.distinct and column.follows(other) for other in kept):
            kept.append(column)
    return kept


def best_named(columns: list[Evidence]) -> list[Evidence]:
    return [c for c in columns if c.hint.strength == max(c.hint.strength for c in columns)]


def the_one(role: str, columns: list[Evidence], *other_answers: str) -> Evidence | None:
    """Return the column that can have `role`, if any. Ask which it is, if several can."""
    if len(columns := without_copies(columns)) > 1:
        raise which_column(role, [column.header for column in columns], *other_answers)
    return next(iter(columns), None)


def _as_numbers(table: Table, column: Column) -> Floats:
    if table.delimiter in (",", None) and table.decimal != ",":
        with suppress(ValueError, TypeError):
            values = np.array([np.nan if cell == "" else float(cell) for cell in column.cells])
            return np.where(np.isfinite(values), values, np.nan)[column.codes]
    bare = (_CURRENCY.sub("", c).strip() if isinstance(c, str) else c for c in column.cells)
    both = np.array([read_number(cell, percent=True) or (np.nan, np.nan) for cell in bare])
    both[np.isinf(both)] = np.nan
    point, comma = (~np.isnan(both)).sum(axis=0)
    usual = table.decimal == "," or (table.decimal is None and table.delimiter == ";")
    return both[column.codes, int(comma > point or (comma == point and usual))]
