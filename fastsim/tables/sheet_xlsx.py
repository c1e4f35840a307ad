"""What python-calamine does not tell of an .xlsx or .xlsm file.

Parsing a large sheet in Python would take ten times as long as reading it. So its XML is searched
for signs of trouble, and only the rows that show one are taken apart.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple
from xml.etree import ElementTree

from fastsim.tables.sheet import (
    PERCENT_FORMATS,
    Marks,
    Packing,
    Place,
    Survey,
    cell_name,
    is_percent_format,
    is_sparse,
)
from fastsim.tables.sheet_archive import Archive

_DATA = re.compile(rb"<(\w+:|)sheetData[^>/]*>")
_ROW_NUMBER = re.compile(rb"""[^>]*?\sr=["'](\d+)""")
_COLUMN = re.compile(rb"""\sr=["']([A-Za-z]{1,3})\d*["']""")
_FAR_COLUMNS = re.compile(rb'r="([A-Z][A-Z][A-Z]?)\d'), re.compile(rb"r='([A-Z][A-Z][A-Z]?)\d")
_STYLE = re.compile(rb"""\ss=["'](\d+)["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)""")
_ALWAYS_RECALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# With a date's format, such a number makes python-calamine panic.
_HUGE = rb"v>-?(?:\d{10}|[\d.]++[eE]\+?0*(?:9|[1-9]\d))"
_TIME_FORMATS = {*range(14, 23), *range(45, 48)}


class _Cell(NamedTuple):
    row: int
    column: int
    attributes: bytes
    body: bytes

    @property
    def style(self) -> int:
        return int(style[1]) if (style := _STYLE.search(self.attributes)) else 0

    @property
    def kind(self) -> bytes:
        return kind[1] if (kind := _TYPE.search(self.attributes)) else b"n"


def survey_xlsx(archive: Archive, book: str, wanted: Callable[[str], bool]) -> dict[str, Survey]:
    listing, links = archive.read(book), archive.links(book)
    recalculated = bool(_ALWAYS_RECALCULATED.search(listing))
    formats = cache(partial(_formats, archive, links.get("styles", "xl/styles.xml")))
    surveys = {}
    for entry in ElementTree.fromstring(listing).iterfind("{*}sheets/{*}sheet"):
        name = entry.get("name", "")
        link = next((value for key, value in entry.items() if key.endswith("}id")), "")
        if wanted(name) and link in links:
            surveys[name] = _survey(archive, links[link], recalculated, formats)
    return surveys


def _survey(
    archive: Archive, part: str, recalculated: bool, formats: Callable[[], list[int | str]]
) -> Survey:
    sheet = _SheetXml(archive.read(part))

    def percentages() -> Iterator[Place]:
        styles = {
            style
            for style, code in enumerate(formats())
            if code in PERCENT_FORMATS or is_percent_format(str(code))
        }
        cells = _SheetXml(archive.read(part)).cells() if styles else ()
        return (cell[:2] for cell in cells if cell.style in styles)

    marks = Marks(sheet.errors(), sheet.uncomputed(recalculated), percentages=percentages)
    if sheet.has_huge_numbers():
        times = {
            style
            for style, code in enumerate(formats())
            if code in _TIME_FORMATS or re.search("[dmyhs]", str(code), re.IGNORECASE)
        }
        if times and sheet.unformat_huge_numbers(times):
            archive.replace(part, sheet.xml)
    if not sheet.is_sparse():
        return Survey(marks)
    packing, packed = sheet.packed()
    archive.replace(part, packed)
    return Survey(marks, packing)


