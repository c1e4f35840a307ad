"""Which way a table of sales runs, and which column is which."""

from dataclasses import dataclass
from itertools import combinations as pairs

from fastsim.base.errors import InputError, listed, shown
from fastsim.histories import period_column
from fastsim.histories.across_columns import period_columns, runs_across
from fastsim.histories.choices import NO_COLUMN, ROLES, Layout
from fastsim.histories.evidence import Evidence, combinations, examine, headers, tell_rows_apart
from fastsim.histories.formulas import require_no_hidden_role
from fastsim.histories.label_columns import (
    guessed_item,
    guessed_location,
    named_item,
    named_location,
)
from fastsim.histories.notes import Gravity, Notes
from fastsim.histories.quantity_column import find_quantity, named_quantity
from fastsim.histories.wide_columns import location_columns
from fastsim.histories.words import USUAL, USUAL_HEADERS
from fastsim.tables.headers import simplified
from fastsim.tables.questions import flag, question
from fastsim.tables.table import Column, Table

_MOST_REPEATS_WHEN_WIDE = 0.2


@dataclass(frozen=True)
class Roles:
    """A table's layout, and the role of each column.

    The headers of a wide table are its locations, and those of one that runs across its periods.
    """

    shape: str
    columns: dict[str, Column]  # by role: period, month, year, location, item
    quantities: list[Column]
    unused: list[str]


def find_period(table: Table, layout: Layout, notes: Notes, needed: bool) -> Column | None:
    """Return the column of periods, or None if they run across or are not `needed`."""
    search = _Search(table, layout, notes)
    if period := search.found.get("period"):
        return period.column
    if layout.shape == "across":
        return None
    free = search.unclaimed
    dated = period_column.named_or_dated(free, notes)
    if not needed and search.has_locations_as_headers:
        unnamed = [c for c in free[:1] if not c.header]
        period = dated or period_column.counted(unnamed)
        return period.column if period else None
    period = dated or period_column.counted(free)
    may_run_across = not (layout.shape or layout.quantity or search.has_locations_as_headers)
    if may_run_across and runs_across([*search.found.values(), *search.free], period):
        return None
    if period is None:
        raise unknown_column(table, "period")
    if period.header and not period.hint.role and not period.is_dated:
        notes.warn(Gravity.GUESS, f"column {period.header!r} was taken as the periods")
    return period.column


def find_roles(table: Table, period: Column | None, layout: Layout, notes: Notes) -> Roles:
    search = _Search(table, layout, notes)
    if period is not None:
        search.assign("period", next(c for c in search.all if c.column is period))
        return search.down()
    across = layout.shape == "across" or not search.has_locations_as_headers
    return search.across() if across else search.wide()


def unknown_column(table: Table, role: str) -> InputError:
    hint = USUAL_HEADERS.hint(table, "units" if role == "quantity" else role)
    return InputError(
        f"cannot tell which column has the {role}: {hint} (name it with --{role}-column)"
    )


