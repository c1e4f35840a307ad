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
    _, first, which = np.unique(sums, return_index=True, return_inverse=True)
    telling = []
    for column in columns:
        names = column.among(rows)
        mixed = column.are_units and len({_unit(name) for name in names if name}) > 1
        if mixed or (len(names) > 1 and are_unlike(column.header, names)):
            kind = "in several units" if mixed else "of several kinds"
            raise question(
                f"by column {column.header!r} the rows are {kind} ({listed(names)}), which cannot "
                "be added up as they stand",
                [
                    *["quantities in one unit"] * mixed,
                    *map(column.where, names[:5]),
                    "one --where for each value that counts",
                ],
            )
        labels = column.by_row[rows]
        if (labels != labels[first][which]).any():
            telling.append((column, names))
    if not telling:
        return []
    # A column with few values says what kind a row is. One with many only numbers the rows.
    telling.sort(key=lambda pair: len(pair[1]))
    told = ", ".join(f"{c.header!r} ({listed(names, 3)})" for c, names in telling[:_MOST_NAMED])
    column, names = telling[0]
    rest = " and other columns" * (len(telling) > _MOST_NAMED)
    return [
        f"rows that differ in {told}{rest} were added up; to take only some, use an option such "
        f"as {column.where(names[0])}"
    ]


def _unit(name: str) -> object:
    """What a cell in a column of units stands for. "EA" and "Each" are the same."""
    return (*units_in(name), *filter(str.isdecimal, name)) or name.casefold()
