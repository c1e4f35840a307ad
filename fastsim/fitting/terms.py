"""What a network has beside its demand: the usual terms, or a location's own from a table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import InputError, listed, located
from fastsim.files.added_columns import ADDED
from fastsim.files.depot_rows import TERMS, Row, Supply, own_terms
from fastsim.files.network_rows import check_settings
from fastsim.files.network_table import COLUMNS, locate, partial_rows, read_stockpoint_table
from fastsim.fitting.lead_times import converted, periods_in
from fastsim.histories.grid import Grid
from fastsim.histories.notes import Gravity, Notes
from fastsim.model.depot import Depot
from fastsim.model.keys import CUTOFFS, DEFAULTS, KEYS, NETWORK_SETTINGS
from fastsim.model.lead_time import check_lead_time
from fastsim.model.stockpoint import Stockpoint
from fastsim.tables.reader import Dialect, source_name
from fastsim.tables.units import time_unit

_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "lead_time": lambda key, value: check_lead_time(value, key),
    "target": checks.share,
    **{key: KEYS[key].check for key in DEFAULTS["stockpoint"] if KEYS[key].meaning},
}
_FOR_ALL = [key for key in _CHECKS if key not in CUTOFFS]  # a cutoff names one stockpoint's taker
TERM_KEYWORDS = (*_FOR_ALL, *NETWORK_SETTINGS, "stockpoints")


@dataclass(frozen=True)
class Terms:
    settings: Mapping[str, Any]  # keywords of `Network`
    usual: Mapping[str, Any]  # keywords of `Stockpoint`
    # The table of stockpoints:
    source: str = ""
    rows: Sequence[Row] = ()
    time_unit: str | None = None  # of its lead times
    names_items: bool = False  # in place of locations
    notes: Sequence[str] = ()

    def for_history(self, grid: Grid, notes: Notes) -> tuple[list[Row], list[Depot], Row]:
        """Return the keywords of each `Stockpoint` but for demand, the depots and the settings."""
        rows = self._in_periods(self._of_item(grid, notes), grid, notes)
        supply, own, settings = self.sorted_out(rows)
        notes.warn(Gravity.DETAIL, *(f"{self.source}: {n}" for n in (*self.notes, *supply.notes)))
        names, depots = grid.names, {row["name"].casefold() for row in supply.depot_rows}
        if selling := [name for name in names if name.casefold() in depots and name not in own]:
            raise InputError(
                f"the table of stockpoints has {listed(selling)} as a supplier, and a depot has "
                "no sales; use --exclude if these are its shipments, or else name the depot "
                "otherwise, and let it supply a stockpoint of this name with lead time 0"
            )
        loose = {name.casefold(): name for name in own if name not in names}
        listed_as = [name if name in own else loose.get(name.casefold()) for name in names]
        found = [{**self.usual, **own.get(name or "", {})} for name in listed_as]
        for key in ("lead_time", "target"):
            if lacking := [n for n, terms in zip(names, found, strict=True) if _lacks(terms, key)]:
                raise InputError(
                    f"the table of stockpoints has no {key} for {listed(lacking)}; add it, or "
                    f"give --{key.replace('_', '-')} for the rest"
                )
        if unused := sorted(own.keys() - set(listed_as)):
            notes.warn(
                Gravity.DOUBT,
                f"the table of stockpoints names {listed(unused)}, which the network lacks",
            )
        unlisted = [name for name, row in zip(names, listed_as, strict=True) if row is None]
        if unlisted and supply.depots:
            notes.warn(
                Gravity.DOUBT,
                f"the table of stockpoints lacks {listed(unlisted)}, so the central depot "
                "supplies them",
            )
        return found, supply.depots, settings

    def sorted_out(self, rows: Sequence[Row]) -> tuple[Supply, dict[str, Row], Row]:
        """Check rows of the table. Return their tree, each name's own terms, and the settings."""
        own, points = {}, []
        with located(self.source):
            supply = Supply(rows, is_depot=lambda _, has_customers: has_customers)
            for row in supply.stockpoints:
                with located(row["place"]):
                    name, stated = row["name"], own_terms(row).items()
                    own[name] = {k: _CHECKS[k](k, v) if k in _CHECKS else v for k, v in stated}
                    points.append(Stockpoint(name, 1, 0, 0, 0.5, supplier=row.get("supplier")))
            if rows:
                supply.check_tree(points)
            settings = supply.settings({}, self.settings)
        if "depot_lead_time" not in settings:
            raise InputError("depot_lead_time is missing; give --depot-lead-time")
        return supply, own, settings

    def _of_item(self, grid: Grid, notes: Notes) -> Sequence[Row]:
        """The rows of the history's item, and those for any item that it does not replace."""
        if (item := grid.reading["item"]) is None or not self.rows:
            return self.rows
        if self.names_items:
            rows = [r | {"name": n} for r in self.rows if r.get("name") == item for n in grid.names]
        else:
            rows = [row for row in self.rows if row.get("item") == item]
            replaced = {row.get("name") for row in rows}
            rows += [r for r in self.rows if "item" not in r and r.get("name") not in replaced]
        if not rows:
            notes.warn(Gravity.DOUBT, f"the table of stockpoints has no row for item {item!r}")
        return rows

    def _in_periods(self, rows: Sequence[Row], grid: Grid, notes: Notes) -> Sequence[Row]:
        if self.time_unit is None or (periods := periods_in(self.time_unit, grid)) == 1:
            return rows
        stated = f"{self.source}: its lead times are in {self.time_unit}s"
        if periods is None:
            notes.warn(Gravity.DOUBT, f"{stated}, and each period was taken to be one")
            return rows
        notes.warn(
            Gravity.GUESS,
            f"{stated}, and were converted to periods (step: {grid.step}) and rounded up; flags "
            "and costs are always in periods",
        )
        return [
            row | {"lead_time": converted(row["lead_time"], periods)} if "lead_time" in row else row
            for row in rows
        ]


