"""A table without a header, whose first row of sales would be taken for one."""

import numpy as np

from fastsim.base.errors import InputError, listed
from fastsim.histories.evidence import is_figure
from fastsim.tables.dates import readings
from fastsim.tables.table import Column, Table


def require_header(table: Table) -> None:
    figures = [column for column in table.columns if is_figure(column.header)]
    if any({*figures} - {column} and _continues(column, table) for column in table.columns):
        raise InputError(
            f"the first row holds sales ({listed(table.headers)}) and no headers; add a row above "
            "it that names the columns"
        )


def _continues(column: Column, table: Table) -> bool:
    """Whether the header of a column is a period, like the cell below it."""
    (kind, count), (below, following) = (
        next(iter(readings(cell).values()), ("", 0)) for cell in (column.header, column.cells[0])
    )
    if kind != below or kind in ("", "week or month" * is_figure(column.cells[0])):
        return False
    if kind != "number":
        return True
    # Stores may be numbered, and pandas numbers columns from 0, but then the numbers rise.
    numbers = [int(header) if header.isdecimal() else -1 for header in table.headers]
    rising = min(numbers) >= 0 and (np.diff(numbers) > 0).all() and count < 1900_00
    follows = following - count in ((1, 7) if count > 1900_00 else (1,)) and not rising
    return (follows or following == count) and all(
        is_figure(c.header) or c.header in c.labels() for c in table.columns
    )