def _formats(archive: Archive, part: str) -> list[int | str]:
    """For each style, the code of its number format, or the number of a built-in one."""
    styles = ElementTree.fromstring(archive.read(part) or b"<none/>")
    codes = {
        entry.get("numFmtId"): entry.get("formatCode", "")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    numbers = [style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return [codes.get(number) or int(number) for number in numbers]


@cache
def _column_number(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters.upper()[::-1])) - 1


class _SheetXml:
    def __init__(self, xml: bytes) -> None:
        self.xml = xml
        data = _DATA.search(xml)
        self._prefix = data[1] if data else b""
        self._start = data.end() if data else len(xml)
        self._cell = self._pattern(rb"<~c(?=[\s>/])([^>]*?)(?:/>|>(.*?)(?:</~c>|\Z))")

    @property
    def _end(self) -> int:
        return max(self.xml.rfind(self._tag(b"</~sheetData")), self._start)

    def _tag(self, text: bytes) -> bytes:
        """Put the sheet's namespace prefix in place of each ~."""
        return text.replace(b"~", self._prefix)

    def _pattern(self, text: bytes) -> re.Pattern[bytes]:
        return re.compile(self._tag(text), re.DOTALL)

    def _offsets(self, *signs: bytes) -> list[int]:
        searches = (
            self._pattern(sign).finditer(self.xml, self._start, self._end) for sign in signs
        )
        return sorted(found.start() for search in searches for found in search)

    def _holds(self, text: bytes) -> bool:
        return self.xml.find(self._tag(text), self._start, self._end) >= 0

    def cells(self, offsets: Iterable[int] | None = None) -> Iterator[_Cell]:
        """The cells that are not empty, in the rows at these offsets or in all."""
        xml, opening, last = self.xml, self._tag(b"<~row"), self._end
        row, end = -1, self._start
        for offset in self._offsets(b"<~row") if offsets is None else offsets:
            if offset < end or (start := xml.rfind(opening, end, offset + len(opening))) < 0:
                continue
            stated = _ROW_NUMBER.match(xml, start)
            row = int(stated[1]) - 1 if stated else row + xml.count(opening, end, start) + 1
            end = after if (after := xml.find(opening, start + 1, last)) >= 0 else last
            column = -1
            for attributes, body in self._cell.findall(xml, start, end):
                stated = _COLUMN.search(attributes)
                column = _column_number(stated[1]) if stated else column + 1
                if body:
                    yield _Cell(row, column, attributes, body)

    def errors(self) -> list[Place]:
        signs = [sign for sign in (b'"e"', b"'e'") if self._holds(sign)]
        return [cell[:2] for cell in self.cells(self._offsets(*signs)) if cell.kind == b"e"]

    def uncomputed(self, recalculated: bool) -> list[Place]:
        formula = rb"<~f(?:\s[^>]*?)?(?:/>|>[^<]*+</~f>)\s*+"
        value = rb"<~v(?:\s[^>]*)?>"
        if not self._holds(b"<~f"):
            return []
        # Some writers store 0 for every formula, and ask the spreadsheet to work them out.
        zero, other = (self._pattern(formula + value + text) for text in (b"0<", b"(?!0?<)"))
        if recalculated and not other.search(self.xml) and zero.search(self.xml):
            found = self._pattern(formula)
            return [c[:2] for c in self.cells(self._offsets(formula)) if found.search(c.body)]
        bare = formula + b"(?!" + value + b"[^<]|<~is)"
        lacks_value, empty_text = self._pattern(bare), self._tag(b"<~v")
        return [
            cell[:2]
            for cell in self.cells(self._offsets(bare))
            if lacks_value.search(cell.body)
            and not (cell.kind == b"str" and empty_text in cell.body)
        ]

    def has_huge_numbers(self) -> bool:
        return bool(self._pattern(b"<~" + _HUGE).search(self.xml))

    def unformat_huge_numbers(self, styles: set[int]) -> bool:
        """Remove these styles from huge numbers, so they are read as numbers; True if any."""
        numbers = b"|".join(b"%d" % style for style in styles)
        self.xml, count = self._pattern(
            rb"""s=["'](?:%b)["'](?=[^>/]*>\s*(?:<~f[^>]*>(?:[^<]*</~f>)?\s*)?<~%b)"""
            % (numbers, _HUGE)
        ).subn(b"", self.xml)
        return count > 0

    def is_sparse(self) -> bool:
        xml, opening = self.xml, self._tag(b"<~row")
        if not (rows := xml.count(opening, self._start, self._end)):
            return False
        cells = xml.count(self._tag(b"</~c>"))
        last = _ROW_NUMBER.match(xml, xml.rfind(opening, 0, self._end))
        far = {letters for pattern in _FAR_COLUMNS for letters in pattern.findall(xml)}
        width = max(map(_column_number, far), default=cells // rows) + 1
        return is_sparse(int(last[1]) if last else rows, width, cells)

    def packed(self) -> tuple[Packing, bytes]:
        cells = list(self.cells())
        packing = Packing({cell.row for cell in cells}, {cell.column for cell in cells}, len(cells))
        opening, closing = self._tag(b'<~row r="%d">'), self._tag(b"</~row>")
        element = self._tag(b'<~c r="%b"%b>%b</~c>')
        parts = [self.xml[: self._start]]
        for row, members in groupby(cells, lambda cell: packing.new_row[cell.row]):
            parts.append(opening % (row + 1))
            for cell in members:
                name = cell_name(row, packing.new_column[cell.column]).encode()
                parts.append(element % (name, _COLUMN.sub(b"", cell.attributes), cell.body))
            parts.append(closing)
        return packing, b"".join([*parts, self.xml[self._end :]])
