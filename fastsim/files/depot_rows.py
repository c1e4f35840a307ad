"""Which rows of a table are depots, and which of those is the central one."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fastsim.base.errors import InputError, listed, located, shown
from fastsim.model.depot import Depot
from fastsim.model.keys import DEFAULTS, NETWORK_SETTINGS, STOCKPOINT_COLUMNS
from fastsim.model.location import CENTRAL
from fastsim.model.stockpoint import Stockpoint
from fastsim.model.tree import Tree
from fastsim.tables.headers import is_total
from fastsim.tables.numbers import MISSING

Row = dict[str, Any]

TERMS = ("lead_time", "target", *STOCKPOINT_COLUMNS)
_DEPOT_KEYS = ("lead_time", *(key for key in DEFAULTS["depot"] if key != "supplier"))


def own_terms(row: Row) -> dict[str, Any]:
    """The keywords of `Stockpoint` that a row states, but for its name and its demand."""
    return {key: row[key] for key in TERMS if row.get(key) is not None}


class Supply:
    """The rows of a table, sorted into stockpoints, depots and the central depot.

    `is_depot` is asked of each row of a table with suppliers, and is told if it has customers.
    """

    def __init__(self, rows: Sequence[Row], is_depot: Callable[[Row, bool], bool]) -> None:
        self.notes: list[str] = []
        self._places = _places(rows)
        rows = _with_suppliers_as_named(rows)
        named = {row.get("supplier") for row in rows}
        self.stockpoints: list[Row] = []
        depots: list[Row] = []
        for row in rows:
            chosen = "supplier" in row and is_depot(row, row["name"] in named)
            (depots if chosen else self.stockpoints).append(row)
        self.depot_rows = depots  # also that of the central one
        if aimed := [
            row["name"] for row in depots if row.get("target") or row.get("shortage_cost")
        ]:
            self.notes.append(f"depots have no target or shortage cost; not used: {listed(aimed)}")
        if stockless := [r["name"] for r in self.stockpoints if r.get("holds_stock") is False]:
            self.notes.append(
                f"holds_stock is for depots, and these stockpoints do hold it: {listed(stockless)}"
            )

        tops = [row for row in depots if row["supplier"] is None]
        if CENTRAL in named or CENTRAL in self._places:  # then no other row is meant
            tops = [row for row in tops if row["name"] == CENTRAL]
        self.central = tops[0] if len(tops) == 1 else None
        self._unsupplied = [row["name"] for row in self.stockpoints if not row.get("supplier")]
        for row in rows:
            if self.central and row["supplier"] == self.central["name"]:
                row["supplier"] = CENTRAL
        self.depots = [_depot(row) for row in depots if row is not self.central]

    def check_tree(self, points: Sequence[Stockpoint]) -> None:
        """Refuse suppliers that form no tree, at the row of the first location that is at fault."""
        try:
            Tree(points, self.depots)
        except InputError as error:
            starts = {str(error).find(shown(name)): place for name, place in self._places.items()}
            starts.pop(-1, None)
            place = f"{starts[min(starts)]}: " if starts else ""
            centre = (
                f" (the central depot is {shown(self.central['name'])})" if self.central else ""
            )
            raise InputError(f"{place}{error}{centre}") from None

    def settings(self, columns: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
        """The network's settings: from `overrides`, `columns` or the central depot's row."""
        given = {**columns, **overrides}
        settings = {key: given[key] for key in NETWORK_SETTINGS if given.get(key) is not None}
        if (row := self.central) is None:
            return settings
        with located(row["place"]):
            self._doubt_the_centre(row, "depot_lead_time" in settings)
        _depot({"lead_time": 0} | row)  # for errors with the place and the words of the row
        for key in filter(row.__contains__, _DEPOT_KEYS):
            if settings.setdefault(f"depot_{key}", row[key]) != row[key]:
                centre = f"{row['place']}: {shown(row['name'])} is the central depot"
                if f"depot_{key}" not in overrides:
                    raise InputError(
                        f"{centre}, but its {key} is not that of the column depot_{key}; if "
                        f"another depot supplies it, write {CENTRAL} as its supplier"
                    )
                self.notes.append(f"{centre}, so depot_{key} replaces its {key}")
        return settings

    def _doubt_the_centre(self, row: Row, has_lead_time: bool) -> None:
        """Question a top depot that could be regional, beside stockpoints without a supplier."""
        if not self._unsupplied or row["name"] == CENTRAL:
            return
        name, others = shown(row["name"]), listed(self._unsupplied)
        if has_lead_time and "lead_time" in row:
            raise InputError(
                f"{name} could be the central depot or be supplied by it; write {name} as the "
                f"supplier of {others}, or {CENTRAL} as its own"
            )
        self.notes.append(f"{name} is the central depot, and supplies those without one: {others}")


def _places(rows: Sequence[Row]) -> dict[str, str]:
    places: dict[str, str] = {}
    for row in rows:
        with located(row["place"]):
            if (name := row.get("name")) is None:
                raise InputError("the name is missing")
            if is_total(name):
                raise InputError(f"{shown(name)} looks like a total; remove that row, or rename it")
            if (earlier := places.setdefault(name, row["place"])) != row["place"]:
                raise InputError(f"duplicate name {shown(name)}, first on {earlier}")
    return places


def _with_suppliers_as_named(rows: Sequence[Row]) -> list[Row]:
    """Copies of the rows, with each supplier spelt as in its own row. A dash or n/a is none."""
    names: dict[str, list[str]] = {}
    for row in rows:
        names.setdefault(row["name"].casefold(), []).append(row["name"])

    def named(supplier: str) -> str | None:
        alike = names.get(supplier.casefold(), [])
        if len(alike) == 1:
            return alike[0]
        return None if supplier.casefold() in MISSING and not alike else supplier

    return [
        row | {"supplier": named(row["supplier"])} if "supplier" in row else row for row in rows
    ]


def _depot(row: Row) -> Depot:
    with located(row["place"]):
        stated = {key: row[key] for key in _DEPOT_KEYS if key in row}
        return Depot(row["name"], supplier=row["supplier"], **stated)
