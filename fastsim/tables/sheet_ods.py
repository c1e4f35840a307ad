"""What python-calamine does not tell of an .ods file.

As for .xlsx, only the rows that show a sign of trouble are taken apart.
"""

import html
import re
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

from fastsim.base.errors import InputError
from fastsim.tables.sheet import Marks, Packing, Place, Span, Survey, is_sparse
from fastsim.tables.sheet_archive import Archive

CONTENT = "content.xml"

_MOST_CELLS = 100_000_000  # a few bytes can repeat a cell billions of times

_TABLE = re.compile(rb"""<table:table\s[^>]*?table:name=(["'])(.*?)\1""")
_ROW = re.compile(rb"<table:table-row(?=[\s/>])[^>]*>")
_ROW_END = b"</table:table-row>"
_CELL = re.compile(
    rb"""<(table:(?:covered-)?table-cell)((?:[^>"'/]++|"[^"]*+"|'[^']*+')*+)"""
    rb"(?:/>|>(.*?)(?:</\1>|\Z))",
    re.DOTALL,
)
_ROWS, _COLUMNS, _ROWS_SPANNED, _COLUMNS_SPANNED = (
    re.compile(rb"""%b=["'](\d+)""" % name)
    for name in (b"rows-repeated", b"columns-repeated", b"rows-spanned", b"columns-spanned")
)
_GAP = re.compile(rb"columns-repeated=.\d\d++[^>]*+>\s*+<table:")
_VALUE = re.compile(rb"office:(?:\w+-)?value=")
_ERROR_TYPE = re.compile(rb"""value-type=["']error""")
_ERROR_TEXT = re.compile(rb"<text:p>(?:#[A-Z/0]+[!?]|#N/A|Err:\d+)<")
_PERCENTAGE = re.compile(rb"""value-type=["']percentage""")


class _Row(NamedTuple):
    numbers: range
    start: int
    end: int
    filled: bool


class _Cell(NamedTuple):
    columns: range
    attributes: bytes
    body: bytes
    xml: bytes


def survey_ods(archive: Archive) -> dict[str, Survey]:
    """Survey every sheet, since python-calamine reads them all."""
    xml = archive.read(CONTENT)
    surveys, parts, done = {}, [], 0
    for table in _TABLE.finditer(xml):
        start, end = table.start(), xml.find(b"</table:table>", table.end())
        rows = list(_rows(xml, start, end))
        survey, sparse = _survey(xml, [row for row in rows if row.filled])
        survey.marks.percentages = partial(_percentages, archive, start, end)
        surveys[html.unescape(table[2].decode(errors="replace"))] = survey
        if sparse:
            survey.packing, packed = _packed(xml, rows)
            for row, text in zip(rows, packed, strict=True):
                parts += [xml[done : row.start], text]
                done = row.end
    if parts:
        archive.replace(CONTENT, b"".join([*parts, xml[done:]]))
    return surveys


def _count(pattern: re.Pattern[bytes], attributes: bytes) -> int:
    return max(int(found[1]), 1) if (found := pattern.search(attributes)) else 1


def _rows(xml: bytes, at: int, last: int) -> Iterator[_Row]:
    number = 0
    while tag := _ROW.search(xml, at, last):
        start, at = tag.span()
        if not tag[0].endswith(b"/>"):
            at = xml.index(_ROW_END, at, last) + len(_ROW_END)
        numbers = range(number, number := number + _count(_ROWS, tag[0]))
        filled = xml.find(b"value-type", start, at) > 0 or xml.find(b":formula", start, at) > 0
        yield _Row(numbers, start, at, filled)


def _cells(xml: bytes, row: _Row) -> Iterator[_Cell]:
    """Yield the cells of a row that are not empty."""
    column = 0
    for cell in _CELL.finditer(xml, row.start, row.end):
        attributes = cell[2]
        columns = range(column, column := column + _count(_COLUMNS, attributes))
        if b"value-type" in attributes or b":formula" in attributes:
            yield _Cell(columns, attributes, cell[3] or b"", cell[0])


def _survey(xml: bytes, rows: list[_Row]) -> tuple[Survey, bool]:
    """Return the survey of a sheet's rows, and whether the sheet is sparse."""
    marks, width, count = Marks(), 0, 0
    for row in rows:
        text = xml[row.start : row.end]
        signs = b":formula" in text or b"-spanned" in text or b"error" in text
        if not (signs or _GAP.search(text) or len(row.numbers) > 1):
            cells = text.count(b"office:value-type")
            width, count = max(width, cells), count + cells
            continue
        for cell in _cells(xml, row):
            width = max(width, cell.columns.stop)
            count += len(row.numbers) * len(cell.columns)
            if count > _MOST_CELLS:
                raise InputError(f"a sheet has more cells than the limit of {_MOST_CELLS:,}")
            _mark(marks, row, cell)
    return Survey(marks), bool(rows) and is_sparse(rows[-1].numbers.stop, width, count)


def _mark(marks: Marks, row: _Row, cell: _Cell) -> None:
    attributes, formula = cell.attributes, b":formula" in cell.attributes
    if _ERROR_TYPE.search(attributes) or (formula and _ERROR_TEXT.search(cell.body)):
        marks.errors += product(row.numbers, cell.columns)
    elif formula and not _VALUE.search(attributes) and b"<text:p" not in cell.body:
        marks.uncomputed += product(row.numbers, cell.columns)
    if b"-spanned" in attributes:
        top, left = row.numbers.start, cell.columns.start
        height, width = _count(_ROWS_SPANNED, attributes), _count(_COLUMNS_SPANNED, attributes)
        marks.merged.append(Span(top, left, top + height - 1, left + width - 1))


def _packed(xml: bytes, rows: list[_Row]) -> tuple[Packing, list[bytes]]:
    """Return the packing of a sparse sheet, and the new XML of each row."""
    cells = [list(_cells(xml, row)) if row.filled else [] for row in rows]
    packing = Packing(
        [number for row in rows if row.filled for number in row.numbers],
        {column for members in cells for cell in members for column in cell.columns},
        sum(map(len, cells)),
    )
    texts = []
    for row, members in zip(rows, cells, strict=True):
        parts, column = [b'<table:table-row table:number-rows-repeated="%d">' % len(row.numbers)], 0
        for cell in members:
            if gap := packing.new_column[cell.columns.start] - column:
                parts.append(b'<table:table-cell table:number-columns-repeated="%d"/>' % gap)
            parts.append(cell.xml)
            column += gap + len(cell.columns)
        texts.append(b"".join([*parts, _ROW_END]) if row.filled else b"")
    return packing, texts


def _percentages(archive: Archive, start: int, end: int) -> Iterator[Place]:
    xml = archive.read(CONTENT)
    for row in _rows(xml, start, end):
        for cell in _cells(xml, row):
            if _PERCENTAGE.search(cell.attributes):
                yield from product(row.numbers, cell.columns)
