"""What python-calamine does not tell of an .xlsb file. Its formulas always have a value.

A part is a run of records, each a type, a size and a body, as [MS-XLSB] describes them.
"""

import struct
from collections.abc import Callable, Iterator

from fastsim.tables.sheet import (
    PERCENT_FORMATS,
    Marks,
    Packing,
    Place,
    Span,
    Survey,
    is_percent_format,
    is_sparse,
)
from fastsim.tables.sheet_archive import Archive

_ROW, _FORMAT, _STYLE, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 156, 176, 617
_VALUES, _ERRORS, _REALS = frozenset((*range(2, 12), 62)), (3, 11), (5, 9)
_HUGE = 1e9  # with a date's format, such a number makes python-calamine panic

# A cell's body starts with its column and its style, and a row's with its number.
_WORD, _REAL = struct.Struct("<I"), struct.Struct("<d")


def survey_xlsb(archive: Archive, book: str, wanted: Callable[[str], bool]) -> dict[str, Survey]:
    listing, links = archive.read(book), archive.links(book)
    surveys = {}
    for kind, body in _records(listing):
        if kind == _SHEET:
            link, after = _text(listing, body + 8)
            if wanted(name := _text(listing, after)[0]) and link in links:
                surveys[name] = _survey(archive, links[link], links.get("styles", "xl/styles.bin"))
    return surveys


def _records(part: bytes) -> Iterator[tuple[int, int]]:
    """Yield each record's type and where its body starts. Types and sizes use 7 bits a byte."""
    at, end = 0, len(part) - 1
    while at < end:
        kind = part[at]
        if kind > 127:
            at += 1
            kind += (part[at] << 7) - 128
        size, shift = part[at + 1], 7
        at += 2
        while size >> shift:
            size += (part[at] - 1) << shift
            at, shift = at + 1, shift + 7
        yield kind, at
        at += size


def _text(part: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(struct.unpack_from("<i", part, at)[0], 0)
    return part[at + 4 : end].decode("utf-16-le", "replace"), end


def _survey(archive: Archive, name: str, styles: str) -> Survey:
    part = archive.read(name)
    marks = Marks(percentages=lambda: _percentages(archive.read(name), archive.read(styles)))
    row, cells, rows, columns, huge = 0, 0, [], set(), []
    for kind, body in _records(part):
        if kind in _VALUES:
            (column,) = _WORD.unpack_from(part, body)
            columns.add(column)
            cells += 1
            if kind in _ERRORS:
                marks.errors.append((row, column))
            elif kind in _REALS and abs(_REAL.unpack_from(part, body + 8)[0]) >= _HUGE:
                huge.append(body)
        elif kind == _ROW:
            rows.append(row := _WORD.unpack_from(part, body)[0])
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", part, body)
            marks.merged.append(Span(top, left, bottom, right))

    sparse = cells and is_sparse(max(rows, default=0) + 1, max(columns) + 1, cells)
    packing = Packing(rows, columns, cells) if sparse else None
    if huge or packing:
        archive.replace(name, _mended(part, huge, packing))
    return Survey(marks, packing)


def _mended(part: bytes, huge: list[int], packing: Packing | None) -> bytes:
    mended = bytearray(part)
    for body in huge:
        _WORD.pack_into(mended, body + 4, 0)
    if packing:
        for kind, body in _records(part):
            if kind == _ROW or kind in _VALUES:
                numbers = packing.new_row if kind == _ROW else packing.new_column
                _WORD.pack_into(mended, body, numbers[_WORD.unpack_from(part, body)[0]])
    return bytes(mended)


def _percentages(part: bytes, styles: bytes) -> Iterator[Place]:
    formats, is_percent = set(PERCENT_FORMATS), list[bool]()
    for kind, body in _records(styles):
        if kind == _FORMAT and is_percent_format(_text(styles, body + 2)[0]):
            formats.add(struct.unpack_from("<H", styles, body)[0])
        elif kind == _CELL_STYLES:
            is_percent.clear()  # those before it are the named styles
        elif kind == _STYLE:
            is_percent.append(struct.unpack_from("<H", styles, body + 2)[0] in formats)
    wanted, row = {style for style, percent in enumerate(is_percent) if percent}, 0
    for kind, body in _records(part):
        if kind == _ROW:
            (row,) = _WORD.unpack_from(part, body)
        elif kind in _VALUES and _WORD.unpack_from(part, body + 4)[0] & 0xFFFFFF in wanted:
            yield row, _WORD.unpack_from(part, body)[0]
