"""Workbooks and their sheets as python-calamine reads them."""

import io
import zipfile
from itertools import islice
from typing import Any

from fastsim.tables.sheet import Choice, Sheet, Span
from fastsim.tables.sizes import check_unpacked

Parts = dict[str, bytes]  # the files in a workbook that is a zip archive


def unpacked(content: bytes) -> Parts:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return {name: archive.read(name) for name in archive.namelist()}


def packed(parts: Parts) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def calamine_sheets(content: bytes, choose: Choice) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    entries = (entry for entry in book.sheets_metadata if entry.typ != SheetTypeEnum.ChartSheet)
    names = choose({entry.name: entry.visible == SheetVisibleEnum.Visible for entry in entries})
    return [_sheet(values) for values in map(book.get_sheet_by_name, names) if values.start]


def _sheet(values: Any) -> Sheet:
    (top, left), (_, right) = values.start, values.end
    return Sheet(
        values.name,
        range(left, right + 1),
        lambda: islice(enumerate(values.iter_rows()), top, None),
        [Span(*first, *last) for first, last in values.merged_cell_ranges or ()],
    )
