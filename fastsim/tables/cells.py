"""Cells that need more than their value: cleaned text, and what a reader knows about a cell."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fastsim.base.errors import InputError
from fastsim.tables.table import Column, Table

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True, slots=True)
class Unreadable:
    """Stands for a cell that has no usable value. It is an error only in a column that is used."""

    name: str
    kind: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})"

    @property
    def message(self) -> str:
        return f"{self.name} is {self.kind}; {self.remedy}"


class Percentage(float):
    """A number that its workbook shows with a % sign, so that 1.5 is 150%."""


class Merged:
    """A value that was copied to all the cells of `span`."""

    span: str


class MergedNumber(Merged, float):
    pass


class MergedText(Merged, str):
    pass


def cleaned(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    if cell.startswith('="') and cell.endswith('"'):  # how exports protect leading zeros
        cell = cell[2:-1]
    return cell.strip() if cell.isprintable() else " ".join(cell.split())


def require_readable(table: Table, columns: Iterable[Column]) -> None:
    for column in columns:
        for code, cell in enumerate(column.cells):
            if isinstance(cell, Unreadable):
                raise InputError(f"{table.place(column, code)}: {cell.message}")
