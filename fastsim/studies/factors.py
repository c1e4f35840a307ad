"""The factors that a study can cross, and what each does to the base network."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, shown
from fastsim.base.options import DISTRIBUTIONS, METHODS
from fastsim.model.distribution import LISTED
from fastsim.model.keys import CUTOFFS, DEFAULTS, KEYS, NETWORK_OVERRIDES, NETWORK_SETTINGS
from fastsim.model.lead_time import check_lead_time
from fastsim.model.network import Network
from fastsim.model.stockpoint import Stockpoint
from fastsim.model.tree import depots_above

_NO_RUNS: dict[str, Any] = {"block_length": 1, "bounce": False, "cycle": 1}
_NONE = "none"  # TOML has no such value
_MAY_BE_NONE = ("target", *(name for name, key in KEYS.items() if key.default is None))
_OF_STOCKPOINTS = ("lead_time", "target", *DEFAULTS["stockpoint"])
_OF_DEPOTS = DEFAULTS["depot"].keys() - _OF_STOCKPOINTS
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "stockpoints": partial(checks.whole, low=1, high=limits.STOCKPOINTS),
    "depot_lead_time": partial(checks.whole, low=0, high=limits.LEAD_TIME),
    "lead_time": partial(checks.whole, low=0, high=limits.LEAD_TIME),
    "review_period": KEYS["review_period"].check,
    "distribution": partial(checks.choice, known=DISTRIBUTIONS),
    "cv": partial(checks.number, low=0, high=limits.CV),
    "target": checks.share,
    **{name: key.check for name, key in KEYS.items() if key.meaning},
    "cap_orders": checks.switch,
    "method": partial(checks.choice, known=METHODS),
}


def check_factors(table: Any, own_methods: Collection[str] = ()) -> dict[str, list[Any]]:
    """The checked factors in a fixed order, so that scenarios are numbered alike in any file."""
    checks.keys(table, (), list(_CHECKS))
    factors = {}
    for name in filter(table.__contains__, _CHECKS):
        given = table[name] if isinstance(table[name], list) else [table[name]]
        own = own_methods if name == "method" else ()
        factors[name] = [_checked(name, value, own) for value in checks.sequence(name, given)]
        if len(set(factors[name])) < len(given):
            raise InputError(f"{name} lists a value twice")
    return factors


def _checked(name: str, value: Any, as_given: Collection[str]) -> Any:
    if value == _NONE and name in _MAY_BE_NONE:
        return None
    try:
        return value if isinstance(value, str) and value in as_given else _CHECKS[name](name, value)
    except InputError as error:
        own = "; one of your own needs --rules" * (name == "method" and not as_given)
        raise InputError(f"{error.args[0]}{own}") from None


def spelt(values: list[Any]) -> list[Any]:
    """A factor's values as a study file has them."""
    return [_NONE if value is None else value for value in values]


def check_overrides(document: Mapping[str, Any]) -> dict[str, Any]:
    """The keys at the top of a study file that supply or replace those of its networks."""
    overrides = {}
    for key in filter(document.__contains__, NETWORK_OVERRIDES):
        value = document[key]
        if key == "depot_lead_time" and isinstance(value, Mapping):
            overrides[key] = check_lead_time(value, key)
        elif isinstance(value, list) and len(value) > 1:
            raise InputError(f"{key} has several values, so it belongs under [factors]")
        else:
            overrides[key] = check_factors({key: value})[key][0]
        if overrides[key] is None:
            raise InputError(f'{key} = "{_NONE}" belongs under [factors]')
    return overrides


def vary(base: Network, values: Mapping[str, Any]) -> Network:
    points = [_vary_stockpoint(point, values) for point in base.stockpoints]
    if "cutoff" in values and not any(point.cutoff for point in base.stockpoints):
        raise InputError("the factor cutoff is for stockpoints with overflow_to, and none has it")
    takers = {point.overflow_to for point in base.stockpoints}
    own = [point for point in points if point.mean]
    if "stockpoints" in values:  # more than the base has repeat its own, as "north #2"
        copies = (divmod(k, len(own)) for k in range(values["stockpoints"]))
        own = [replace(own[k], name=f"{own[k].name} #{n + 1}") if n else own[k] for n, k in copies]
    names, needed = {point.name for point in own}, {point.overflow_to for point in own}
    if "stockpoints" in values or not needed >= takers:
        points = own + [point for point in points if point.name in needed - names]
    resampled = any(point.distribution == "history" for point in points)
    of_depots = {key: values[key] for key in _OF_DEPOTS if key in values}
    depots = [replace(depot, **of_depots) for depot in depots_above(points, base.depots)]
    return replace(
        base,
        stockpoints=tuple(points),
        depots=tuple(depots),
        **({} if resampled else _NO_RUNS),
        **{key: values[key] for key in NETWORK_SETTINGS if key in values},
    )


def _vary_stockpoint(point: Stockpoint, values: Mapping[str, Any]) -> Stockpoint:
    distribution = values.get("distribution", point.distribution)
    implied = distribution in ("poisson", "constant", *LISTED)
    if implied and "cv" in values:
        raise InputError(f"the cv of {shown(distribution)} demand cannot be set")
    sd = values["cv"] * point.mean if "cv" in values else point.sd
    own = {key: values.get(key, getattr(point, key)) for key in _OF_STOCKPOINTS}
    if not (own["cutoff"] and own["overflow_to"]):
        own |= dict.fromkeys(CUTOFFS)
    return Stockpoint(
        point.name,
        point.mean,
        None if implied else sd,
        **own,
        distribution=distribution,
        zero_probability=point.zero_probability if distribution == "intermittent" else None,
        values=point.values if distribution in LISTED else None,
    )
