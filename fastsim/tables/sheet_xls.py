"""The sheets of an .xls file by xlrd, which tells errors and formats too."""

import io
import re
import struct
from collections import defaultdict
from dataclasses import replace
from typing import Any

import xlrd  # type: ignore[import-untyped]

from fastsim.tables.sheet import ERROR, UNCOMPUTED, Choice, Place, Sheet, Span, is_percent_format

# The record of a formula whose value is an empty text. xlwt writes that for every formula.
_EMPTY_FORMULA = re.compile(rb"\x06\x00..(....)..\x03\x00{5}\xff\xff", re.DOTALL)
_BY_XLWT = b"\x5c\x00\x70\x00None "  # its record of the last user
_LAST_DAY = 2_958_466  # the end of the year 9999; the calendar of 1904 starts 1,462 days later
_FILLED = range(xlrd.XL_CELL_TEXT, xlrd.XL_CELL_ERROR + 1)


def xls_sheets(content: bytes, choose: Choice) -> list[Sheet]:
    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # a harmless quirk of many exporters
    )
    records = _EMPTY_FORMULA.findall(content) if _BY_XLWT in content else []
    placeholders = {struct.unpack("<HH", place) for place in records}
    names = choose({sheet.name: not sheet.visibility for sheet in book.sheets()})
    return [_sheet(book, book.sheet_by_name(name), placeholders) for name in names]


def _sheet(book: Any, sheet: Any, placeholders: set[Place]) -> Sheet:
    def percentages() -> list[Place]:
        codes = (book.format_map.get(style.format_key) for style in book.xf_list)
        wanted = [code and is_percent_format(code.format_str or "") for code in codes]
        return [(r, c) for r in filled for c in filled[r] if wanted[sheet.cell_xf_index(r, c)]]

    filled: dict[int, dict[int, Any]] = defaultdict(dict)
    for row in range(sheet.nrows):
        cells = zip(sheet.row_types(row), sheet.row_values(row), strict=True)
        for column, (kind, value) in enumerate(cells):
            if kind == xlrd.XL_CELL_TEXT and not value and (row, column) in placeholders:
                filled[row][column] = UNCOMPUTED
            elif kind in _FILLED:
                filled[row][column] = _value(kind, value, book.datemode)
    merged = [Span(top, left, low - 1, right - 1) for top, low, left, right in sheet.merged_cells]
    plain = Sheet.of_cells(sheet.name, filled, merged)
    return replace(plain, percentages=percentages, from_1904=bool(book.datemode))


def _value(kind: int, value: Any, date_mode: int) -> Any:
    if kind == xlrd.XL_CELL_DATE and 0 <= value < _LAST_DAY - 1462 * date_mode:
        moment = xlrd.xldate_as_datetime(value, date_mode)
        return moment.time() if value < 1 else moment if value % 1 else moment.date()
    if kind == xlrd.XL_CELL_ERROR:
        return ERROR
    return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value