def _lacks(terms: Mapping[str, Any], key: str) -> bool:
    return key not in terms and not (key == "target" and terms.get("shortage_cost"))


def read_terms(given: Mapping[str, Any], dialect: Dialect) -> Terms:
    """The terms among the keywords of `fit`, checked as far as they can be without a history."""
    source = given["stockpoints"]
    usual = {key: _CHECKS[key](key, given[key]) for key in _FOR_ALL if given[key] is not None}
    terms = Terms({key: given[key] for key in NETWORK_SETTINGS if given[key] is not None}, usual)
    check_settings(terms.settings)
    if source is not None:
        with located(source_name(source)):
            terms = _with_table(terms, source, dialect)
    elif lacking := [key for key in ("lead_time", "target") if _lacks(usual, key)]:
        raise InputError(f"{lacking[0]} is missing")
    if not terms.time_unit and not any("item" in row for row in terms.rows):
        terms.sorted_out(terms.rows)
    return terms


def _with_table(terms: Terms, source: Any, dialect: Dialect) -> Terms:
    table = read_stockpoint_table(source, dialect, many_items=True)
    fields = [COLUMNS.field(header) or ADDED.field(header) for header in table.headers]
    if not set(TERMS) & set(fields):
        raise InputError(
            "there is no column lead_time or target, nor one of suppliers or costs: "
            + listed(table.headers, 10)
        )
    if "name" not in fields and fields[0] is None:
        table.columns[0].header = "name"
    COLUMNS.require(table, found := locate(table), "name")
    return replace(
        terms,
        source=source_name(source),
        rows=partial_rows(table, ("name", "item", *TERMS, *DEFAULTS["depot"])),
        time_unit=time_unit(found["lead_time"].header) if "lead_time" in found else None,
        names_items=COLUMNS.field(found["name"].header) == "item",
        notes=table.notes,
    )
