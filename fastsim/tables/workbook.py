"""The rows of an Excel or OpenDocument sheet."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from fastsim.base import limits
from fastsim.base.errors import InputError, listed, shown
from fastsim.tables.delimited import HEAD_ROWS, Row

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ERROR = re.compile(rb'<c r="([A-Z]+\d+)"[^>]* t="e"')
_UNPACKED_BYTES = 4 * limits.FILE_BYTES


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def error_cell_notes(content: bytes) -> list[str]:
    """The library reads a cell such as #REF! as an empty one, so they are looked for here."""
    if not content.startswith(_ZIP):
        return []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (cell := _ERROR.search(archive.read(name))):
                return [
                    f"the workbook has cells with errors, such as {cell[1].decode()}; "
                    "in the table they count as empty"
                ]
    return []


def sheet_rows(
    content: bytes, name: str | None, recognises: Callable[[str], bool]
) -> Iterator[Row]:
    import python_calamine as calamine

    try:
        if content.startswith(_ZIP):
            members = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(member.file_size for member in members) > _UNPACKED_BYTES:
                raise InputError(f"unpacked, it is over the limit of {_UNPACKED_BYTES // 10**6} MB")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if name is None:
            visible = calamine.SheetVisibleEnum.Visible
            names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        elif not (names := [n for n in book.sheet_names if n.casefold() == name.casefold()]):
            raise InputError(
                f"there is no sheet {shown(name)}, only {listed(book.sheet_names, 10)}"
            )
        sheets = [book.get_sheet_by_name(name) for name in names]
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot be read as a workbook: {error}") from None
    return enumerate(_choose(sheets, recognises).iter_rows(), 1)


def _choose(sheets: list[Any], recognises: Callable[[str], bool]) -> Any:
    """The only sheet with data, or the only one with known headers."""

    def has_headers(sheet: Any) -> bool:
        head = islice(sheet.iter_rows(), HEAD_ROWS)
        return any(sum(recognises(str(cell).strip()) for cell in row) > 1 for row in head)

    filled = [sheet for sheet in sheets if sheet.start is not None]
    if not filled:
        raise InputError("the sheet is empty")
    tables = [sheet for sheet in filled if sheet.width > 1] or filled
    likely = tables if len(tables) == 1 else (list(filter(has_headers, tables)) or tables)
    if len(likely) > 1:
        raise InputError(
            f"the sheets {listed((sheet.name for sheet in likely), 10)} could each hold the table; "
            "choose one with --sheet"
        )
    return likely[0]
