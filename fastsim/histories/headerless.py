"""A table without a header, whose first row of sales would be taken for one."""

import numpy as np

from fastsim.base.errors import InputError, listed
from fastsim.tables.dates import readings
from fastsim.tables.numbers import read_number
from fastsim.tables.table import Column, Table


def require_header(table: Table) -> None:
    figures = [c for c in table.columns if c.header and read_number(c.header, False)]
    if any({*figures} - {column} and _continues(column, table) for column in table.columns):
        raise InputError(
            f"the first row holds sales ({listed(table.headers)}) and no headers; add a row above "
            "it that names the columns"
        )


def _continues(column: Column, table: Table) -> bool:
    """Whether the header of a column is a period, like the cells below it."""
    found = map(readings, (column.header, *column.cells[:5]))
    kinds, counts = zip(*(next(iter(each.values()), ("", 0)) for each in found), strict=True)
    if kinds[0] != "number" or kinds[1] != "number":
        return kinds[0] == kinds[1] != "" and not read_number(column.cells[0], False)
    steps, dated = np.diff(counts), counts[0] > 1900_00
    follows = 0 <= steps[0] <= (10_000 if dated else 1)
    if not dated and all(header.isdecimal() for header in table.headers):
        # Stores may be numbered, and pandas numbers columns from 0, but then the numbers rise.
        rising = steps[0] and (np.diff([*map(int, table.headers)]) > 0).all()
        return follows and not rising and steps[1:].tolist() == [1] * 4
    fitting = (read_number(c.header, False) or c.header in c.labels() for c in table.columns)
    return follows and all(table.headers) and all(fitting)
