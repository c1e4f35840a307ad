"""Yes and no, as people type them and as spreadsheets save them."""

from typing import Any

from fastsim.base.errors import InputError, shown
from fastsim.tables.cells import require_readable
from fastsim.tables.numbers import MISSING
from fastsim.tables.table import Column, Table, cell_text

# A spreadsheet saves TRUE and FALSE in the language of its user.
_YES = "true t yes y on x ✓ ✔ 1 wahr waar vrai verdadero vero verdadeiro ja j oui si sí sì sim"
_NO = "false f no n off 0 falsch onwaar faux falso nein nee nej non não"
_MEANINGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)


def read_switches(table: Table, column: Column) -> list[bool | None]:
    """Return each row's yes or no, with None where the cell is empty."""
    require_readable(table, [column])
    words = [_word(cell) for cell in column.cells]
    for code, word in enumerate(words):
        if word not in _MEANINGS and word not in MISSING:
            raise InputError(
                f"{table.place(column, code)}: {shown(column.cells[code])} is neither yes nor no"
            )
    return [_MEANINGS.get(words[code]) for code in column.codes.tolist()]


def meaning(cell: Any) -> bool | None:
    """Return whether a cell says yes, or None if it says neither yes nor no."""
    return _MEANINGS.get(_word(cell))


def _word(cell: Any) -> str:
    word = cell_text(cell).casefold()
    whole, _, decimals = word.replace(",", ".").partition(".")
    return whole if whole.isdecimal() and not decimals.strip("0") else word
