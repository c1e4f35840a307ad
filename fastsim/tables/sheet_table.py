"""From a sheet to a table's columns, as its user sees it: with merges, errors and formats."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from fastsim.base.errors import InputError
from fastsim.tables.cells import MergedNumber, MergedText, Percentage, Unreadable
from fastsim.tables.delimited import Row
from fastsim.tables.shares import says_percent
from fastsim.tables.sheet import Sheet, Span, cell_name, column_letters
from fastsim.tables.table import Table
from fastsim.tables.workbook import reading_workbook

_UNCOMPUTED = (
    "a formula without a stored value",
    "open the workbook in a spreadsheet, recalculate it and save it",
)


class SheetTable:
    """Turns a sheet into a table: `rows` yields its rows, `finish` does what needs the header."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._marks = sheet, sheet.marks
        self._columns = sorted({*sheet.columns, *(column for _, column in sheet.marks.uncomputed)})
        self._place = {column: place for place, column in enumerate(self._columns)}
        self._copied_down: set[Span] = set()

    def rows(self) -> Iterator[Row]:
        rows = self._sheet.rows()
        if self._marks.errors or self._marks.uncomputed:
            rows = self._patched(rows)
        if self._marks.merged:
            rows = self._filled_down(rows)
        with reading_workbook():
            for row, cells in rows:
                yield row + 1, cells

    def _patched(self, rows: Iterator[Row]) -> Iterator[Row]:
        patches: dict[int, dict[int, Any]] = defaultdict(dict)
        for row, column in self._marks.errors:
            if column in self._place:
                patches[row][self._place[column]] = ""
        for row, column in self._marks.uncomputed:
            patches[row][self._place[column]] = Unreadable(cell_name(row, column), *_UNCOMPUTED)
        places, width = [self._place[column] for column in self._sheet.columns], len(self._columns)
        number = itemgetter(0)
        # A formula without a value can lie outside the rows and columns that have values.
        blanks: Iterator[Row] = ((row, []) for row in sorted(patches))
        for row, versions in groupby(merge(rows, blanks, key=number), number):
            cells = next(versions)[1]
            if len(cells) < width:
                given, cells = cells, [""] * width
                for place, cell in zip(places, given, strict=False):
                    cells[place] = cell
            for place, cell in patches.get(row, {}).items():
                cells[place] = cell
            yield row, cells

    def _filled_down(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Copy merged cells down into rows with content. Other rows only make a row taller."""
        starting = defaultdict(list)
        for span in self._marks.merged:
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
        if errors := self._marks.errors:
            table.notes.append(
                f"the sheet has cells with errors, such as {cell_name(*min(errors))}; "
                "in the table they count as empty"
            )
        if any(not column.header or column.cells == [""] for column in table.columns):
            self._drop_strays(table)
        if self._marks.uncomputed:
            _note_formulas(table)
            _drop_rows_of_formulas(table)

    def _share_merged_numbers(self, table: Table) -> None:
        """Copy a merged number to each column that it spans, and mark all its copies."""
        lines = table.lines.tolist()
        for span in self._marks.merged:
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
        for column in table.columns if self._marks.merged else ():
            column.keep(np.ones(len(table), bool))

    def _mark_percentages(self, table: Table, recognises: Callable[[str], bool]) -> None:
        """Mark cells formatted as percentages under a header with %, where 1.5 is ambiguous."""
        wanted = {
            number: column
            for number, column in zip(self._columns, table.columns, strict=True)
            if says_percent(column.header) and recognises(column.header)
        }
        if not wanted:
            return
        lines = defaultdict(list)
        with reading_workbook():
            places = list(self._marks.percentages())
        for row, number in places:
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
