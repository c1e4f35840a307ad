"""Dates that have lost their format, where only the workbook tells what the numbers mean."""

import re
from datetime import datetime, timedelta
from statistics import fmean
from typing import Any

from fastsim.tables.headers import simplified
from fastsim.tables.table import Table

_DATE_HEADER = re.compile(r".*(?:date|datum|timestamp|fecha)|(?:date)?time|day|week|month|period")
_YEARS = datetime(1990, 1, 1), datetime(2050, 1, 1)


def read_serial_dates(table: Table, from_1904: bool) -> None:
    """Make dates of the counts of days under a header of dates, if plain numbers would mislead."""
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    first, last = ((year - epoch).days for year in _YEARS)

    def is_serial(cell: Any) -> bool:
        return isinstance(cell, float | int) and first <= cell <= last

    columns = [c for c in table.columns if fmean(map(is_serial, c.cells[:100])) > 0.5]
    for column in columns:
        misleads = from_1904 or any(cell % 1 for cell in filter(is_serial, column.cells))
        if misleads and _DATE_HEADER.fullmatch(simplified(column.header)):
            column.cells = [epoch + timedelta(c) if is_serial(c) else c for c in column.cells]
    if from_1904 and (columns or any(h.isdecimal() and is_serial(int(h)) for h in table.headers)):
        table.notes.append(
            "the workbook counts days from 1904, and plain numbers are read so only under a "
            "header such as 'Date'; give dates a date's format to be sure"
        )
