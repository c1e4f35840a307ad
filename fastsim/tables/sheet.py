"""One sheet of a workbook, whatever its format. Rows and columns count from 0."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from fastsim.base.errors import InputError

Place = tuple[int, int]  # row and column

PERCENT_FORMATS = (9, 10)  # among Excel's built-in ones

_MOST_EMPTY_CELLS = 20_000_000
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Span(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"


@dataclass
class Marks:
    """The errors, formulas, merged cells and formats that a sheet's values do not show."""

    errors: list[Place] = field(default_factory=list)
    uncomputed: list[Place] = field(default_factory=list)  # formulas without a stored value
    merged: list[Span] = field(default_factory=list)
    percentages: Callable[[], Iterable[Place]] = tuple  # looked for only when they matter


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[int]  # the column of each entry of a row
    rows: Callable[[], Iterator[tuple[int, list[Any]]]]  # empty ones may be skipped
    marks: Marks


class Packing:
    """New numbers for a sheet's rows and columns that leave the empty ones out.

    python-calamine holds a sheet as one rectangle, which a single far cell makes huge.
    """

    def __init__(self, rows: Collection[int], columns: Collection[int], cells: int) -> None:
        self.rows, self.columns = sorted(set(rows)), sorted(set(columns))
        if len(self.rows) * len(self.columns) > _MOST_EMPTY_CELLS + 20 * cells:
            raise InputError(
                f"a sheet's cells are scattered over {len(self.rows):,} rows and "
                f"{len(self.columns):,} columns, too thinly for a table"
            )
        self.new_row = {row: new for new, row in enumerate(self.rows)}
        self.new_column = {column: new for new, column in enumerate(self.columns)}


@dataclass
class Survey:
    """What was found in a sheet's part of an archive, and how that part was packed."""

    marks: Marks = field(default_factory=Marks)
    packing: Packing | None = None


def is_sparse(height: int, width: int, cells: int) -> bool:
    return height * width > 100_000 + 4 * cells


def is_percent_format(code: str) -> bool:
    return "%" in _LITERAL.sub("", code)


@cache
def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"
