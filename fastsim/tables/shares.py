"""The scale of a column of shares or ratios: whether a bare 1.5 in it is 1.5% or 150%."""

import re
from decimal import Decimal

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, shown
from fastsim.tables.cells import Percentage
from fastsim.tables.table import Column, Table, cell_text

_PERCENT = re.compile(r"[%％]|(?<![a-z])(?:pct|p[eo]u?r ?c[ei]|pro[czs]ent)", re.IGNORECASE)
_USUAL_RATIO = 5  # few are above 500%, and few columns stay below 5%
_USUAL_TARGET = 0.5


def says_percent(header: str) -> bool:
    return bool(_PERCENT.search(header))


def as_fractions(table: Table, column: Column, values: Floats, may_exceed_one: bool) -> Floats:
    """Convert the number in each distinct cell to a fraction. Those without % share a scale."""
    signed = np.array([isinstance(c, str) and c.endswith(("%", "％")) for c in column.cells])
    marked = signed | [isinstance(cell, Percentage) for cell in column.cells]
    bare = ~marked & (values > 0)
    small, large = bare & (values <= 1), bare & (values > 1)

    def ambiguous(cells: np.ndarray) -> InputError:
        code = int(cells.argmax())
        return InputError(
            f"{table.place(column, code)}: {shown(cell_text(column.cells[code]))} could be "
            f"{values[code]:g}% or {100 * values[code]:g}%; write each value with a % sign, "
            "or all as fractions under a header without one"
        )

    hundredths = signed
    if not says_percent(column.header):
        if may_exceed_one and (extreme := bare & (values > 2 * _USUAL_RATIO)).any():
            if marked.any():
                raise ambiguous(extreme)
            code = int(extreme.argmax())
            table.notes.append(
                f"{table.place(column, code)}: {values[code]:g} was read as "
                f"{100 * values[code]:g}%; if the column is in percent, put % in its header"
            )
    elif large.any():
        hundredths = signed | large
        if may_exceed_one and values[large].max() < _USUAL_RATIO:
            raise ambiguous(large)
        if small.any():
            # 95 beside 0.9 can only be two ways to write a target.
            alike = min(values[small].min(), values[large].min() / 100) >= _USUAL_TARGET
            if may_exceed_one or not alike:
                raise ambiguous(small)
            table.notes.append(
                f"column {column.header!r} mixes percentages with fractions, such as "
                f"{values[small][0]:g}, which was read as {100 * values[small][0]:g}%"
            )
    fractions = values.copy()
    fractions[hundredths] = [float(Decimal(repr(v)) / 100) for v in values[hundredths].tolist()]
    return fractions
