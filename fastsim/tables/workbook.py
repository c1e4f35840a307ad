"""Opening an Excel or OpenDocument workbook, and choosing the sheet that holds the table."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.delimited import HEAD_ROWS
from fastsim.tables.sheet import Marks, Place, Sheet, Span, Survey
from fastsim.tables.sheet_archive import Archive
from fastsim.tables.sheet_ods import CONTENT, survey_ods
from fastsim.tables.sheet_xlsb import survey_xlsb
from fastsim.tables.sheet_xlsx import survey_xlsx

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_FIGURES_IN_NOTES = 5  # such as a date, a version and a count of rows


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


@contextmanager
def reading_workbook() -> Iterator[None]:
    """Turn any failure on a damaged file into an InputError, also a Rust panic (no Exception)."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(f"cannot be read as a workbook: {str(error)[:200]}") from None


def open_sheet(
    content: bytes, name: str | None, recognises: Callable[[str], bool]
) -> tuple[Sheet, list[str]]:
    """The sheet of that name or else the one with the table, and notes on the choice."""
    sheets = [sheet for sheet in _sheets(content, name) if sheet.columns or sheet.marks.uncomputed]
    if not sheets:
        raise InputError("the sheet is empty")
    return _choose(sheets, recognises) if len(sheets) > 1 else (sheets[0], [])


def _sheets(content: bytes, name: str | None) -> list[Sheet]:
    import python_calamine as calamine

    surveys: dict[str, Survey] | None = None
    if content.startswith(_ZIP):
        archive = Archive(content)
        surveys = _surveys(archive, name)
        content = archive.content()
    elif sheets := _xls_sheets(content, only_in_trouble=True):
        names = _wanted({sheet.name: visible for sheet, visible in sheets}, name)
        return [sheet for sheet, _ in sheets if sheet.name in names]
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    visible = calamine.SheetVisibleEnum.Visible
    names = _wanted({sheet.name: sheet.visible == visible for sheet in book.sheets_metadata}, name)
    if surveys is None:
        surveys = {
            n: Survey(Marks(percentages=partial(_xls_percentages, content, n))) for n in names
        }
    return [_sheet(book.get_sheet_by_name(n), surveys.get(n) or Survey()) for n in names]


def _surveys(archive: Archive, name: str | None) -> dict[str, Survey]:
    if book := archive.workbook_part():
        survey = survey_xlsb if book.lower().endswith(".bin") else survey_xlsx
        return survey(archive, book, lambda n: name is None or n.casefold() == name.casefold())
    if CONTENT not in archive:
        raise InputError("it is a zip archive but no workbook; unpack it first")
    return survey_ods(archive)


def _xls_sheets(content: bytes, only_in_trouble: bool) -> list[tuple[Sheet, bool]]:
    """Return the sheets as xlrd reads them, or none if it fails.

    python-calamine then reads the file, or says what is wrong.
    """
    from fastsim.tables.sheet_xls import shows_trouble, xls_sheets

    with suppress(Exception):
        if not only_in_trouble or shows_trouble(content):
            return xls_sheets(content)
    return []


def _xls_percentages(content: bytes, name: str) -> Iterator[Place]:
    for sheet, _ in _xls_sheets(content, only_in_trouble=False):
        if sheet.name == name:
            yield from sheet.marks.percentages()


def _wanted(is_visible: dict[str, bool], name: str | None) -> list[str]:
    if name is None:
        return [sheet for sheet, visible in is_visible.items() if visible]
    if not (names := [sheet for sheet in is_visible if sheet.casefold() == name.casefold()]):
        raise InputError(f"there is no sheet {shown(name)}, only {listed(is_visible, 10)}")
    return names


def _sheet(values: Any, survey: Survey) -> Sheet:
    marks, packing = survey.marks, survey.packing
    if merged := values.merged_cell_ranges:
        marks = replace(marks, merged=[Span(*first, *last) for first, last in merged])
    if values.start is None:
        return Sheet(values.name, (), lambda: iter(()), marks)
    (top, left), (bottom, right) = values.start, values.end
    numbers: Sequence[int] = packing.rows if packing else range(bottom + 1)
    columns: Sequence[int] = packing.columns if packing else range(right + 1)

    def rows() -> Iterator[tuple[int, list[Any]]]:
        return islice(zip(numbers, values.iter_rows(), strict=False), top, None)

    return Sheet(values.name, columns[left : right + 1], rows, marks)


def _choose(sheets: list[Sheet], recognises: Callable[[str], bool]) -> tuple[Sheet, list[str]]:
    """Choose the only sheet with figures, or else the only one of those with known headers."""
    heads = {
        sheet.name: [cells for _, cells in islice(sheet.rows(), HEAD_ROWS)] for sheet in sheets
    }
    figures = {s.name: _figures(heads[s.name]) + len(s.marks.uncomputed) for s in sheets}

    def has_headers(sheet: Sheet) -> bool:
        rows = heads[sheet.name]
        return any(sum(recognises(str(cell).strip()) for cell in row) > 1 for row in rows)

    def holds_notes(sheet: Sheet) -> bool:
        own = figures[sheet.name]
        few = own <= _MOST_FIGURES_IN_NOTES and 4 * own < max(figures.values())
        return few and not (own and has_headers(sheet))

    tables = [sheet for sheet in sheets if not holds_notes(sheet)]
    likely = list(filter(has_headers, tables)) or tables
    if len(likely) > 1:
        raise InputError(
            f"the sheets {listed((sheet.name for sheet in likely), 10)} could each hold the table; "
            "choose one with --sheet"
        )
    if others := [sheet.name for sheet in tables if sheet is not likely[0]]:
        note = (
            f"sheet {shown(likely[0].name)} was read, not {listed(others)}; --sheet picks another"
        )
        return likely[0], [note]
    return likely[0], []


def _figures(rows: list[list[Any]]) -> int:
    """How many cells hold a number or a date, also as text, and are not alone in their row."""
    filled = ([cell for cell in row if cell != ""] for row in rows)
    return sum(
        not isinstance(cell, str) or 2 * sum(map(str.isdigit, cell)) > len(cell)
        for cells in filled
        if len(cells) > 1
        for cell in cells
    )
