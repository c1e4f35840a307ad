"""Numbers as people write them. Which mark is the decimal one is read from the table itself."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, shown
from fastsim.tables.cells import Merged, Unreadable, require_readable
from fastsim.tables.shares import as_fractions
from fastsim.tables.table import Column, Table
from fastsim.tables.units import CURRENCY_SIGNS, CURRENCY_WORDS

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—"}

_SIGN = f"(?i:[{CURRENCY_SIGNS}]|{'|'.join(CURRENCY_WORDS.split())})"
_CURRENCY = re.compile(rf"^{_SIGN}\s?|\s?{_SIGN}$")
_TIDY = str.maketrans("−–\xa0\u202f\u2009’０１２３４５６７８９．，－％", "--   '0123456789.,-%")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<mark>[{grouping} '])(?:\d\d(?P=mark))*\d{{3}}(?:(?P=mark)\d{{3}})*"
    )
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    )


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_FROM_POINT = str.maketrans("", "", ", '")
_FROM_COMMA = str.maketrans(",", ".", ". '")

Witness = tuple[Column, int]  # a cell that can be read in one way only


def read_numbers(
    table: Table,
    columns: Sequence[Column],
    percent: Sequence[Column] = (),
    *,
    ratios: Sequence[Column] = (),
    settings: Sequence[Column] = (),
    beside: Sequence[Column] = (),
    lenient: bool = False,
) -> list[Floats]:
    """Each column's values, with NaN where one is missing.

    Those in `percent` may have a % sign, and `ratios` are those of them that can be above 100%.
    In these and in `settings`, a merged cell holds for each row. The rest are quantities.
    Columns of numbers that stand `beside` these help to tell the decimal mark. A cell that is no
    number is an error, or infinite if `lenient`.
    """
    readings = [_both_ways(table, column, column in percent, lenient) for column in columns]
    witnesses: dict[str, Witness] = {}
    for column in beside:
        witnesses = _witnesses(column, _both_ways(table, column, True, lenient)) | witnesses
    for column, both in zip(columns, readings, strict=True):
        witnesses = _witnesses(column, both) | witnesses
    values = []
    for column, both in zip(columns, readings, strict=True):
        mark = _decimal_mark(table, column, both, witnesses)
        distinct = both[:, ".,".index(mark)]
        if column in percent:
            distinct = as_fractions(table, column, distinct, column in ratios)
        elif table.delimiter is None and column not in settings:
            _refuse_merged(column, distinct)
        values.append(distinct[column.codes])
    return values


def optional(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def drop_currency(column: Column) -> None:
    """Strip the currency sign from a column of money, if it is all in one currency."""
    texts = (cell for cell in column.cells if isinstance(cell, str))
    if len({sign.strip() for text in texts for sign in _CURRENCY.findall(text)}) == 1:
        column.cells = [_CURRENCY.sub("", c) if isinstance(c, str) else c for c in column.cells]


def _refuse_merged(column: Column, values: Floats) -> None:
    for code, cell in enumerate(column.cells):
        if isinstance(cell, Merged) and 0 < abs(values[code]) < math.inf:
            raise InputError(
                f"column {column.header!r}: the cells {cell.span} are merged, so {values[code]:g} "
                "could be their sum or the figure of each; unmerge them and fill in each"
            )


def _both_ways(table: Table, column: Column, percent: bool, lenient: bool) -> Floats:
    if "%" in column.header and not percent:
        raise InputError(f"column {column.header!r} must be in units, not in percent")
    both = np.empty((len(column.cells), 2))
    for code, cell in enumerate(column.cells):
        both[code] = read_number(cell, percent) or math.inf
    faulty = np.isinf(both).any(axis=1)
    if faulty.any() and not lenient:
        require_readable(table, [column])
        code = int(faulty.argmax())
        raise InputError(f"{table.place(column, code)}: {not_a_number(column.cells[code])}")
    both[faulty] = math.inf
    return both


def not_a_number(cell: Any) -> str:
    return cell.message if isinstance(cell, Unreadable) else f"{shown(cell)} is not a number"


def read_number(cell: Any, percent: bool) -> tuple[float, float] | None:
    """Return a cell's value with a decimal point and with a decimal comma, unless it is none."""
    if isinstance(cell, str):
        if cell.isdecimal() and not percent:
            return float(cell), float(cell)
        if cell.casefold() in MISSING:
            return math.nan, math.nan
        text = cell if cell.isascii() else cell.translate(_TIDY)
        if percent and text.endswith("%"):
            text = text[:-1].rstrip()
        if text[:1] + text[-1:] == "()" or text.endswith("-"):  # negative, to an accountant
            text = "-" + text.strip("()").removesuffix("-")
        point = float(text.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(text) else math.nan
        comma = float(text.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(text) else math.nan
        if math.isnan(point) and math.isnan(comma):
            return None
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        point = comma = float(cell)
    else:
        return None
    return point, comma


def _witnesses(column: Column, both: Floats) -> dict[str, Witness]:
    point, comma = ~np.isnan(both.T)
    only = {".": point & ~comma, ",": comma & ~point}
    return {mark: (column, int(cells.argmax())) for mark, cells in only.items() if cells.any()}


def _decimal_mark(table: Table, column: Column, both: Floats, others: dict[str, Witness]) -> str:
    def cite(witness: Witness) -> str:
        return f"{table.place(*witness)}: {shown(witness[0].cells[witness[1]])}"

    own = _witnesses(column, both)
    if table.decimal:
        for mark in own.keys() - {table.decimal}:
            raise InputError(f"{cite(own[mark])} is not a number with decimal '{table.decimal}'")
        return table.decimal
    if len(own) > 1:
        raise InputError(
            f"decimal points and commas are mixed ({cite(own['.'])}, and {cite(own[','])})"
        )
    if own or len(others) == 1:
        return next(iter(own or others))
    unsure = np.flatnonzero((both[:, 0] < both[:, 1]) | (both[:, 0] > both[:, 1]))
    if table.delimiter == "," and not others:  # such a file has decimal points
        unsure = unsure[["," in column.cells[code] for code in unsure]]
    if len(unsure):
        point, comma = both[unsure[0]]
        raise InputError(
            f"{cite((column, unsure[0]))} could be {point:g} or {comma:g}; "
            "settle it with --decimal point or --decimal comma"
        )
    return "."
