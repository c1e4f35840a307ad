"""The rule on sums: rows that a column tells apart are not added up in silence."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from fastsim.base.errors import listed
from fastsim.tables.questions import flag, question
from fastsim.tables.table import Column, Indices
from fastsim.tables.units import holds_units, units_in

_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Labels:
    """A column that has no role, and that may say what kind of thing each row is."""

    header: str
    names: list[str]
    by_row: Indices  # for each row, its place in `names`
    are_units: bool

    @classmethod
    def of(cls, column: Column) -> "Labels":
        return cls(column.header, *column.numbered(), holds_units(column))

    def among(self, rows: Indices) -> list[str]:
        return [self.names[k] for k in np.unique(self.by_row[rows]).tolist()]

    def where(self, name: str) -> str:
        return flag("where", f"{self.header}={name}")


def check_sums(
    columns: Iterable[Labels],
    rows: Indices,
    sums: Indices,
    are_unlike: Callable[[str, list[str]], bool] = lambda header, names: False,
) -> list[str]:
    """Return a note if one of `columns` differs among rows that are added up.

    `rows` are those of one thing, such as an item, and `sums` has for each the number of the sum
    that it goes to. A question is raised if the rows are in several units, or if `are_unlike` says
    of a header and its values that they must not be mixed. Leave out the columns that `--where`
    names, since the user has then said which values belong together.
    """
    telling = []
    for column in columns:
        names = column.among(rows)
        mixed = column.are_units and len({_unit(name) for name in names if name}) > 1
        if mixed or (len(names) > 1 and are_unlike(column.header, names)):
            kinds = f"{'in several units' if mixed else 'of several kinds'} ({listed(names)})"
            answers = ["quantities in one unit"] * mixed + [*map(column.where, names[:5])]
            doubt = f"by column {column.header!r} the rows are {kinds}, and cannot just be added up"
            which = "name of the same unit" if mixed else "value that counts"
            raise question(doubt, [*answers, f"one --where for each {which}"])
        pairs = sums.astype(np.int64) * len(column.names) + column.by_row[rows]
        if len(names) > 1 and len(np.unique(pairs)) > len(np.unique(sums)):
            telling.append((column, names))
    # A column with few values says what kind a row is. One with many only numbers the rows.
    telling = sorted(telling, key=lambda pair: len(pair[1]))[:_MOST_NAMED]
    told = ", ".join(f"{column.header!r} ({listed(names, 3)})" for column, names in telling)
    advice = [f"use an option such as {column.where(names[0])}" for column, names in telling[:1]]
    return [f"rows that differ in {told} were added up; to take only some, {a}" for a in advice]


def _unit(name: str) -> object:
    """What a cell in a column of units stands for. "EA" and "Each" are the same."""
    return (*units_in(name), *filter(str.isdecimal, name)) or name.casefold()
