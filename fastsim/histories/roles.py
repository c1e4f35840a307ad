"""Which way a table of sales runs, and which column is which."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from fastsim.base.errors import InputError, listed, shown
from fastsim.histories import period_column
from fastsim.histories.across_columns import period_columns, runs_across
from fastsim.histories.choices import NO_COLUMN, ROLES, Layout
from fastsim.histories.evidence import Evidence, combinations, examine, headers, tell_rows_apart
from fastsim.histories.label_columns import (
    completes,
    fills_grid,
    guessed_item,
    guessed_location,
    named_item,
    named_location,
)
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.quantity_column import find_quantity, named_quantity
from fastsim.histories.wide_columns import location_columns
from fastsim.histories.words import USUAL
from fastsim.tables.headers import columns_named
from fastsim.tables.questions import flag, question
from fastsim.tables.table import Column, Table

_MOST_REPEATS_WHEN_WIDE = 0.2
_LOCATION, _WIDE = "--location-column HEADER", "--layout wide"
_MOST_CODES = 50  # different numbers in a column that sorts rows into kinds


@dataclass(frozen=True)
class Roles:
    """A table's layout, and the role of each column.

    The headers of a wide table are its locations, and those of one that runs across its periods.
    """

    shape: str
    columns: dict[str, Column]  # by role: period, month, year, location, item
    quantities: list[Column]
    labels: list[Column]  # those without a role that may say what kind of row each is


def find_period(table: Table, layout: Layout, notes: Notes, needed: bool) -> Column | None:
    """Return the column of periods, or None if they run across.

    A table that does without a column of periods or of quantities gets one, headed NO_COLUMN.
    """
    if layout.declines("quantity") and not columns_named(table, NO_COLUMN):
        table.columns.append(Column(NO_COLUMN, [1], np.zeros(len(table), np.int8)))
    if layout.declines("period") and not columns_named(table, NO_COLUMN):
        return _number_rows(table)
    search = _Search(table, layout, notes, [])
    if period := search.found.get("period"):
        return period.column
    if layout.shape == "across":
        return None
    free = search.unclaimed
    period = period_column.named_or_dated(free, notes)
    if not needed and search.has_locations_as_headers:
        period = period or period_column.counted([c for c in free[:1] if not c.header])
        return period.column if period else _number_rows(table)
    period = period or period_column.counted(free)
    may_run_across = not (layout.shape or layout.quantity or search.has_locations_as_headers)
    if may_run_across and runs_across([*search.found.values(), *search.free], period):
        return None
    if period is None:
        raise _unknown_column(table, "period", "if each row is the next period")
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
    search.assign("period", next(c for c in search.all if c.column is period))
    return search.down()


def _number_rows(table: Table) -> Column:
    table.columns.append(Column(NO_COLUMN, [*range(1, len(table) + 1)], np.arange(len(table))))
    return table.columns[-1]


def _unknown_column(table: Table, role: str, if_none: str = "") -> InputError:
    headers = listed((header for header in table.headers if header != NO_COLUMN), 10)
    answers = [
        f"--{role}-column HEADER",
        *[f"--{role}-column {NO_COLUMN} {if_none}"] * bool(if_none),
    ]
    return question(f"cannot tell which column has the {role}, of {headers}", answers)


class _Search:
    """Gives the columns their roles one by one, from the surest evidence to the weakest."""

    def __init__(self, table: Table, layout: Layout, notes: Notes, settled: list[Column]) -> None:
        self.table, self.layout, self.notes, self.settled = table, layout, notes, settled
        self.all = examine(table)
        self.free = [*self.all]
        self.found: dict[str, Evidence] = {}
        for role in ROLES:
            if (name := getattr(layout, role)) is not None:
                self._assign_named(role, str(name))
        self.free = [
            c for c in self.free if c.column not in settled or c.hint.role or c.distinct > 1
        ]
        present = {header.casefold() for header in table.headers}
        wanted = [name.casefold() in present for name in layout.known_locations]
        self.has_locations_as_headers = "location" not in self.found and 2 * sum(wanted) > len(
            wanted
        )

    def _assign_named(self, role: str, name: str) -> None:
        matching = [c for c in self.free if c.column in columns_named(self.table, name)]
        if self.layout.declines(role) and role not in ("period", "quantity"):
            return
        if len(matching) != 1:
            raise InputError(
                f"--{role}-column {shown(name)} must match one header without another role, of "
                f"{listed(self.table.headers, 10)}"
            )
        self.assign(role, matching[0])

    def assign(self, role: str, column: Evidence | None) -> None:
        if column is not None:
            self.found[role] = column
            self.free = [c for c in self.free if c is not column]

    def lacks(self, role: str) -> bool:
        return role not in self.found and not self.layout.declines(role)

    def keys(self, *roles: str) -> list[Evidence]:
        return [self.found[r] for r in ("period", "month", "year", *roles) if r in self.found]

    @property
    def unclaimed(self) -> list[Evidence]:
        return [c for c in self.free if not self.layout.is_location(c.header)]

    def guess_item(self, columns: list[Evidence], quantity: Evidence | None = None) -> None:
        if self.lacks("item") and (keys := self.keys("location")):
            columns = [c for c in columns if c in self.free and c.column not in self.settled]
            self.assign("item", guessed_item(columns, keys, quantity, self.layout))

    def down(self) -> Roles:
        period = self.found["period"]
        if self.lacks("year") and period.header != NO_COLUMN:
            self.assign("year", period_column.year_column(period, self.unclaimed))
        if "year" in self.found:
            self.assign("month", period_column.month_column(period, self.unclaimed))
        if self.lacks("item"):
            self.assign("item", named_item(self.unclaimed, self.layout))
        shape = self.layout.shape or ("wide" if self._is_wide() else "long")
        return self.wide() if shape == "wide" else self.long()

    def _is_wide(self) -> bool:
        if not self.lacks("location") or "quantity" in self.found:
            return False
        if self.has_locations_as_headers:
            return True
        figures = [c for c in self.free if c.is_numeric and not c.is_index]
        measured = [c for c in figures if c.hint.means("units", "sales")]
        rows, period, keys = len(self.table), self.found["period"], self.keys("item")
        once = combinations(keys) >= (1 - _MOST_REPEATS_WHEN_WIDE) * rows - 1
        texts = [c for c in self.free if not c.is_numeric and not c.is_dated and c.is_complete]
        counted = any(c.hint.role == "units" for c in figures)
        for column in (c for c in self.free if c.hint.role == "location"):
            # Beside "Online", a column "Shop" with another figure in most rows is a location.
            few = column.distinct <= (1 if len(figures) > 2 and not counted else max(rows / 4, 3))
            stated = column.hint.means("location") or column in texts
            if stated and (measured or few or not once or not column.is_numeric):
                return False
            if (
                few
                and counted
                and not any(c.hint.role == "location" for c in {*figures} - {column})
            ):
                return False
        if not once:  # with nothing to tell them apart, the rows of a period are repeats
            codes = [c for c in figures if c.is_whole and c.distinct <= rows / 2]
            repeats = not period.is_dated or rows < 2.5 * combinations(keys)
            apart = texts or measured or any(fills_grid(c, keys) for c in codes)
            return len(figures) > 1 and repeats and not apart
        # What is the same for all items on a day is its weather or the like, and no store.
        own = [c for c in figures if c.distinct > 1 and not c.describes(period)]
        if len(own) == 1 and len(figures) > (1 if own[0].hint.role == "money" else 2):
            return not any(c.distinct > 1 for c in {*figures} - {*own})
        others = [c for c in figures if c.hint.role in ("", "location") and not c.is_switch]
        if measured and len(figures) > 1:
            if others and (len(others) == 1 or any(c.hint.strength == USUAL for c in measured)):
                raise question(
                    f"{measured[0].header!r} may be the quantity of one location, or a location "
                    f"like {others[0].header!r}",
                    [_LOCATION, flag("quantity-column", measured[0].header), _WIDE],
                )
            return bool(others)  # "Total sales" beside the stores
        numbered = not period.is_dated and not period.hint.means("period")
        names = [c for c in texts if 1 < c.distinct <= rows / 3 and c.hint.role in ("", "id")]
        if numbered and rows >= 12 and len(figures) <= 8:  # then the periods may be an index
            grids = (pair for pair in permutations(figures, 2) if completes(pair[0], pair[1:], 0.7))
            names += [one for one, other in grids if 1 < one.distinct <= other.distinct]
        if names and (len(figures) == 1 or numbered):
            raise question(
                f"{names[0].header!r} may hold the locations, or something else",
                [flag("location-column", names[0].header), _WIDE],
            )
        return True

    def wide(self) -> Roles:
        self.guess_item([c for c in self.unclaimed if not c.is_numeric or c.hint.role == "item"])
        period, item = self.found["period"], self.found.get("item")
        guessed = self.layout.period is None and period.header != NO_COLUMN
        if item and item.distinct > 1 and period.is_index and guessed:
            raise _unknown_column(self.table, "period")  # items would share their periods
        columns = location_columns(self.free, period, self.layout, self.notes)
        self.free = [
            c for c in self.free if c not in columns and c.header not in self.notes.rejected
        ]
        return self._roles("wide", columns)

    def long(self) -> Roles:
        if self.lacks("location"):
            self.assign("location", named_location(self.free, self.layout))
        if self.lacks("quantity"):
            self.assign("quantity", named_quantity(self.free))
        figures = [c for c in self.free if c.is_numeric and not c.is_index]
        figures = [c for c in figures if c.hint.role in ("", "units", "sales")]
        needed = figures if self.lacks("quantity") and len(figures) == 1 else []
        labels = [c for c in self.free if c not in needed]
        if self.lacks("location"):
            self.assign("location", guessed_location(labels, self.keys("item"), self.notes))
        if self.lacks("quantity"):
            self.guess_item(labels)  # numbered items are no quantity
            location, keys = self.found.get("location"), self.keys("location", "item")
            answers = [_WIDE] * (
                self.layout.location is None and not (location and location.hint.role)
            )
            self.assign("quantity", find_quantity(self.free, keys, self.notes, *answers))
        if self.lacks("quantity"):
            raise _unknown_column(self.table, "quantity", "if each row is one unit")
        self.guess_item(self.free, self.found["quantity"])
        if self.lacks("location") and not self.layout.declines("quantity"):
            self._check_one_location()
        return self._roles("long", [self.found.pop("quantity")])

    def _check_one_location(self) -> None:
        """Refuse repeated periods, which may be order lines or locations without a column."""
        rows, periods = len(self.table), combinations(self.keys("item"))
        names = [c for c in self.free if c.hint.role in ("", "location") and c.distinct > 1]
        if rows > 1.1 * periods and (any(c.is_label for c in names) or rows % periods == 0):
            raise question(
                "periods come more than once, but cannot tell which column has the location",
                [_LOCATION, f"--location-column {NO_COLUMN} to add them up"],
            )

    def across(self) -> Roles:
        if not (periods := period_columns(self.free)):
            raise InputError(f"no header is a period: {listed(self.table.headers, 10)}")
        before, taken = self.free[: self.free.index(periods[0])], {*periods}
        self.free = [c for c in self.free if c not in taken]
        if self.lacks("year"):
            self.assign("year", period_column.year_column(None, self.free))
        if self.lacks("item"):
            self.assign("item", named_item(self.free, self.layout))
        if self.lacks("location"):
            self.assign("location", named_location(self.free, self.layout))
        leading = [c for c in self.free if c in before or not c.is_numeric]
        if self.lacks("location"):
            texts = [c for c in leading if not c.is_numeric]
            guess = guessed_location(texts, self.keys("item"), self.notes) if texts else None
            named = [c for c in leading if not c.is_unnamed or not c.is_index] or leading
            self.assign("location", guess or next((c for c in named if c.is_complete), None))
        if self.lacks("location") and not (
            "item" in self.found and tell_rows_apart(self.keys("item"))
        ):
            raise _unknown_column(self.table, "location", "to add the rows up")
        self.guess_item(leading)
        return self._roles("across", periods)

    def _roles(self, shape: str, quantities: list[Evidence]) -> Roles:
        if self.layout.known_item is not None and "item" not in self.found:
            raise _unknown_column(self.table, "item")
        if not quantities:
            raise _unknown_column(self.table, "quantity", "if each row is one unit")
        if self.free:
            unused = f"column{'s' * (len(self.free) > 1)} {listed(headers(self.free), 30)}"
            self.notes.left_out.append((unused, "not needed"))
        labels = [
            c.column
            for c in self.free
            if c.is_label
            and c.column not in self.settled
            and (c.distinct <= _MOST_CODES or not c.is_numeric)
            and c.distinct <= max(len(self.table) / 2, 2)
            and (c.hint.role in ("", "id", "item", "location") or not c.is_numeric)
        ]
        columns = {role: found.column for role, found in self.found.items()}
        return Roles(shape, columns, [c.column for c in quantities], labels)
