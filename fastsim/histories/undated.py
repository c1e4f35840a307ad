"""Rows whose period cannot be read: totals, footnotes, orders without a date, and faults."""

from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, shown
from fastsim.histories.evidence import is_blank
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.words import sounds_like_total
from fastsim.tables.dates import readings
from fastsim.tables.headers import is_total
from fastsim.tables.table import Column, Table, cell_text
from fastsim.tables.timeline import period_readings

_FEW = 0.05  # of the rows


def set_aside(table: Table, period: Column) -> Table:
    """Take the rows without a period out of the table, so that they do not blur its columns."""
    read = readings if any(map(readings, period.cells)) else period_readings
    undated = period.holds(lambda cell: not read(cell))
    if undated.all():
        if all(map(is_total, period.cells)):
            raise InputError("the table has only totals")
        raise _no_period(table, period, 0)
    columns = [Column(c.header, c.cells, c.codes) for c in table.columns if undated.any()]
    aside = replace(table, columns=columns)
    aside.keep(undated)
    table.keep(~undated)
    return aside


def account_for(
    aside: Table, period: Column, figures: Floats, dated: Floats, notes: Notes
) -> str | None:
    """Leave out or refuse the undated rows. If sales are lost, return where the first is.

    `figures` are the quantities of the rows that were set aside, and `dated` those of the others.
    """
    figures = np.where(np.isfinite(figures), figures, np.nan)
    dated = np.where(np.isfinite(dated), dated, np.nan)
    empty = np.isnan(figures).all(axis=1)
    totals = ~empty & period.holds(lambda cell: sounds_like_total(cell_text(cell)))
    for code in np.unique(period.codes[~empty & ~totals])[:100]:
        rows = period.codes == code
        totals |= rows & _summarise(figures[rows], dated)
    totals |= ~empty & _summarise(figures[~empty & ~totals], dated)

    notes.leave_out_rows(totals.sum(), "totals or averages")
    notes.left_out += [(f"{empty.sum():,} row(s)", "notes")] * bool(empty.any())
    if not (lost := np.flatnonzero(~empty & ~totals)).size:
        return None
    faulty = lost[~period.holds(is_blank)[lost]]
    if len(faulty) or len(lost) > _FEW * len(dated):
        raise _no_period(aside, period, [*faulty, *lost][0])
    notes.left_out.append((f"{len(lost):,} row(s)", "no period"))
    notes.warn(
        Gravity.DOUBT,
        f"{len(lost):,} row(s) with sales have no period and were left out, the first on "
        f"{aside.row_place(lost[0])}",
    )
    return str(_no_period(aside, period, lost[0]))


def _summarise(figures: Floats, dated: Floats) -> bool:
    """Whether the rows add up to the others, once or several times, or are their mean."""
    given = ~np.isnan(figures).all(axis=0) & ~np.isnan(dated).all(axis=0)
    if not given.any():
        return False
    sums, whole = np.nansum(figures[:, given], axis=0), np.nansum(dated[:, given], axis=0)
    rounding = 0.5 * len(figures) + 1e-9 * np.abs(whole)
    if any((np.abs(sums - times * whole) <= rounding).all() for times in (1, 2, 3)):
        return True
    means = np.nanmean(figures[:, given], axis=0), np.nanmean(dated[:, given], axis=0)
    # One whole number is too often near a mean by chance.
    precise = (figures[:, given] % 1 > 0).any()
    slack = 0.051 if precise else 0.5 if given.sum() > 1 else -1
    return bool((np.abs(means[0] - means[1]) <= slack).all())


def _no_period(table: Table, period: Column, row: int) -> InputError:
    cell = period.cells[period.codes[row]]
    cause = "is missing" if is_blank(cell) else f"{shown(cell)} is no number or date"
    return InputError(f"{table.cell_place(row, period)}: the period {cause}")
