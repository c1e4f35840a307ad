"""What a network has beside its demand: the usual terms, or a location's own from a table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import InputError, listed, located
from fastsim.files.added_columns import ADDED
from fastsim.files.depot_rows import TERMS, Supply, own_terms
from fastsim.files.network_rows import check_settings
from fastsim.files.network_table import COLUMNS, locate, partial_rows, read_stockpoint_table
from fastsim.histories.notes import Gravity, Notes
from fastsim.model.depot import Depot
from fastsim.model.keys import DEFAULTS, KEYS, NETWORK_SETTINGS
from fastsim.model.lead_time import check_lead_time
from fastsim.model.stockpoint import Stockpoint
from fastsim.tables.reader import Dialect, source_name

_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "lead_time": lambda key, value: check_lead_time(value, key),
    "target": checks.share,
    **{key: KEYS[key].check for key in DEFAULTS["stockpoint"] if KEYS[key].meaning},
}
TERM_KEYWORDS = (*_CHECKS, *NETWORK_SETTINGS, "stockpoints")


@dataclass(frozen=True)
class Terms:
    settings: Mapping[str, Any]  # keywords of `Network`
    usual: Mapping[str, Any]  # keywords of `Stockpoint`
    own: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # the same, by name
    depots: tuple[Depot, ...] = ()
    suppliers: frozenset[str] = frozenset()  # the depots' names, also that of the central one
    notes: tuple[str, ...] = ()

    def of(self, names: list[str], notes: Notes) -> list[dict[str, Any]]:
        """For each name, the keywords of its `Stockpoint`, but for its demand."""
        self._refuse_depots(names)
        loose = {name.casefold(): name for name in self.own if name not in names}
        listed_as = [name if name in self.own else loose.get(name.casefold()) for name in names]
        found = [{**self.usual, **self.own.get(name or "", {})} for name in listed_as]
        for key in ("lead_time", "target"):
            if lacking := [n for n, terms in zip(names, found, strict=True) if _lacks(terms, key)]:
                raise InputError(
                    f"the table of stockpoints has no {key} for {listed(lacking)}; add it, or "
                    f"give --{key.replace('_', '-')} for the rest"
                )
        notes.warn(Gravity.DETAIL, *self.notes)
        if unused := sorted(self.own.keys() - set(listed_as)):
            notes.warn(
                Gravity.DOUBT,
                f"the table of stockpoints names {listed(unused)}, which the network lacks",
            )
        unlisted = [name for name, row in zip(names, listed_as, strict=True) if row is None]
        if unlisted and self.depots:
            notes.warn(
                Gravity.DOUBT,
                f"the table of stockpoints lacks {listed(unlisted)}, so the central depot "
                "supplies them",
            )
        return found

    def _refuse_depots(self, names: list[str]) -> None:
        depots = {name.casefold() for name in self.suppliers}
        if selling := [n for n in names if n.casefold() in depots and n not in self.own]:
            raise InputError(
                f"the table of stockpoints has {listed(selling)} as a supplier, and a depot has "
                "no sales; use --exclude if these are its shipments, or else name the depot "
                "otherwise, and let it supply a stockpoint of this name with lead time 0"
            )


def _lacks(terms: Mapping[str, Any], key: str) -> bool:
    return key not in terms and not (key == "target" and terms.get("shortage_cost"))


def read_terms(given: Mapping[str, Any], dialect: Dialect) -> Terms:
    """The terms among the keywords of `fit`, checked before any item is fitted."""
    source = given["stockpoints"]
    usual = {k: check(k, given[k]) for k, check in _CHECKS.items() if given[k] is not None}
    settings = {key: given[key] for key in NETWORK_SETTINGS if given[key] is not None}
    check_settings(settings)
    if source is None:
        for key in ("lead_time", "target"):
            if _lacks(usual, key):
                raise InputError(f"{key} is missing")
        terms = Terms(settings, usual)
    else:
        with located(source_name(source)):
            terms = _from_table(source, dialect, usual, settings)
    if "depot_lead_time" not in terms.settings:
        raise InputError("depot_lead_time is missing; give --depot-lead-time")
    return terms


def _from_table(
    source: Any, dialect: Dialect, usual: dict[str, Any], given: Mapping[str, Any]
) -> Terms:
    table = read_stockpoint_table(source, dialect)
    fields = [COLUMNS.field(header) or ADDED.field(header) for header in table.headers]
    if not set(TERMS) & set(fields):
        raise InputError(
            "there is no column lead_time or target, nor one of suppliers or costs: "
            + listed(table.headers, 10)
        )
    if "name" not in fields and fields[0] is None:
        table.columns[0].header = "name"
    COLUMNS.require(table, locate(table), "name")
    rows = partial_rows(table, ("name", *TERMS, *DEFAULTS["depot"]))
    supply = Supply(rows, is_depot=lambda _, has_customers: has_customers)
    own, points = {}, []
    for row in supply.stockpoints:
        with located(row["place"]):
            stated = own_terms(row).items()
            own[row["name"]] = {k: _CHECKS[k](k, v) if k in _CHECKS else v for k, v in stated}
            points.append(Stockpoint(row["name"], 1, 0, 0, 0.5, supplier=row.get("supplier")))
    supply.check_tree(points)
    settings = supply.settings({}, given)
    notes = tuple(f"{source_name(source)}: {note}" for note in table.notes + supply.notes)
    suppliers = frozenset(row["name"] for row in supply.depot_rows)
    return Terms(settings, usual, own, tuple(supply.depots), suppliers, notes)
