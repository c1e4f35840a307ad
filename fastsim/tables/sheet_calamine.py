"""Workbooks and their sheets as python-calamine reads them."""

import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from fastsim.tables.sheet import ERROR, Choice, Sheet, Span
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


def calamine_sheets(content: bytes, choose: Choice, merges: bool = True) -> list[Sheet]:
    """Read the chosen sheets. An .ods file cannot be asked for its `merges`."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    entries = (entry for entry in book.sheets_metadata if entry.typ != SheetTypeEnum.ChartSheet)
    names = choose({entry.name: entry.visible == SheetVisibleEnum.Visible for entry in entries})
    sheets = (book.get_sheet_by_name(name, load_merged_cells=merges) for name in names)
    return [_sheet(values, merges) for values in sheets if values.start]


def _sheet(values: Any, merges: bool) -> Sheet:
    from python_calamine import CellError

    def rows() -> Iterator[tuple[int, list[Any]]]:
        for row, cells in islice(enumerate(values.iter_rows(preserve_errors=True)), top, None):
            if CellError in map(type, cells):
                cells = [ERROR if isinstance(cell, CellError) else cell for cell in cells]
            yield row, cells

    (top, left), (_, right) = values.start, values.end
    merged = [Span(*first, *last) for first, last in values.merged_cell_ranges] if merges else []
    return Sheet(values.name, range(left, right + 1), rows, merged)
