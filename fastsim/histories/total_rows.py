"""Rows of totals among the rows of sales, which would count everything twice."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, shown
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.roles import Roles
from fastsim.histories.words import hint, sounds_like_total
from fastsim.tables.headers import is_total
from fastsim.tables.table import Table, cell_text

_FEWEST_SUMS = 6  # different ones, that make chance unlikely


def drop_marked_totals(table: Table, roles: Roles, notes: Notes) -> None:
    """Drop the rows that have "Total" for their year, their month or their item."""
    for role in [role for role in ("year", "month", "item") if role in roles.columns]:
        column = roles.columns[role]
        named = is_total if role == "item" else lambda cell: sounds_like_total(cell_text(cell))
        if (totals := column.holds(named)).all():
            raise InputError("the table has only totals")
        notes.leave_out_rows(totals.sum(), "totals")
        table.keep(~totals)


def drop_subtotals(table: Table, roles: Roles, quantity: Floats, notes: Notes) -> None:
    """Drop the rows that an unused column labels as totals, or that sum all its other rows."""
    totals, period = np.zeros(len(table), bool), roles.columns.get("period")
    quantity = np.nan_to_num(quantity, posinf=0)
    used = {*roles.columns.values(), *roles.quantities}
    for column in (c for c in table.columns if c not in used and len(c.cells) > 1):
        labels, by_row = column.numbered()
        named = hint(column.header).role in ("item", "location")
        found = [k for k, label in enumerate(labels) if named and is_total(label)]
        if found:  # a total shares its period with its parts, and a web shop called "All" does not
            keys = roles.row_groups(*roles.columns)
            found = [k for k in found if np.isin(keys[by_row == k], keys[by_row != k]).mean() > 0.5]
        if not found and len(labels) > 2:
            rest = quantity * ~totals[:, None]
            largest = int(np.bincount(by_row, rest.sum(axis=1)).argmax())
            own, others = (
                np.bincount(period.codes, rest.sum(axis=1) * rows) if period else rows @ rest
                for rows in (by_row == largest, by_row != largest)
            )
            if len(np.unique(own)) >= _FEWEST_SUMS and np.allclose(own, others, 1e-4, 0.011):
                found = [largest]
        for k in found:
            totals |= by_row == k
            what = f"rows with {shown(labels[k])} in column {column.header!r}"
            notes.left_out.append((what, "totals"))
            notes.warn(Gravity.GUESS, f"{what} are totals of the others, and were left out")
    table.keep(~totals)
