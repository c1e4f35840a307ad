"""What the user says of a table of sales, and which part of it is wanted."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypedDict

from fastsim.base import checks
from fastsim.base.options import CALENDAR_PERIODS, LAYOUTS, MISSING_MEANINGS, REPEAT_TREATMENTS
from fastsim.histories.words import hint
from fastsim.tables.headers import simplified
from fastsim.tables.reader import Dialect
from fastsim.tables.where import Conditions, read_conditions

ROLES = ("period", "year", "location", "quantity", "item")
NO_COLUMN = "none"  # in place of a header: the table has no such column, or it is to be ignored


class SalesKeywords(TypedDict, total=False):
    """The keywords that say how a table of sales is read, and which part of it is wanted."""

    item: str | int | None
    period_column: str | None
    year_column: str | None
    location_column: str | None
    quantity_column: str | None
    item_column: str | None
    date_order: str | None
    layout: str | None
    sheet: str | None
    encoding: str | None
    decimal: str | None
    per: str | None
    start: Any
    end: Any
    exclude: Iterable[str | int] | None
    missing: str | None
    repeated: str | None


SALES_DEFAULTS = dict.fromkeys([*SalesKeywords.__annotations__, "where"])


class Assumed(str):
    """A default that holds unless the table casts doubt on it. The plain word settles the doubt."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How to read the table. What is not said is found from headers and values."""

    shape: str | None = None  # one of LAYOUTS
    period: str | None = None
    year: str | None = None
    location: str | None = None
    quantity: str | None = None
    item: str | None = None
    date_order: str | None = None
    where: Conditions = ()
    # Columns that say what was known of each row. `in_stock` may instead be a table of its own.
    forecast: str | None = None
    known: tuple[str, ...] = ()
    in_stock: Any = None
    has_future: bool = False  # rows without a quantity may follow the last with one
    adds_repeats: bool = False  # then what tells repeated rows apart need not be an item
    # Names that are known to be in the table tell what their column, or their row, is.
    known_item: str | None = None
    known_locations: tuple[str, ...] = ()
    kept: tuple[str, ...] = ()  # locations too, but not all that are wanted

    def __post_init__(self) -> None:
        _check_choice(self, "shape", "layout", LAYOUTS)

    def recognises(self, header: str) -> bool:
        known = ("period", "year", "location", "item", "units", "sales")
        worded = any(map(str.isalpha, header))
        return worded and (simplified(header) in self._named or hint(header).means(*known))

    @property
    def adds_up(self) -> bool:
        """Whether rows are to be added up, whatever tells them apart."""
        return self.adds_repeats or self.declines("location") or self.declines("item")

    def declines(self, role: str) -> bool:
        return str(getattr(self, role, None) or "").casefold() == NO_COLUMN

    @cached_property
    def locations(self) -> set[str]:
        """The names that are known to be those of locations, in lower case."""
        return {name.casefold() for name in (*self.known_locations, *self.kept)}

    @cached_property
    def _named(self) -> set[str]:
        names = (*(getattr(self, role) for role in ROLES), *self.known_locations, *self.known)
        return {simplified(str(name)) for name in names if name}


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which demand to take from the sales, and how to treat what is irregular."""

    item: str | None = None
    locations: tuple[str, ...] = ()  # only these
    exclude: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()  # these are locations, whatever they look like
    per: str | None = None
    start: Any = None
    end: Any = None
    missing: str | None = None  # None: unknown, unless that is in doubt
    repeated: str | None = None  # None: the sum, unless that is in doubt
    is_backtest: bool = False  # then only the earlier part says which locations are open

    def __post_init__(self) -> None:
        _check_choice(self, "per", "period for --per", CALENDAR_PERIODS)
        _check_choice(self, "missing", "meaning of missing", MISSING_MEANINGS)
        _check_choice(self, "repeated", "treatment of repeated rows", REPEAT_TREATMENTS)


def choices_among(given: Mapping[str, Any]) -> tuple[Dialect, Layout, Selection]:
    """What `given` says, which has all the `SalesKeywords` and perhaps more of `fit`'s."""
    for key in ("date_order", *(f"{role}_column" for role in ROLES)):
        checks.is_set(key, given[key])
    selection = Selection(
        item=None if given["item"] is None else str(given["item"]),
        **{key: _name_list(key, given.get(key)) for key in ("locations", "exclude", "keep")},
        **{key: given[key] for key in ("per", "start", "end", "missing", "repeated")},
    )
    layout = Layout(
        shape=given["layout"],
        **{role: given[f"{role}_column"] for role in ROLES},
        date_order=given["date_order"],
        where=read_conditions(given["where"]),
        forecast=given.get("forecast_column"),
        known=_name_list(
            "known", [known] if isinstance(known := given.get("known"), str) else known
        ),
        in_stock=given.get("in_stock"),
        adds_repeats=selection.repeated == "sum",
        known_item=selection.item,
        known_locations=selection.locations,
        kept=selection.keep,
    )
    if layout.declines("quantity"):  # each row is a unit, so no row is none
        selection = replace(
            selection, missing=selection.missing or "zero", repeated=selection.repeated or "sum"
        )
    return Dialect(given["sheet"], given["encoding"], given["decimal"]), layout, selection


def _name_list(keyword: str, names: Iterable[str | int] | None) -> Any:
    if names is None or (keyword != "locations" and isinstance(names, list | tuple) and not names):
        return ()
    return tuple(map(str, checks.sequence(keyword, names)))


def _check_choice(options: object, field: str, name: str, known: tuple[str, ...]) -> None:
    value = getattr(options, field)
    stated = value is not None and not isinstance(value, Assumed)
    vars(options)[field] = checks.choice(name, value, known) if stated else None
