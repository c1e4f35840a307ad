"""A table as it was read, before its cells are given a meaning."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, time
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.signedinteger[Any]]


def index_type(count: int) -> np.dtype:
    """The smallest type for numbers up to `count`. Widen them before doing arithmetic."""
    return np.min_scalar_type(-count - 1)


def tally(indices: Indices, count: int) -> NDArray[np.int64]:
    """Count each index. Unlike `np.bincount`, this does not copy small indices to large ones."""
    times = np.zeros(count, np.int64)
    np.add.at(times, indices, 1)
    return times


@dataclass(eq=False)
class Column:
    """A column that holds each distinct cell once, so that long tables are small and quick.

    A cell is trimmed text, which is "" when it is empty, or a spreadsheet's number or date.
    """

    header: str
    cells: list[Any]
    codes: Indices  # for each row, its place in `cells`

    def labels(self) -> list[str]:
        return [cell_text(cell) for cell in self.cells]

    def texts(self) -> list[str]:
        labels = self.labels()
        return [labels[code] for code in self.codes.tolist()]

    def numbered(self) -> tuple[list[str], Indices]:
        """The different labels, and for each row its place among them."""
        numbers: dict[str, int] = {}
        by_cell = [numbers.setdefault(label, len(numbers)) for label in self.labels()]
        if len(numbers) == len(by_cell):
            return [*numbers], self.codes
        return [*numbers], np.array(by_cell, self.codes.dtype)[self.codes]

    def holds(self, test: Callable[[Any], object]) -> NDArray[np.bool_]:
        """For each row, whether its cell passes the test."""
        return np.array([bool(test(cell)) for cell in self.cells], bool)[self.codes]

    def take_out(self, parse: Callable[[Any], Any]) -> list[Any]:
        """For each row, what `parse` makes of its cell. Cells that it knows are left empty."""
        parsed = [parse(cell) for cell in self.cells]
        self.cells = [c if p is None else "" for c, p in zip(self.cells, parsed, strict=True)]
        return [parsed[code] for code in self.codes.tolist()]

    def keep(self, rows: NDArray[np.bool_]) -> None:
        codes = self.codes[rows]
        used = tally(codes, len(self.cells)) > 0
        self.cells = list(compress(self.cells, used.tolist()))
        self.codes = (np.cumsum(used) - 1).astype(codes.dtype)[codes]


@dataclass(eq=False)
class Table:
    columns: list[Column]
    lines: Indices  # for each row, its number as the user sees it
    line_word: str  # "line" or "row"
    delimiter: str | None  # None where cells have types of their own
    decimal: str | None  # as the user stated it
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def keep(self, rows: NDArray[np.bool_]) -> None:
        if not rows.all():
            self.lines = self.lines[rows]
            for column in self.columns:
                column.keep(rows)

    def row_place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def cell_place(self, row: int, column: Column) -> str:
        return f"{self.row_place(row)}, column {column.header!r}"

    def place(self, column: Column, code: int) -> str:
        """Where the cell column.cells[code] first appears."""
        return self.cell_place(int(np.argmax(column.codes == code)), column)


def row_groups(columns: Iterable[tuple[Indices, int]]) -> Indices:
    """Give equal rows one number. A column is each row's label, and the count of labels."""
    groups: Indices = np.zeros(1, np.int32)
    size = 1
    for labels, count in columns:
        if size * count >= 2**63:
            groups, size = np.unique(groups, return_inverse=True)[1], len(groups)
        size *= count
        groups = groups.astype(np.promote_types(groups.dtype, index_type(size))) * count + labels
    return groups


def cell_text(cell: Any) -> str:
    """A cell as a name: a spreadsheet's 7.0 is "7"."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return str(cell)
