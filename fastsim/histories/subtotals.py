"""Totals among rows that are to be added up, where they would count everything twice."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import shown
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.roles import Roles
from fastsim.histories.words import hint
from fastsim.tables.headers import is_total
from fastsim.tables.table import Column, Table

_FEWEST_SUMS = 6  # different ones, that make chance unlikely


def subtotal_rows(table: Table, roles: Roles, quantity: Floats, notes: Notes) -> np.ndarray:
    """Mark the rows that an unused column labels as totals, or that sum all its other rows."""
    totals = np.zeros(len(table), bool)
    quantity = np.where(np.isfinite(quantity), quantity, 0)
    used = {*roles.columns.values(), *roles.quantities}
    for column in table.columns:
        if column in used or len(column.cells) < 2:
            continue
        labels, by_row = column.numbered()
        named = hint(column.header).role in ("item", "location")
        found = [k for k, label in enumerate(labels) if named and is_total(label)]
        found = [k for k in found if _stand_beside_others(by_row == k, roles)]
        if not found and len(labels) > 2:
            rest = quantity * ~totals[:, None]
            largest = int(np.bincount(by_row, rest.sum(axis=1)).argmax())
            if _sums_the_rest(by_row == largest, rest, roles.columns.get("period")):
                found = [largest]
        for k in found:
            totals |= by_row == k
            what = f"rows with {shown(labels[k])} in column {column.header!r}"
            notes.left_out.append((what, "totals"))
            notes.warn(Gravity.GUESS, f"{what} are totals of the others, and were left out")
    return totals


def _stand_beside_others(rows: np.ndarray, roles: Roles) -> bool:
    """Whether the rows share their period, location and item with other rows.

    A total does so with its parts, and a web shop called "All" does not.
    """
    keys = np.zeros(len(rows), np.int64)
    for column in roles.columns.values():
        keys = np.unique(keys * len(column.cells) + column.numbered()[1], return_inverse=True)[1]
    return bool(np.isin(keys[rows], keys[~rows]).mean() > 0.5)


def _sums_the_rest(rows: np.ndarray, quantity: Floats, period: Column | None) -> bool:
    own, rest = (
        quantity[part].sum(axis=0)
        if period is None
        else np.bincount(period.codes, quantity.sum(axis=1) * part)
        for part in (rows, ~rows)
    )
    return len(np.unique(own)) >= _FEWEST_SUMS and bool(np.allclose(own, rest, 1e-4, 0.011))
