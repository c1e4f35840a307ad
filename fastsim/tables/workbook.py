"""Opening an Excel or OpenDocument workbook, and choosing the sheet that holds the table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.delimited import HEAD_ROWS
from fastsim.tables.sheet import UNCOMPUTED, Choice, Sheet
from fastsim.tables.sheet_calamine import calamine_sheets, packed, unpacked
from fastsim.tables.sheet_ods import CONTENT, ods_sheets
from fastsim.tables.sheet_xlsx import xlsx_sheets

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PASSWORD = "the workbook is protected by a password; save a copy without one"
_UNDETECTED = "it is damaged, or a sheet spans more cells than the limit of 100,000,000"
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
        # python-calamine says only this of an .ods file with too many cells.
        cause = str(error)[:200].replace("Cannot detect file format", _UNDETECTED)
        raise InputError(f"cannot be read as a workbook: {cause}") from None


def open_sheet(
    content: bytes, name: str | None, recognises: Callable[[str], bool]
) -> tuple[Sheet, list[str]]:
    """The sheet of that name or else the one with the table, and notes on the choice."""
    sheets = [sheet for sheet in _sheets(content, partial(_wanted, name)) if sheet.columns]
    if not sheets:
        raise InputError("the sheet is empty")
    return _choose(sheets, recognises) if len(sheets) > 1 else (sheets[0], [])


def _sheets(content: bytes, choose: Choice) -> list[Sheet]:
    if content.startswith(_OLE):
        from fastsim.tables.sheet_xls import xls_sheets

        try:
            return xls_sheets(content, choose)
        except Exception as error:
            if "is encrypted" in str(error) or "EncryptedPackage".encode("utf-16-le") in content:
                raise InputError(_PASSWORD) from None
            return calamine_sheets(content, choose)  # it reads the file, or says what is wrong
    parts = unpacked(content)
    if b":encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise InputError(_PASSWORD)
    if CONTENT in parts:
        return ods_sheets(parts, choose)
    if any(name.lower().endswith("workbook.bin") for name in parts):
        return calamine_sheets(packed(parts), choose)
    if any(name.lower().endswith(".rels") for name in parts):
        return xlsx_sheets(parts, choose)
    raise InputError("it is a zip archive but no workbook; unpack it first")


def _wanted(name: str | None, is_visible: dict[str, bool]) -> list[str]:
    if name is None:
        return [sheet for sheet, visible in is_visible.items() if visible]
    if not (names := [sheet for sheet in is_visible if sheet.casefold() == name.casefold()]):
        raise InputError(f"there is no sheet {shown(name)}, only {listed(is_visible, 10)}")
    return names


def _choose(sheets: list[Sheet], recognises: Callable[[str], bool]) -> tuple[Sheet, list[str]]:
    """Choose the only sheet with figures, or else the only one of those with known headers."""
    heads = {
        sheet.name: [cells for _, cells in islice(sheet.rows(), HEAD_ROWS)] for sheet in sheets
    }
    figures = {name: _figures(rows) for name, rows in heads.items()}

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
    return sum(sum(map(_is_figure, cells)) for cells in filled if len(cells) > 1)


def _is_figure(cell: Any) -> bool:
    is_text = isinstance(cell, str) and cell != UNCOMPUTED
    return not is_text or 2 * sum(map(str.isdigit, cell)) > len(cell)