class _Search:
    """Gives the columns their roles one by one, from the surest evidence to the weakest."""

    def __init__(self, table: Table, layout: Layout, notes: Notes) -> None:
        self.table, self.layout, self.notes = table, layout, notes
        self.all = examine(table)
        self.free = [*self.all]
        self.found: dict[str, Evidence] = {}
        self.declined: set[str] = set()
        for role in ROLES:
            if (name := getattr(layout, role)) is not None:
                self._assign_named(role, str(name))
        present = {header.casefold() for header in table.headers}
        wanted = [name.casefold() in present for name in layout.known_locations]
        self.has_locations_as_headers = "location" not in self.found and 2 * sum(wanted) > len(
            wanted
        )

    def _assign_named(self, role: str, name: str) -> None:
        matching = [c for c in self.all if c.header == name] or [
            c for c in self.all if simplified(c.header) == simplified(name)
        ]
        if not matching and name.casefold() == NO_COLUMN and role in ("location", "item", "year"):
            self.declined.add(role)
        elif len(matching) != 1:
            raise InputError(
                f"--{role}-column {shown(name)} must match one header of "
                f"{listed(self.table.headers, 10)}"
            )
        elif matching[0] not in self.free:
            raise InputError(f"column {matching[0].header!r} is named for two roles")
        else:
            self.assign(role, matching[0])

    def assign(self, role: str, column: Evidence | None) -> None:
        if column is not None:
            self.found[role] = column
            self.free = [c for c in self.free if c is not column]

    def lacks(self, role: str) -> bool:
        return role not in self.found and role not in self.declined

    def keys(self, *roles: str) -> list[Evidence]:
        return [self.found[r] for r in ("period", "month", "year", *roles) if r in self.found]

    @property
    def unclaimed(self) -> list[Evidence]:
        return [c for c in self.free if not self.layout.is_location(c.header)]

    def down(self) -> Roles:
        period = self.found["period"]
        if self.lacks("year"):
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
        rows = len(self.table)
        once = combinations(self.keys("item")) >= (1 - _MOST_REPEATS_WHEN_WIDE) * rows - 1
        texts = [c for c in self.free if not c.is_numeric and not c.is_dated and c.is_complete]
        for column in self.free:
            if column.hint.means("location") or (
                column.hint.role == "location" and column in texts
            ):
                # Beside "Online", a column "Shop" with another figure in most rows is a location.
                varied = column.is_numeric and column.distinct > max(rows / 4, 3)
                varied |= column.is_numeric and column.distinct > 1 and len(figures) > 2
                if measured or not (once and varied):
                    return False
        if not once:
            # With nothing to tell them apart, the rows of a period are repeats or restarts.
            whole = [c for c in figures if c.is_whole and c.distinct <= rows / 2]
            codes = [
                c
                for c in whole
                if combinations([c, *self.keys()]) >= 0.5 * c.distinct * combinations(self.keys())
            ]
            restarts = not self.found["period"].is_dated or rows < 2.5 * combinations(self.keys())
            return len(figures) > 1 and restarts and not (texts or measured or codes)
        if measured and len(figures) > 1:
            return self._are_all_locations(figures, measured)
        self._check_not_long(figures, texts)
        return True

    def _are_all_locations(self, figures: list[Evidence], measured: list[Evidence]) -> bool:
        """Whether all figures are locations, though a header such as "Sales" suggests one."""
        others = [c for c in figures if c not in measured and not c.is_switch]
        if not (others := [c for c in others if c.hint.role in ("", "location")]):
            return False
        if all(c.hint.strength < USUAL for c in measured) and len(others) > 1:
            return True  # "Total sales" beside the stores
        raise question(
            f"{measured[0].header!r} may be the quantity of one location, or a location like "
            f"{others[0].header!r}",
            [
                "--location-column HEADER",
                flag("quantity-column", measured[0].header),
                "--layout wide",
            ],
        )

    def _check_not_long(self, figures: list[Evidence], texts: list[Evidence]) -> None:
        rows, period = len(self.table), self.found["period"]
        names = [c for c in texts if 1 < c.distinct <= rows / 3 and c.hint.role in ("", "id")]
        numbered = not period.is_dated and not period.hint.means("period")
        if names and (len(figures) == 1 or numbered):
            raise question(
                f"{names[0].header!r} may hold the locations, or remarks",
                [flag("location-column", names[0].header), "--layout wide"],
            )
        if numbered and rows >= 12 and 2 < len(figures) <= 8:
            for one, other in pairs(figures, 2):
                grid = rows >= 0.7 * one.distinct * other.distinct
                if grid and min(one.distinct, other.distinct) > 1 and tell_rows_apart([one, other]):
                    raise question(
                        f"{one.header!r} and {other.header!r} may number periods and locations",
                        ["--period-column HEADER --location-column HEADER", "--layout wide"],
                    )

    def wide(self) -> Roles:
        if "period" not in self.found and self.lacks("item"):
            self.assign("item", named_item(self.unclaimed, self.layout))
        elif self.lacks("item"):
            texts = [c for c in self.unclaimed if not c.is_numeric or c.hint.role == "item"]
            self.assign("item", guessed_item(texts, self.keys(), None, self.layout))
        period, item = self.found.get("period"), self.found.get("item")
        if period and item and item.distinct > 1 and period.is_index and self.layout.period is None:
            raise unknown_column(self.table, "period")  # items would share their periods
        columns = location_columns(self.free, period, self.layout, self.notes)
        self.free = []
        return self._roles("wide", columns)

    def long(self) -> Roles:
        if self.lacks("location"):
            self.assign("location", named_location(self.free, self.layout))
        if self.lacks("quantity"):
            self.assign("quantity", named_quantity(self.free))
        if self.lacks("location"):
            self.assign("location", guessed_location(self._labels(), self.keys("item"), self.notes))
        if self.lacks("item") and self.lacks("quantity"):  # numbered items are no quantity
            keys = self.keys("location")
            self.assign("item", guessed_item(self._labels(), keys, None, self.layout))
        if self.lacks("quantity"):
            guessed = self.layout.location is None and not (
                "location" in self.found and self.found["location"].hint.role
            )
            keys = self.keys("location", "item")
            answers = ["--layout wide"] if guessed else []
            self.assign("quantity", find_quantity(self.free, keys, self.notes, *answers))
        if self.lacks("quantity"):
            raise unknown_column(self.table, "quantity")
        if self.lacks("item"):
            keys, quantity = self.keys("location"), self.found["quantity"]
            self.assign("item", guessed_item(self.free, keys, quantity, self.layout))
        if self.lacks("location"):
            self._check_one_location()
        return self._roles("long", [self.found.pop("quantity")])

    def _check_one_location(self) -> None:
        """Refuse repeated periods, which may be order lines or locations without a column."""
        rows, periods = len(self.table), combinations(self.keys("item"))
        possible = [c for c in self.free if c.hint.role in ("", "location") and c.distinct > 1]
        if rows > 1.1 * periods and (possible or rows % periods == 0):
            raise question(
                "periods come more than once, but cannot tell which column has the location",
                ["--location-column HEADER", f"--location-column {NO_COLUMN} to add them up"],
            )

    def _labels(self) -> list[Evidence]:
        """The free columns, but for the only one that can be the quantity."""
        figures = [c for c in self.free if c.is_numeric and not c.is_index]
        figures = [c for c in figures if c.hint.role in ("", "units", "sales")]
        needed = figures if self.lacks("quantity") and len(figures) == 1 else []
        return [c for c in self.free if c not in needed]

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
        if self.lacks("location"):
            raise unknown_column(self.table, "location")
        if self.lacks("item") and (keys := self.keys("location")):
            labels = [c for c in leading if c in self.free]
            self.assign("item", guessed_item(labels, keys, None, self.layout))
        return self._roles("across", periods)

    def _check_formulas(self) -> None:
        """Refuse rows that look alike, if they may differ in a column that cannot be read."""
        keys = self.keys("location", "item")
        if keys and not self.layout.adds_up and not tell_rows_apart(keys):
            require_no_hidden_role(self.table, [c.column for c in self.free])

    def _roles(self, shape: str, quantities: list[Evidence]) -> Roles:
        if self.layout.known_item is not None and "item" not in self.found:
            raise unknown_column(self.table, "item")
        if not quantities:
            raise unknown_column(self.table, "quantity")
        self._check_formulas()
        self.notes.leave_out_columns(headers(self.free), "not needed")
        columns = {role: found.column for role, found in self.found.items()}
        texts = [c.header for c in self.free if not c.is_numeric]
        return Roles(shape, columns, [c.column for c in quantities], texts)
