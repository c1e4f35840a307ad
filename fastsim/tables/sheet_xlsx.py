"""The sheets of an .xlsx or .xlsm file, with markers for what python-calamine does not tell."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any
from xml.etree import ElementTree

from fastsim.tables.sheet import (
    DOUBTFUL_ZERO,
    ERROR,
    MARKER,
    UNCOMPUTED,
    Choice,
    Place,
    Sheet,
    is_percent_format,
)
from fastsim.tables.sheet_calamine import Parts, calamine_sheets, packed

# In these patterns, ~ stands for the sheet's namespace prefix.
_FORMULA = rb"<~f(?:\s[^>]*?)?(?:/>|>[^<]*+</~f>)\s*+"
_VALUE, _NO_VALUE = rb"<~v(?:\s[^>/]*)?>", rb"<~v(?:\s[^>/]*)?(?:/>|></~v>)\s*+"
_HUGE = rb"<~v>-?(?:\d{10}|[\d.]++[eE]\+?0*(?:9|[1-9]\d))"
_ADDRESS = rb"""\sr=["']([A-Z]+)(\d+)["']"""


def xlsx_sheets(parts: Parts, choose: Choice, styles: Sequence[int] = ()) -> list[Sheet]:
    """Read the chosen sheets. Cells with these styles hold the marker of a percentage."""

    def percentages(name: str) -> list[Place]:
        (sheet,) = xlsx_sheets(parts, lambda _: [name], _percent_styles(_part(parts, "styles")))
        return [place for place, text in sheet.marked() if text == "%"]

    recalculated = bool(re.search(rb"fullCalcOnLoad=.(?:1|true)", _part(parts, "workbook")))
    from_1904 = bool(re.search(rb"date1904=.(?:1|true)", _part(parts, "workbook")))
    copy = packed({name: _marked(xml, recalculated, styles) for name, xml in parts.items()})
    return [
        replace(_put_back(sheet), percentages=partial(percentages, sheet.name), from_1904=from_1904)
        for sheet in calamine_sheets(copy, choose)
    ]


def _part(parts: Parts, stem: str) -> bytes:
    names = (name for name in parts if re.search(rf"(?i)\b{stem}\d*\.xml$", name))
    return parts.get(next(names, ""), b"<none/>")


def _percent_styles(xml: bytes) -> list[int]:
    root = ElementTree.fromstring(xml)
    codes = {"9": "0%", "10": "0.00%"}  # among Excel's built-in formats
    for entry in root.iterfind("{*}numFmts/{*}numFmt"):
        codes[entry.get("numFmtId", "")] = entry.get("formatCode", "")
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return [k for k, style in styles if is_percent_format(codes.get(style.get("numFmtId", ""), ""))]


def _marked(xml: bytes, recalculated: bool, percent_styles: Sequence[int]) -> bytes:
    if b"sheetData" not in xml or not (data := re.search(rb"<(\w+:|)sheetData[\s>]", xml)):
        return xml

    def pattern(text: bytes) -> re.Pattern[bytes]:
        return re.compile(text.replace(b"~", data[1]), re.DOTALL)

    def text(marker: str) -> bytes:
        return f"<~is><~t>{marker}</~t></~is>".encode().replace(b"~", data[1])

    signs = {rb"""s=["']%d["']""" % style: f"{MARKER}%" for style in percent_styles}
    for sign, marker in (signs | {rb"""t=["']e["']""": ERROR}).items():
        if pattern(sign).search(xml):
            cell = pattern(rb"(<~c\s(?:[^>]*\s)?%b[^>/]*>).*?(?=</~c>)" % sign)
            xml = cell.sub(rb"\1" + text(marker), xml)
    if pattern(b"<~f").search(xml):
        # Some writers store 0 for every formula, and ask the spreadsheet to work them out.
        if recalculated:
            some = pattern(_FORMULA + _VALUE + b"(?!0?<)").search(xml)
            marker = DOUBTFUL_ZERO if some else UNCOMPUTED
            xml = pattern(_FORMULA + _VALUE + b"0</~v>").sub(text(marker), xml)
        xml = pattern(rb"(t=.str.[^<>]*>)\s*" + _FORMULA + _NO_VALUE).sub(rb"\1", xml)  # empty text
        xml = pattern(rb"%b(?:%b)?(?=</~c>)" % (_FORMULA, _NO_VALUE)).sub(text(UNCOMPUTED), xml)
    if pattern(_HUGE).search(xml):  # with a date's style, such a number makes python-calamine panic
        xml = pattern(rb"\ss=.\d+.(?=[^<>]*>\s*(?:%b)?%b)" % (_FORMULA, _HUGE)).sub(b"", xml)
    if not _is_sparse(xml, data[1]) or pattern(rb"<~c[\s/>](?![^>]*r=.[A-Z])").search(xml):
        return xml
    rows = count(1)

    def listed(cell: re.Match[bytes]) -> bytes:
        row, label = next(rows), text(f"{MARKER}{int(cell[3]) - 1} {_column_number(cell[2])}")
        return b'<%bc r="A%d">%b</%bc>%b r="B%d"' % (data[1], row, label, data[1], cell[1], row)

    # python-calamine holds a sheet as one rectangle. So list the cells, each beside its place.
    return pattern(rb"(<~c(?:\s[^>]*?)??)%b(?=[^>/]*>)" % _ADDRESS).sub(listed, xml)


def _is_sparse(xml: bytes, prefix: bytes) -> bool:
    last = re.compile(_ADDRESS).search(xml, xml.rfind(b"<%bc " % prefix))
    far = {*re.findall(rb"r=.([A-Z][A-Z][A-Z]?)\d", xml)}
    area = int(last[2]) * max(map(_column_number, far), default=1) if last else 0
    return area > 100_000 + 4 * xml.count(b"</%bc>" % prefix)


def _put_back(sheet: Sheet) -> Sheet:
    """Return the cells of a sheet that was made a list to their places."""
    if not re.fullmatch(rf"{MARKER}\d+ \d+", str(next(sheet.rows())[1][0])):
        return sheet
    filled: dict[int, dict[int, Any]] = defaultdict(dict)
    for _, (place, *value) in sheet.rows():
        if value not in ([], [""]):
            row, column = map(int, place[1:].split())
            filled[row][column] = value[0]
    return Sheet.of_cells(sheet.name, filled, sheet.merged)


def _column_number(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters[::-1])) - 1
