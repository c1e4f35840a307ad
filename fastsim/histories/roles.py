"""Which way a table of sales runs, and which column is which."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, listed
from fastsim.histories import label_columns, period_column
from fastsim.histories.across_columns import period_columns, runs_across
from fastsim.histories.choices import NO_COLUMN, ROLES, Layout
from fastsim.histories.evidence import Evidence, combinations, examine, fills_grid
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.quantity_column import doubt_steady_quantity, find_quantity, named_quantity
from fastsim.histories.side_columns import side_columns
from fastsim.histories.wide_columns import WIDE, is_wide, location_columns
from fastsim.tables.headers import column_named
from fastsim.tables.questions import question
from fastsim.tables.table import Column, Indices, Table, row_groups

_IF_NONE = {
    "period": "if each row is the next period",
    "quantity": "if each row is one unit",
    "location": "to add up the rows of a period",
}


@dataclass(frozen=True)
class Roles:
    """A table's layout, and the role of each column.

    The headers of a wide table are its locations, and those of one that runs across its periods.
    """

    shape: str
    columns: dict[str, Column]  # by role: period, month, year, location, item
    quantities: list[Column]
    labels: list[Column]  # those without a role that may say what kind of row each is

    def row_groups(self, *roles: str) -> Indices:
        """For each row, a number that it shares with the rows that agree in these roles."""
        columns = [self.columns[role] for role in roles if role in self.columns]
        groups = row_groups((c.numbered()[1], len(c.cells)) for c in columns)
        return np.broadcast_to(groups, len(self.quantities[0].codes))


def find_period(table: Table, layout: Layout, notes: Notes, needed: bool) -> Column | None:
    """Return the column of periods, or None if they run across.

    A table that does without a column of periods or of quantities gets one, headed NO_COLUMN.
    """
    if layout.declines("quantity") and NO_COLUMN not in table.headers:
        table.columns.append(Column(NO_COLUMN, [1], np.zeros(len(table), np.int8)))
    if layout.declines("period") and NO_COLUMN not in table.headers:
        return _number_rows(table)
    search = _Search(table, layout, notes, [])
    if period := search.found.get("period"):
        return period.column
    if layout.shape == "across":
        return None
    free = search.unclaimed
    period = period_column.named_or_dated(free, notes)
    if not needed and search.headers_are_locations:
        period = period or period_column.counted([c for c in free[:1] if not c.header])
        return period.column if period else _number_rows(table)
    period = period or period_column.counted(free)
    may_run_across = not (layout.shape or layout.quantity or search.headers_are_locations)
    if may_run_across and runs_across([*search.found.values(), *search.free], period):
        return None
    if period is None:
        raise _unknown_column(table, "period")
    if period.header and not period.hint.role and not period.is_dated:
        notes.warn(Gravity.GUESS, f"column {period.header!r} was taken as the periods")
    return period.column


def find_roles(
    table: Table, period: Column | None, layout: Layout, notes: Notes, settled: list[Column]
) -> Roles:
    """Give each column its role. The user has said which values of the `settled` ones count."""
    search = _Search(table, layout, notes, settled)
    if period is None:
        return search.across()
    if search.lacks("period"):
        search.assign("period", period)
    return search.down()


def _number_rows(table: Table) -> Column:
    table.columns.append(Column(NO_COLUMN, [*range(1, len(table) + 1)], np.arange(len(table))))
    return table.columns[-1]


def _unknown_column(table: Table, role: str) -> InputError:
    headers = listed((header for header in table.headers if header != NO_COLUMN), 10)
    none = [f"--{role}-column {NO_COLUMN} {_IF_NONE[role]}"] if role in _IF_NONE else []
    doubt = f"cannot tell which column has the {role}, of {headers}"
    return question(doubt, [f"--{role}-column HEADER", *none])


class _Search:
    """Gives the columns their roles one by one, from the surest evidence to the weakest."""

    def __init__(self, table: Table, layout: Layout, notes: Notes, settled: list[Column]) -> None:
        self.table, self.layout, self.notes, self.settled = table, layout, notes, settled
        sides = side_columns(table, layout).values()
        self.free = [found for found in examine(table) if found.column not in sides]
        self.found = dict[str, Evidence]()
        for role in ROLES:
            name = getattr(layout, role)
            if name is not None and (role in ("period", "quantity") or not layout.declines(role)):
                self.assign(role, column_named(table, f"--{role}-column", str(name)))
        idle = [c for c in self.free if c.column in settled and not c.hint.role and c.distinct == 1]
        self.free = [c for c in self.free if c not in idle]
        present = {header.casefold() for header in table.headers}
        wanted = [name.casefold() in present for name in layout.known_locations]
        self.headers_are_locations = "location" not in self.found and 2 * sum(wanted) > len(wanted)

    def assign(self, role: str, column: Column) -> None:
        if not (free := [c for c in self.free if c.column is column]):
            raise InputError(f"column {column.header!r} is named for two roles")
        self.found[role] = free[0]
        self.free.remove(free[0])

    def seek(self, role: str, find: Callable[..., Evidence | None], *arguments: Any) -> None:
        if self.lacks(role) and (found := find(*arguments)):
            self.assign(role, found.column)

    def lacks(self, role: str) -> bool:
        return role not in self.found and not self.layout.declines(role)

    def keys(self, *roles: str) -> list[Evidence]:
        return [self.found[r] for r in ("period", "month", "year", *roles) if r in self.found]

    @property
    def unclaimed(self) -> list[Evidence]:
        return [c for c in self.free if c.header.casefold() not in self.layout.locations]

    def guess_item(self, columns: list[Evidence], quantity: Evidence | None = None) -> None:
        columns = [c for c in columns if c in self.free and c.column not in self.settled]
        if keys := self.keys("location"):
            self.seek("item", label_columns.guessed_item, columns, keys, quantity, self.layout)

    def down(self) -> Roles:
        if (period := self.found["period"]).header != NO_COLUMN:
            self.seek("year", period_column.year_column, period, self.unclaimed)
        if "year" in self.found:
            self.seek("month", period_column.month_column, period, self.unclaimed)
        self.seek("item", label_columns.named_item, self.unclaimed, self.layout)
        if self.layout.shape or not self.lacks("location") or "quantity" in self.found:
            return self.wide() if self.layout.shape == "wide" else self.long()
        wide = self.headers_are_locations or is_wide(self.free, self.keys("item"))
        return self.wide() if wide else self.long()

    def wide(self) -> Roles:
        self.guess_item([c for c in self.unclaimed if not c.is_numeric or c.hint.role == "item"])
        period, item = self.found["period"], self.found.get("item")
        guessed = self.layout.period is None and period.header != NO_COLUMN
        if item and item.distinct > 1 and period.is_index and guessed:
            raise _unknown_column(self.table, "period")  # items would share their periods
        columns = location_columns(self.free, period, self.layout, self.notes)
        judged = {*self.notes.rejected, *(column.header for column in columns)}
        self.free = [c for c in self.free if c.header not in judged]
        return self._roles("wide", columns)

    def long(self) -> Roles:
        self.seek("location", label_columns.named_location, self.free, self.layout)
        self.seek("quantity", named_quantity, self.free)
        figures = [c for c in self.free if c.is_numeric and not c.is_index]
        figures = [c for c in figures if c.hint.role in ("", "units", "sales")]
        labels = [c for c in self.free if figures != [c] or "quantity" in self.found]
        self.seek("location", label_columns.guessed_location, labels, self.keys("item"), self.notes)
        if self.lacks("quantity"):
            self.guess_item(labels)  # numbered items are no quantity
        keys = self.keys("location", "item")
        located = self.layout.location or any(c.hint.role == "location" for c in keys)
        self.seek("quantity", find_quantity, self.free, keys, self.notes, *[WIDE] * (not located))
        if (quantity := self.found.pop("quantity", None)) is None:
            raise _unknown_column(self.table, "quantity")
        self.guess_item(self.free, quantity)
        if self.layout.quantity is None:
            doubt_steady_quantity(quantity, self.free, self.keys("location", "item"), self.notes)
        if self.lacks("location") and quantity.header != NO_COLUMN:
            # Repeated periods may be order lines, or locations that were not recognised.
            rows, periods = len(self.table), combinations(self.keys("item"))
            names = [c for c in self.free if c.hint.role in ("", "location") and c.is_label]
            names += [c for c in self.free if c.hint.role == "id" and fills_grid(c, keys)]
            if rows > 1.1 * periods and (any(c.distinct > 1 for c in names) or rows % periods == 0):
                raise _unknown_column(self.table, "location")
        return self._roles("long", [quantity])

    def across(self) -> Roles:
        if not (periods := period_columns(self.free)):
            raise InputError(f"no header is a period: {listed(self.table.headers, 10)}")
        before, taken = self.free[: self.free.index(periods[0])], {*periods}
        self.free = [c for c in self.free if c not in taken]
        self.seek("year", period_column.year_column, None, self.free)
        self.seek("item", label_columns.named_item, self.free, self.layout)
        self.seek("location", label_columns.named_location, self.free, self.layout)
        leading = [c for c in self.free if c in before or not c.is_numeric]
        texts = [c for c in leading if not c.is_numeric]
        self.seek("location", label_columns.guessed_location, texts, self.keys("item"), self.notes)
        named = [c for c in leading if not c.is_unnamed or not c.is_index] or leading
        self.seek("location", next, (c for c in named if c.is_complete), None)
        if self.lacks("location") and combinations(self.keys("item")) < len(self.table):
            raise _unknown_column(self.table, "location")
        self.guess_item(leading)
        return self._roles("across", periods)

    def _roles(self, shape: str, quantities: list[Evidence]) -> Roles:
        if self.layout.known_item is not None and "item" not in self.found:
            raise _unknown_column(self.table, "item")
        if not quantities:
            raise _unknown_column(self.table, "quantity")
        unused = f"column{'s' * (len(self.free) > 1)} {listed((c.header for c in self.free), 30)}"
        self.notes.left_out += [(unused, "not needed")] * bool(self.free)
        labels = [c.column for c in self.free if label_columns.may_sort_rows(c)]
        columns = {role: found.column for role, found in self.found.items()}
        labels = [column for column in labels if column not in self.settled]
        return Roles(shape, columns, [c.column for c in quantities], labels)
