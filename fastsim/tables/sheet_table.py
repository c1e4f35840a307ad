"""From a sheet to a table's columns, as its user sees it: with merges, errors and formats."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fastsim.base.errors import InputError
from fastsim.tables.cells import MergedNumber, MergedText, Percentage, Unreadable
from fastsim.tables.delimited import Row
from fastsim.tables.shares import says_percent
from fastsim.tables.sheet import (
    DOUBTFUL_ZERO,
    ERROR,
    UNCOMPUTED,
    Sheet,
    Span,
    cell_name,
    column_letters,
)
from fastsim.tables.sheet_dates import read_serial_dates
from fastsim.tables.table import Table
from fastsim.tables.workbook import reading_workbook

_STAND_INS = {ERROR: "", DOUBTFUL_ZERO: 0.0}
_MARKERS = frozenset((*_STAND_INS, UNCOMPUTED))
_UNCOMPUTED = (
    "a formula without a stored value",
    "open the workbook in a spreadsheet, recalculate it and save it",
)


class SheetTable:
    """Turns a sheet into a table: `rows` yields its rows, `finish` does what needs the header."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._columns = sheet, sheet.columns
        self._place = {column: place for place, column in enumerate(self._columns)}
        self._copied_down: set[Span] = set()
        self._first: dict[str, str] = {}  # for each marker, the first cell that holds it

    def rows(self) -> Iterator[Row]:
        with reading_workbook():
            for row, cells in self._filled_down(self._unmarked(self._sheet.rows())):
                yield row + 1, cells

    def _unmarked(self, rows: Iterator[Row]) -> Iterator[Row]:
        for row, cells in rows:
            for marker in _MARKERS.intersection(cells):
                for place in (place for place, cell in enumerate(cells) if cell == marker):
                    name = cell_name(row, self._columns[place])
                    self._first.setdefault(marker, name)
                    cells[place] = _STAND_INS.get(marker, Unreadable(name, *_UNCOMPUTED))
            yield row, cells

    def _filled_down(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Copy merged cells down into rows with content. Other rows only make a row taller."""
        starting = defaultdict(list)
        for span in self._sheet.merged:
            if span.bottom > span.top and span.left in self._place:
                starting[span.top].append(span)
        open_spans: list[tuple[Span, Any]] = []
        for row, cells in rows:
            open_spans = [(span, value) for span, value in open_spans if span.bottom >= row]
            if open_spans and cells.count("") < len(cells):
                for span, value in open_spans:
                    if cells[self._place[span.left]] == "":
                        cells[self._place[span.left]] = value
                        self._copied_down.add(span)
            open_spans += [(span, cells[self._place[span.left]]) for span in starting.get(row, ())]
            yield row, cells

    def finish(self, table: Table, header: list[Any], recognises: Callable[[str], bool]) -> None:
        if not len(table):
            return
        for cell, column in zip(header, table.columns, strict=True):
            if isinstance(cell, Unreadable) and column.cells != [""]:
                raise InputError(f"in the header, {cell.message}")
        self._share_merged_numbers(table)
        self._mark_percentages(table, recognises)
        if error := self._first.get(ERROR):
            table.notes.append(
                f"the sheet has cells with errors, such as {error}; "
                "in the table they count as empty"
            )
        if zero := self._first.get(DOUBTFUL_ZERO):
            table.notes.append(
                f"formulas such as {zero} hold 0 and were read so, but may never have been "
                f"computed; {_UNCOMPUTED[1]}"
            )
        read_serial_dates(table, self._sheet.from_1904)
        if any(not column.header or column.cells == [""] for column in table.columns):
            self._drop_strays(table)
        if not self._sheet.percentages and any(says_percent(c.header) for c in table.columns):
            table.notes.append("percent formats cannot be told in this file; save it as .xlsx")
        if UNCOMPUTED in self._first:
            _note_formulas(table)
            _drop_rows_of_formulas(table)

    def _share_merged_numbers(self, table: Table) -> None:
        """Copy a merged number to each column that it spans, and mark all its copies."""
        lines = table.lines.tolist()
        for span in self._sheet.merged:
            rows = slice(bisect_right(lines, span.top), bisect_right(lines, span.bottom + 1))
            if rows.start >= rows.stop or span.left not in self._place:
                continue
            place = self._place[span.left]
            first = table.columns[place]
            code = first.codes[rows.start]
            if (value := _merged_number(first.cells[code], span)) is None:
                continue
            beside = table.columns[place + 1 : bisect_left(self._columns, span.right + 1)]
            beside = [c for c in beside if c.header and c.cells[c.codes[rows.start]] == ""]
            if beside or span in self._copied_down:
                first.cells[code] = value
            for column in beside:
                column.codes[rows][first.codes[rows] == code] = len(column.cells)
                column.cells.append(value)
        for column in table.columns if self._sheet.merged else ():
            column.keep(np.ones(len(table), bool))

    def _mark_percentages(self, table: Table, recognises: Callable[[str], bool]) -> None:
        """Mark cells formatted as percentages under a header with %, where 1.5 is ambiguous."""
        wanted = {
            number: column
            for number, column in zip(self._columns, table.columns, strict=True)
            if says_percent(column.header) and recognises(column.header)
        }
        if not wanted or not self._sheet.percentages:
            return
        lines = defaultdict(list)
        with reading_workbook():
            for row, number in self._sheet.percentages():
                lines[number].append(row + 1)
        for span in self._copied_down:
            if span.left in wanted and span.top + 1 in lines[span.left]:
                lines[span.left] += [
                    line for line in table.lines if span.top < line <= span.bottom + 1
                ]
        for number, column in wanted.items():
            rows = np.isin(table.lines, lines[number]) & column.holds(_is_number)
            column.codes = column.codes + rows * len(column.cells)
            column.cells += [Percentage(c) if _is_number(c) else c for c in column.cells]
            column.keep(np.ones(len(table), bool))

    def _drop_strays(self, table: Table) -> None:
        """Drop the few cells that stand apart from the table and form no column with a header."""
        filled = [column.holds(lambda cell: cell != "") for column in table.columns]
        body = [k for k, column in enumerate(table.columns) if column.header and filled[k].any()]
        if not body:
            return
        in_use = np.logical_or.reduce([filled[k] for k in body])
        near = range(self._columns[body[0]] - 1, self._columns[body[-1]] + 2)
        strays = {}
        for k, column in enumerate(table.columns):
            count, apart = int(filled[k].sum()), self._columns[k] not in near
            alone = not (filled[k] & in_use).any() and (count == 1 or k > body[-1])
            if column.header and apart and not count:
                strays[k] = f"{column.header!r} in column {column_letters(self._columns[k])}"
            elif not column.header and count and (alone or (apart and 2 * count <= in_use.sum())):
                strays[k] = cell_name(table.lines[filled[k].argmax()] - 1, self._columns[k])
        if strays:
            names = ", ".join([*strays.values()][:3])
            table.notes.append(f"cells outside the table were left out, such as {names}")
            table.columns = [column for k, column in enumerate(table.columns) if k not in strays]


def _is_number(cell: Any) -> bool:
    return isinstance(cell, float | int) and not isinstance(cell, bool)


def _merged_number(cell: Any, span: Span) -> MergedNumber | MergedText | None:
    value: MergedNumber | MergedText
    if _is_number(cell):
        value = MergedNumber(cell)
    elif isinstance(cell, str) and any(map(str.isdigit, cell)) and not any(map(str.isalpha, cell)):
        value = MergedText(cell)
    else:
        return None
    value.span = str(span)
    return value


def _note_formulas(table: Table) -> None:
    """Warn of uncomputed formulas, since a column of them can look like one not needed."""
    cells = (cell for column in table.columns for cell in column.cells)
    if first := next((cell for cell in cells if isinstance(cell, Unreadable)), None):
        table.notes.append(f"formulas without a stored value were not read, such as {first.name}")


def _drop_rows_of_formulas(table: Table) -> None:
    """Drop rows of formulas that were dragged beyond the data, or sum it without a label."""
    headed = [column for column in table.columns if column.header]
    if not headed:
        return
    formulas = np.array([c.holds(lambda cell: isinstance(cell, Unreadable)) for c in headed])
    empty = np.array([column.holds(lambda cell: cell == "") for column in headed])
    could_be_data = formulas[0] & (2 * formulas.sum(axis=0) > len(headed))
    table.keep(could_be_data | ~(formulas.any(axis=0) & (formulas | empty).all(axis=0)))
