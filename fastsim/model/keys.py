"""The keys that networks and policies may leave out. Each is declared here, and nowhere else.

Constructors, files, tables, flags and study factors all read this. It imports no NumPy, so that
`--help` stays quick.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, located, shown
from fastsim.base.keywords import with_defaults
from fastsim.base.labels import in_order_of_time
from fastsim.model.location import check_name, check_supplier
from fastsim.model.parameters import check_parameters
from fastsim.model.rule import check_rule


@dataclass(frozen=True)
class Key:
    """A keyword of the classes that are its `owners`, and a key of their files.

    `check` takes the name and a value, and returns the value as it is kept. `example` is a value
    off the default, with which the tests try every shortcut. A key with a `meaning` is a factor
    of studies, and one of the network is then also a flag and a column of tables.
    """

    name: str
    owners: tuple[str, ...]
    default: Any
    check: Callable[[str, Any], Any]
    example: Any
    meaning: str = ""
    format_version: int = 2  # the first that has it

    @property
    def kind(self) -> type:
        """The type of its cells in a table."""
        return type(self.example) if isinstance(self.example, int | float) else str


_NETWORK, _POLICY = ("network",), ("policy",)
_DEPOT, _STOCKPOINT = ("depot",), ("stockpoint",)
_periods = partial(checks.whole, low=1, high=limits.LEAD_TIME)
_run_length = partial(checks.whole, low=1, high=limits.HISTORY_CELLS)
_units = partial(checks.whole, low=1, high=limits.PACK)
_cost = partial(checks.number, low=0, high=limits.COST)
_weight = partial(checks.number, low=0, high=1)
_switch = checks.switch
_position = partial(checks.number, low=-limits.LEVEL, high=limits.LEVEL)
_entries = partial(checks.whole, low=0, high=limits.MEMORY)
_Third = partial(Key, format_version=3)


def _minimum(name: str, value: Any) -> float | None:
    return checks.number(name, value, 0, limits.LEVEL) or None


def _maximum(name: str, value: Any) -> float:
    if not (quantity := _minimum(name, value)):
        raise InputError(f"{name} must be above 0; leave it out for no limit")
    return quantity


def _profile(name: str, value: Any) -> tuple[float, ...]:
    factors = checks.numbers(name, in_order_of_time(value), 0, limits.FACTOR)
    if not any(factors):
        raise InputError(f"{name} needs a factor above 0")
    return factors


def _text(name: str, value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | date):
        raise InputError(f"{name} must be text, not {shown(value)}")
    return str(value)


def _name(name: str, value: Any) -> str:
    with located(name):
        return check_name(value)


def _two_periods_at_a_time(depot: Any, customers: Any, p: Any) -> float:
    return max(depot.level + depot.mean - depot.position, 0.0) * (depot.period % 2)


# Studies number their scenarios in this order, so a new key goes last.
_DECLARED = (
    Key("review_period", _NETWORK, 1, _periods, 4, "periods between orders", format_version=1),
    Key("block_length", _NETWORK, 1, _run_length, 6, format_version=1),
    Key("supplier", _DEPOT + _STOCKPOINT, None, check_supplier, "east"),
    Key("holding_cost", _DEPOT + _STOCKPOINT, 1.0, _cost, 2.0, "per unit and period"),
    Key("shortage_cost", _STOCKPOINT, 0.0, _cost, 9.0, "per unit and period, or per lost unit"),
    Key("shipping_period", _NETWORK, None, _periods, 2, "periods between shipments"),
    Key("depot_holds_stock", _NETWORK, False, _switch, True, "the central depot keeps a surplus"),
    Key("depot_holding_cost", _NETWORK, 1.0, _cost, 0.5, "per unit and period"),
    Key("holds_stock", _DEPOT, False, _switch, True, "the depot keeps a surplus"),
    Key("lost_sales", _NETWORK, False, _switch, True, "demand that is not served is gone"),
    Key("pack", _NETWORK, None, _units, 6, "ship multiples of this; 1 for whole units"),
    Key("order_multiple", _NETWORK, None, _units, 120, "order multiples of this"),
    Key("bounce", _NETWORK, False, _switch, True),
    Key("cycle", _NETWORK, 1, _periods, 3),
    Key("smoothing", _POLICY, 0.0, _weight, 0.2, "the weight of the latest demand in a forecast"),
    _Third("order_cost", _NETWORK, 0.0, _cost, 25.0, "paid for each order"),
    _Third("minimum_order", _NETWORK, None, _minimum, 100.0, "a smaller order is raised to this"),
    _Third("maximum_order", _NETWORK, None, _maximum, 80.0, "a larger order is cut to this"),
    _Third("reorder_point", _POLICY, None, _position, 280.0),
    _Third("order_cap", _POLICY, None, _maximum, 80.0),
    _Third("order_rule", _POLICY, None, check_rule, _two_periods_at_a_time),
    _Third("ship_rule", _POLICY, None, check_rule, "fair-share"),
    _Third("parameters", _POLICY, None, check_parameters, {"low": 1}),
    _Third("memory", _POLICY, 64, _entries, 100),
    _Third("profile", _STOCKPOINT, None, _profile, (1.0, 0.5, 0.0, 2.5, 1.0)),
    _Third("forecast_scale", _STOCKPOINT, None, _maximum, 20.0),
    _Third("first_date", _NETWORK, None, _text, "2024-01-01"),
    _Third("last_date", _NETWORK, None, _text, "2024-12-30"),
    _Third("step", _NETWORK, None, _text, "week"),
    _Third("profile_ends", _NETWORK, False, _switch, True),
    _Third("usual_smoothing", _NETWORK, None, _weight, 0.05),
    _Third("forecast_floor", _STOCKPOINT, None, _minimum, 0.3),
    _Third("fitted_causes", _NETWORK, None, _text, "a season"),
    _Third("cutoff", _STOCKPOINT, None, _maximum, 24.0, "the most of a period's demand that stays"),
    _Third("overflow_to", _STOCKPOINT, None, _name, "b"),
)
KEYS = {key.name: key for key in _DECLARED}
NEWEST_FORMAT = max(key.format_version for key in _DECLARED)

# By owner, its keys with their defaults.
DEFAULTS = {
    owner: {key.name: key.default for key in _DECLARED if owner in key.owners}
    for owner in (*_NETWORK, *_DEPOT, *_STOCKPOINT, *_POLICY)
}

# What can be given beside a table or a history, and what can replace the top of a network file.
NETWORK_SETTINGS = ("depot_lead_time", *(key for key in DEFAULTS["network"] if KEYS[key].meaning))
NETWORK_OVERRIDES = (*NETWORK_SETTINGS, "distribution")
# The settings on how goods move and are sold, which results and tables of policies repeat.
GOODS = tuple(
    key for key in NETWORK_SETTINGS if not key.startswith("depot_") and not key.endswith("_period")
)
# A stockpoint's keys that are columns of tables.
STOCKPOINT_COLUMNS = ("supplier", *(key for key in DEFAULTS["stockpoint"] if KEYS[key].meaning))
STOCKPOINT_COLUMNS += ("overflow_to",)
CUTOFFS = ("cutoff", "overflow_to")  # which go only together
# What `fit` notes beside a profile. No run depends on it.
CALENDAR_RECORDS = (
    *("forecast_scale", "first_date", "last_date", "step", "profile_ends", "usual_smoothing"),
    *("forecast_floor", "fitted_causes"),
)
ORDERING_TERMS = ("order_cost", "minimum_order", "maximum_order", "reorder_point", "order_cap")
RULES = ("order_rule", "ship_rule")


def checked(owner: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """All the keys of an owner, from the keywords that its constructor was given."""
    values = with_defaults(given, DEFAULTS[owner])
    for name, value in given.items():
        if value is not None or KEYS[name].default is not None:
            values[name] = KEYS[name].check(name, value)
    return values


def format_of(names: Iterable[str]) -> int:
    """The oldest format that has all the keys among these names."""
    return max((KEYS[name].format_version for name in names if name in KEYS), default=1)


def stated(owner: Any) -> dict[str, Any]:
    """The keys of a network, a location or a policy that are off their defaults."""
    values = vars(owner)
    return {
        name: values[name] for name, usual in _keys_of(owner.__class__) if values[name] != usual
    }


@cache
def _keys_of(kind: Any) -> list[tuple[str, Any]]:
    return [(name, key.default) for name, key in KEYS.items() if name in kind.__dataclass_fields__]


def cells(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """These keys as the cells of a table. Those after format 2 have one only where they are set."""
    found = {name: values.get(name, KEYS[name].default) for name in names}
    return {
        name: value if value is None or KEYS[name].kind is not str else _as_cell(value)
        for name, value in found.items()
        if KEYS[name].format_version <= 2 or value != KEYS[name].default
    }


def _as_cell(value: Any) -> str:
    return str(check_parameters("parameters", value) if isinstance(value, Mapping) else value)
