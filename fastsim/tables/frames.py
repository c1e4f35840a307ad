"""The columns of a pandas DataFrame."""

import sys
from collections.abc import Hashable
from datetime import date, time, timedelta
from numbers import Number
from typing import Any

import numpy as np

from fastsim.tables.cells import Unreadable, cleaned
from fastsim.tables.table import Column, Indices, cell_text

_PLAIN = (float, int, date, time, timedelta, dict, Number)  # a random lead time is a dict
_COLLECTION = Unreadable("the cell", "a collection", "give one value in each cell")


def is_frame(source: Any) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def frame_columns(frame: Any) -> tuple[list[Column], Indices]:
    """Return a frame's columns and row numbers. Its index counts unless it only numbers rows."""
    import pandas as pd

    labelled = list(frame.items())
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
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
        columns.append(_column(cell_text(cleaned(label)), series))
    return columns, np.arange(1, len(frame) + 1, dtype=np.int32)


def _column(header: str, series: Any) -> Column:
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    try:
        codes, distinct = pd.factorize(series)
        cells = distinct.tolist()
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
    if isinstance(cell, _PLAIN):
        return cell
    if isinstance(cell, bytes):  # some programs write Parquet's text without marking it as such
        return cleaned(cell.decode(errors="backslashreplace"))
    return cleaned(str(cell)) if isinstance(cell, Hashable) else _COLLECTION
