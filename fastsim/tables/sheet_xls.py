"""The sheets of an .xls file by xlrd, which tells errors and formats too.

It takes ten times as long as python-calamine, so it reads only files that show a sign of trouble.
"""

import io
import re
import struct
from collections.abc import Iterator
from datetime import time
from typing import Any

import xlrd  # type: ignore[import-untyped]

from fastsim.tables.sheet import Marks, Place, Sheet, Span, is_percent_format, is_sparse

# The record of a formula whose value is an empty text. xlwt writes that for every formula.
_EMPTY_FORMULA = re.compile(rb"\x06\x00..(....)..\x03\x00{5}\xff\xff", re.DOTALL)
_BY_XLWT = b"\x5c\x00\x70\x00None "  # its record of the last user
_TROUBLE = (
    rb"\x05\x02\x08\x00.{7}\x01",  # an error
    rb"\x06\x00.{8}\x02.{5}\xff\xff",  # a formula that gives one
    rb"\x03\x02\x0e\x00.{13}[\x42-\x7f\xc2-\xff]",  # a number far too large for a date
)
_EXTENT = re.compile(rb"\x00\x02\x0e\x00..\0\0(..[\0\1]\0).\0(.[\0\1])\0\0", re.DOTALL)
_SMALLEST_CELL = 6  # bytes
_FILLED = range(xlrd.XL_CELL_TEXT, xlrd.XL_CELL_ERROR + 1)


def shows_trouble(content: bytes) -> bool:
    records = xlrd.compdoc.CompDoc(content, io.StringIO(), ignore_workbook_corruption=True)
    if not (stream := records.get_named_stream("Workbook")):  # Excel 95 has other records
        return True
    extents = (struct.unpack("<IH", rows + columns) for rows, columns in _EXTENT.findall(stream))
    return (
        any(is_sparse(rows, width, len(stream) // _SMALLEST_CELL) for rows, width in extents)
        or any(re.search(sign, stream, re.DOTALL) for sign in _TROUBLE)
        or (_BY_XLWT in stream and bool(_EMPTY_FORMULA.search(stream)))
    )


def xls_sheets(content: bytes) -> list[tuple[Sheet, bool]]:
    """Each sheet, and whether it is visible."""
    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # a harmless quirk of many exporters
    )
    records = _EMPTY_FORMULA.findall(content) if _BY_XLWT in content else []
    placeholders = {struct.unpack("<HH", place) for place in records}
    return [(_sheet(book, sheet, placeholders), not sheet.visibility) for sheet in book.sheets()]


def _sheet(book: Any, sheet: Any, placeholders: set[Place]) -> Sheet:
    def percentages() -> Iterator[Place]:
        formats = {
            k for k, entry in book.format_map.items() if is_percent_format(entry.format_str or "")
        }
        styles = {style.xf_index for style in book.xf_list if style.format_key in formats}
        for row in range(sheet.nrows):
            for column in range(sheet.row_len(row)):
                if sheet.cell_xf_index(row, column) in styles:
                    yield row, column

    merged = [
        Span(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells
    ]
    marks = Marks(merged=merged, percentages=percentages)
    filled: dict[int, dict[int, Any]] = {}
    for row in filter(sheet.row_len, range(sheet.nrows)):
        cells = {}
        for column, (kind, value) in enumerate(
            zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        ):
            if kind == xlrd.XL_CELL_ERROR:
                marks.errors.append((row, column))
            elif kind == xlrd.XL_CELL_DATE:
                value = _moment(value, book.datemode)
            elif kind == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif kind == xlrd.XL_CELL_TEXT and not value and (row, column) in placeholders:
                marks.uncomputed.append((row, column))
            if kind in _FILLED:
                cells[column] = value
        if cells:
            filled[row] = cells
    columns = sorted(set[int]().union(*filled.values()))

    def rows() -> Iterator[tuple[int, list[Any]]]:
        return ((row, [cells.get(k, "") for k in columns]) for row, cells in filled.items())

    return Sheet(sheet.name, columns, rows, marks)


def _moment(number: float, date_mode: int) -> Any:
    """Convert an Excel serial number to a date or a time, or leave it if it is neither."""
    try:
        moment = xlrd.xldate_as_datetime(number, date_mode)
    except (OverflowError, ValueError):
        return number
    if number < 1:
        return moment.time() if number >= 0 else number
    return moment.date() if moment.time() == time() else moment
