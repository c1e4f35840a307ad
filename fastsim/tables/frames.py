"""The columns of a pandas DataFrame."""

import sys
from collections.abc import Hashable
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Number
from typing import Any

import numpy as np

from fastsim.tables.cells import Unreadable, cleaned
from fastsim.tables.table import Column, Indices, cell_text
from fastsim.tables.timeline import plain_kind
from fastsim.tables.timestamps import timestamp_cells

_PLAIN = (float, int, date, time, timedelta, dict, Number)  # a random lead time is a dict
_COLLECTION = Unreadable("the cell", "a collection", "give one value in each cell")


def is_frame(source: Any) -> bool:
    """Whether it is a DataFrame or a Series, or turns into one as those of Arrow and Polars do."""
    pd = sys.modules.get("pandas")
    return hasattr(source, "to_pandas") or bool(pd and isinstance(source, pd.DataFrame | pd.Series))


def frame_columns(frame: Any, notes: list[str]) -> tuple[list[Column], Indices]:
    """Return a frame's columns and row numbers. Its index counts unless it only numbers rows."""
    import pandas as pd

    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    if frame.ndim == 1:
        frame = frame.to_frame("demand" if frame.name is None else frame.name)
    labelled = list(frame.items())
    if any(frame.index.names) or not _numbers_rows(frame.index):
        levels = enumerate(frame.index.names)
        labelled[:0] = [
            (name or "", pd.Series(frame.index.get_level_values(level)))
            for level, name in levels
            if name not in frame.columns
        ]
    columns = []
    for header, series in labelled:
        label = header[-1] if isinstance(header, tuple) else header  # of a pivot table
        label = label.start_time if isinstance(label, pd.Period) else label
        columns.append(_column(cell_text(cleaned(label)), series, notes))
    return columns, np.arange(1, len(frame) + 1, dtype=np.int32)


def _numbers_rows(index: Any) -> bool:
    """Whether an index holds whole numbers other than periods such as 202401 or 20240131."""
    if index.dtype.kind not in "iu":
        return False
    numbers = index.dropna().to_numpy().astype(np.int64)
    if len(numbers) < 2 or numbers.min() < 1900_00:
        return True
    return plain_kind("number", numbers)[0] == "number"


def _column(header: str, series: Any, notes: list[str]) -> Column:
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    try:
        codes, distinct = pd.factorize(series)
        dated = isinstance(distinct, pd.DatetimeIndex)
        cells = timestamp_cells(header, distinct, notes) if dated else distinct.tolist()
    except (TypeError, ValueError, RuntimeError):  # cells that cannot be hashed or compared
        codes, cells = np.where(series.isna(), -1, np.arange(len(series))), series.tolist()
    if series.dtype.kind not in "iufM":
        cells = [_plain(cell) for cell in cells]
    column = Column(header, [*cells, ""], codes % (len(cells) + 1))
    column.keep(np.ones(len(series), bool))
    return column


def _plain(cell: Any) -> Any:
    """Convert a cell to a value that can be compared with text, which an array cannot."""
    if isinstance(cell, str):
        return cleaned(cell)
    if isinstance(cell, Decimal) and cell.is_finite():  # a database pads 101 to 101.0000000000
        return int(cell) if cell == cell.to_integral_value() else float(cell)
    if isinstance(cell, _PLAIN):
        return cell
    if isinstance(cell, bytes):  # some programs write Parquet's text without marking it as such
        return cleaned(cell.decode(errors="backslashreplace"))
    return cleaned(str(cell)) if isinstance(cell, Hashable) else _COLLECTION
