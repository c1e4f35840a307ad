"""The sheets of an .ods file, with markers for what python-calamine does not tell."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fastsim.tables.sheet import ERROR, MARKER, UNCOMPUTED, Choice, Place, Sheet, Span
from fastsim.tables.sheet_calamine import Parts, calamine_sheets, packed

CONTENT = "content.xml"

_CELL = r"""(?s)<table:table-cell(?:[^>"'/]++|"[^"]*+"|'[^']*+')*+(?:/>|>.*?</table:table-cell>)"""
_ERROR = re.compile(r"value-type=.error|:formula=.*<text:p>(?:#[A-Z/0]+[!?]|#N/A|Err:\d+)<", re.S)


def ods_sheets(parts: Parts, choose: Choice) -> list[Sheet]:
    def read(sign: str, marker: Callable[[str], str | None], choose: Choice) -> list[Sheet]:
        xml = parts[CONTENT].decode()
        if re.search(sign, xml):
            xml = re.sub(_CELL, lambda cell: _replaced(cell[0], marker(cell[0])), xml)
        return calamine_sheets(packed(parts | {CONTENT: xml.encode()}), choose, merges=False)

    def percentages(name: str) -> list[Place]:
        (sheet,) = read("percentage", _percentage, lambda _: [name])
        return [place for place, _ in sheet.marked()]

    from_1904 = bool(re.search(rb"<table:null-date[^>]*date-value=.1904", parts[CONTENT]))
    merged: dict[str, list[Span]] = {}
    for sheet in read("-spanned", _span, choose) if b"-spanned" in parts[CONTENT] else ():
        sizes = ((*place, *map(int, size.split())) for place, size in sheet.marked())
        merged[sheet.name] = [Span(r, c, r + high - 1, c + wide - 1) for r, c, high, wide in sizes]
    return [
        replace(
            s,
            merged=merged.get(s.name, ()),
            percentages=partial(percentages, s.name),
            from_1904=from_1904,
        )
        for s in read(":formula|error", _fault, choose)
    ]


def _replaced(cell: str, marker: str | None) -> str:
    if not marker:
        return cell
    repeated = f'table:number-columns-repeated="{_count("columns-repeated", cell)}"'
    value = f'office:value-type="string" office:string-value="{marker}"'
    return f"<table:table-cell {repeated} {value}/>"


def _count(name: str, cell: str) -> str:
    return found[1] if (found := re.search(rf"{name}=.([1-9]\d*)", cell)) else "1"


def _fault(cell: str) -> str | None:
    if ":formula=" in cell and not re.search(r"office:[\w-]*value=|<text:p|type=.error", cell):
        return UNCOMPUTED
    return ERROR if _ERROR.search(cell) else None


def _span(cell: str) -> str | None:
    size = f"{_count('rows-spanned', cell)} {_count('columns-spanned', cell)}"
    return None if size == "1 1" else MARKER + size


def _percentage(cell: str) -> str | None:
    return f"{MARKER}%" if re.search("value-type=.percentage", cell) else None
