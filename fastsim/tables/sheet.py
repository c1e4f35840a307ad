"""One sheet of a workbook, whatever its format. Rows and columns count from 0."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Self

from fastsim.base.errors import InputError

Place = tuple[int, int]  # row and column
Choice = Callable[[dict[str, bool]], list[str]]  # the sheets to read, given which are visible

# python-calamine tells only values. To learn where cells of some kind are, it is given a copy of
# the workbook in which they hold a marker. U+FDD0 is reserved for such use inside a program.
MARKER = "\ufdd0"
ERROR, UNCOMPUTED = f"{MARKER}error", f"{MARKER}formula"
DOUBTFUL_ZERO = f"{MARKER}zero"  # a formula's stored 0, which may never have been computed

_MOST_EMPTY_CELLS = 20_000_000
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


class Span(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: Sequence[int]  # the column of each entry of a row
    rows: Callable[[], Iterator[tuple[int, list[Any]]]]  # empty ones may be skipped
    merged: Sequence[Span] = ()
    # Looked for only when they matter. None if they cannot be told.
    percentages: Callable[[], Iterable[Place]] | None = None
    from_1904: bool = False  # whether the workbook counts its days from that year

    @classmethod
    def of_cells(cls, name: str, filled: dict[int, dict[int, Any]], merged: Sequence[Span]) -> Self:
        columns = sorted(set[int]().union(*filled.values()))
        if len(filled) * len(columns) > _MOST_EMPTY_CELLS + 20 * sum(map(len, filled.values())):
            raise InputError(
                f"a sheet's cells are scattered over {len(filled):,} rows and "
                f"{len(columns):,} columns, too thinly for a table"
            )

        def rows() -> Iterator[tuple[int, list[Any]]]:
            return ((row, [filled[row].get(k, "") for k in columns]) for row in sorted(filled))

        return cls(name, columns, rows, merged)

    def marked(self) -> Iterator[tuple[Place, str]]:
        """Yield the place of each cell with a marker other than ERROR, and the marker's text."""
        for row, cells in self.rows():
            for column, cell in zip(self.columns, cells, strict=True):
                if isinstance(cell, str) and cell.startswith(MARKER) and cell != ERROR:
                    yield (row, column), cell[1:]


def is_percent_format(code: str) -> bool:
    return "%" in _LITERAL.sub("", code)


@cache
def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(ord("A") + column % 26)


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"
