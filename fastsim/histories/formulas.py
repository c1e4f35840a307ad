"""Columns of formulas without stored values, which may hide any role that their header allows."""

from collections.abc import Iterator
from contextlib import contextmanager

from fastsim.base.errors import InputError
from fastsim.histories.words import hint, sounds_like_total
from fastsim.tables.cells import Unreadable, require_readable
from fastsim.tables.table import Column, Table


def may_hide_a_role(column: Column) -> bool:
    if not any(isinstance(cell, Unreadable) for cell in column.cells):
        return False
    if hint(column.header).role in ("price", "money", "other") or sounds_like_total(column.header):
        return False
    return bool(column.holds(lambda cell: isinstance(cell, Unreadable)).mean() > 0.3)


@contextmanager
def formulas_as_cause(table: Table) -> Iterator[None]:
    """If the block fails, blame any column of uncomputed formulas as the likelier cause."""
    try:
        yield
    except InputError:
        require_readable(table, filter(may_hide_a_role, table.columns))
        raise
