"""The columns beside the sales that tell what was known: forecasts, causes and stock."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, shown
from fastsim.histories.choices import Layout
from fastsim.histories.notes import Gravity, Notes
from fastsim.tables.cells import require_readable
from fastsim.tables.headers import column_named, columns_named
from fastsim.tables.numbers import MISSING, drop_currency, read_number, read_numbers
from fastsim.tables.switches import meaning
from fastsim.tables.table import Column, Table, cell_text
from fastsim.tables.timeline import first_days, read_moments

_MOST_KINDS = 30  # of a known column that holds words
_OFTEN_EMPTY = 0.05


@dataclass(frozen=True, eq=False)
class Sides:
    """A figure for each row of the table, and NaN for an empty cell."""

    forecast: Floats | None
    cutoff: Floats | None  # the last day, or the last period, that its forecast had seen
    known: dict[str, Floats]
    in_stock: Floats | None

    @property
    def look_ahead(self) -> bool:
        return self.forecast is not None or bool(self.known)


def side_columns(table: Table, layout: Layout) -> dict[str, Column]:
    """The columns by their flags, which for a known one has its header too."""
    found = {f"--known {name}": column_named(table, "--known", name) for name in layout.known}
    if layout.forecast is not None:
        found["forecast"] = column_named(table, "--forecast-column", str(layout.forecast))
        if cutoffs := columns_named(table, "cutoff"):
            found["cutoff"] = cutoffs[0]
    if names_a_column(table, layout):
        found["in_stock"] = column_named(table, "--in-stock", layout.in_stock)
    return found


def names_a_column(table: Table, layout: Layout) -> bool:
    """Whether `in_stock` does, and not a file."""
    name = layout.in_stock
    if not isinstance(name, str):
        return False
    return bool(columns_named(table, name)) or not (Path(name).suffix or Path(name).exists())


def read_sides(table: Table, layout: Layout, sold: Floats, notes: Notes) -> Sides:
    """`sold` has the quantities of each row."""
    columns = side_columns(table, layout)
    known: dict[str, Floats] = {}
    require_readable(table, columns.values())
    for column in (column for key, column in columns.items() if key.startswith("--known")):
        known |= _known(table, column, np.nansum(sold, axis=1) > 0, notes)
    forecast, in_stock = (
        _figures(table, columns[key]) if key in columns else None
        for key in ("forecast", "in_stock")
    )
    if forecast is not None and (below := int((forecast < 0).sum())):
        notes.warn(Gravity.DETAIL, f"{below:,} forecast(s) below zero were taken as zero")
        forecast = forecast.clip(0)
    cutoff = None
    if "cutoff" in columns:
        cutoff = read_cutoffs(table, columns["cutoff"], layout.date_order)
    if in_stock is not None and np.isnan(in_stock).any() and not (in_stock <= 0).any():
        told = "the column of --in-stock never says no, and its empty cells count as yes"
        notes.warn(Gravity.DOUBT, f"{told}; if they mean no, fill them with 0")
    return Sides(forecast, cutoff, known, in_stock)


def read_cutoffs(table: Table, column: Column, date_order: str | None) -> Floats:
    """Each row's day or period. An empty one is later than all, so serves only the future."""
    codes = [code for code, cell in enumerate(column.cells) if not _is_empty(cell)]
    days = np.full(len(column.cells), float(date.max.toordinal()))
    if codes:
        cells = [column.cells[code] for code in codes]
        kind, counts, _ = read_moments(cells, date_order, lambda k: table.place(column, codes[k]))
        days[codes] = first_days(kind, counts)
    return days[column.codes]


def as_figures(column: Column) -> bool:
    """Put 1 and 0 in the place of yes and no. Returns whether those are all that it holds."""
    filled = [cell for cell in column.cells if not _is_empty(cell)]
    if found := bool(filled) and all(meaning(cell) is not None for cell in filled):
        column.cells = [
            "" if _is_empty(cell) else int(bool(meaning(cell))) for cell in column.cells
        ]
    return found


def _is_empty(cell: object) -> bool:
    return cell_text(cell).casefold() in MISSING


def _figures(table: Table, column: Column) -> Floats:
    as_figures(column)
    drop_currency(column)
    return read_numbers(table, [column], [column])[0]


def _known(table: Table, column: Column, selling: np.ndarray, notes: Notes) -> dict[str, Floats]:
    """The column as a cause, or as one for each word in it but the commonest."""
    header, filled = column.header, [cell for cell in column.cells if not _is_empty(cell)]
    drop_currency(column)
    wordy = [cell for cell in filled if read_number(cell, False) is None and meaning(cell) is None]
    if 2 * len(wordy) > len(filled):
        kinds, codes = column.numbered()
        if len(kinds) > _MOST_KINDS:
            raise InputError(
                f"--known: column {header!r} holds {len(kinds):,} different words "
                f"({listed(kinds, 3)}), and the limit is {_MOST_KINDS}"
            )
        usual = np.bincount(codes).argmax()
        return {
            f"{header} {kind}": 1.0 * (codes == k) for k, kind in enumerate(kinds) if k != usual
        }
    values = _figures(table, column)
    if np.isnan(values).all():
        raise InputError(f"--known: column {shown(header)} is empty")
    if selling.any() and np.isnan(values[selling]).mean() > _OFTEN_EMPTY:
        notes.warn(Gravity.GUESS, f"the empty cells of {header!r} were taken as 0")
        values = np.nan_to_num(values)
    return {f"log {header}": np.log(values)} if np.nanmin(values) > 0 else {header: values}
