"""The one reader of tables: delimited text, workbooks, Parquet and DataFrames."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, count, islice
from typing import Any

import numpy as np

from fastsim.base import checks
from fastsim.base.disk import as_path, read_bytes
from fastsim.base.errors import InputError, shown
from fastsim.tables.cells import cleaned
from fastsim.tables.delimited import HEAD_ROWS, Row, delimited_rows, find_delimiter
from fastsim.tables.encoding import decode
from fastsim.tables.frames import frame_columns, is_frame as is_frame
from fastsim.tables.header_row import header_row
from fastsim.tables.parquet import is_parquet, parquet_frame
from fastsim.tables.sheet_table import SheetTable
from fastsim.tables.sizes import check_rows
from fastsim.tables.table import Column, Indices, Table, cell_text, index_type
from fastsim.tables.workbook import is_workbook, open_sheet, reading_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")

_CHUNK_ROWS = 512  # few enough to be gone before the garbage collector looks at them
_DECIMALS = {".": ".", "point": ".", ",": ",", "comma": ","}


class NoRows(InputError):
    """A table has only its header."""


@dataclass(frozen=True)
class Dialect:
    """What the user says of a file, where the file itself does not tell."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def source_name(source: Any) -> str:
    return "DataFrame" if is_frame(source) else str(source)[:300]


def read_table(
    source: Any, dialect: Dialect, recognises: Callable[[str], bool], most_rows: int | None = None
) -> Table:
    """Read a path, a file's bytes or a DataFrame. `recognises` knows the headers to expect."""
    for name, value in vars(dialect).items():
        checks.is_set(name, value)
    decimal = dialect.decimal and _DECIMALS[checks.choice("decimal", dialect.decimal, [*_DECIMALS])]
    if is_frame(source):
        return _frame_table(source, decimal)

    content = source if isinstance(source, bytes) else read_bytes(as_path(source))
    if is_parquet(content):
        return _frame_table(parquet_frame(content, most_rows), decimal)
    if is_workbook(content):
        with reading_workbook():
            sheet, notes = open_sheet(content, dialect.sheet, recognises)
        cells = SheetTable(sheet)
        header, columns, lines = _below_header(cells.rows(), recognises, most_rows)
        for column in columns:  # merged cells and formats add codes
            column.codes = column.codes.astype(np.int32)
        table = Table(columns, lines, "row", None, decimal, notes)
        cells.finish(table, header, recognises)
        return _tidied(table)

    text, notes = decode(content, dialect.encoding, "name the encoding with --encoding")
    del content
    delimiter = find_delimiter(text, recognises)
    rows = delimited_rows(text, delimiter)
    del text
    _, columns, lines = _below_header(rows, recognises, most_rows)
    return _tidied(Table(columns, lines, "line", delimiter, decimal, notes))


def _frame_table(frame: Any, decimal: str | None) -> Table:
    notes: list[str] = []
    return _tidied(Table(*frame_columns(frame, notes), "row", None, decimal, notes))


def _below_header(
    rows: Iterator[Row], recognises: Callable[[str], bool], most_rows: int | None
) -> tuple[list[Any], list[Column], Indices]:
    """The header's cells, the columns under them, and the number of each row."""
    head = list(islice(rows, HEAD_ROWS))
    start = header_row([[cleaned(cell) for cell in cells] for _, cells in head], recognises)
    header = [cleaned(cell) for cell in head[start][1]]
    body = chain(head[start + 1 :], rows)
    return header, *_gather([cell_text(cell) for cell in header], body, most_rows)


def _gather(
    headers: list[str], rows: Iterator[Row], most_rows: int | None
) -> tuple[list[Column], Indices]:
    width = len(headers)
    seen: list[dict[Any, int]] = [defaultdict(count().__next__) for _ in headers]
    numbers = [np.empty(0, np.int32)]
    parts = [[np.empty(0, np.int8)] for _ in headers]
    total = 0
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        lines, cells = zip(*chunk, strict=True)
        total += sum(map(any, cells))
        check_rows(total, most_rows)
        if set(map(len, cells)) != {width}:
            cells = tuple(_fitted(row, width, line) for line, row in chunk)
        numbers.append(np.array(lines, np.int32))
        for known, part, column in zip(seen, parts, zip(*cells, strict=True), strict=True):
            codes = [*map(known.__getitem__, column)]
            part.append(np.array(codes, index_type(len(known))))
    columns = map(_column, headers, map(list, seen), map(np.concatenate, parts))
    return list(columns), np.concatenate(numbers)


def _fitted(cells: list[Any], width: int, line: int) -> list[Any]:
    if extra := [cell for cell in cells[width:] if cleaned(cell) != ""]:
        raise InputError(
            f"line {line} has more cells than the header's {width} ({shown(extra[0])} is left "
            "over); a number or a name with the separator in it needs quotes"
        )
    return cells[:width] + [""] * (width - len(cells))


def _column(header: str, cells: list[Any], codes: Indices) -> Column:
    return Column(header, [cleaned(cell) for cell in cells], codes)


def _tidied(table: Table) -> Table:
    """Drop empty rows and columns, and the header where joined files repeat it."""
    blank, repeated = np.ones(len(table), bool), np.ones(len(table), bool)
    for column in table.columns:
        blank &= column.holds(lambda cell: cell == "")
        repeated &= column.holds(lambda cell, header=column.header: cell == header)  # type: ignore[misc]
    table.keep(~(blank | repeated))
    if not len(table):
        raise NoRows("the table has no rows below its header")
    table.columns = [c for c in table.columns if c.header or any(cell != "" for cell in c.cells)]
    return table
