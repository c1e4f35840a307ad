"""The factors that a study can cross, and what each does to the base network."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, shown
from fastsim.base.options import DISTRIBUTIONS, METHODS
from fastsim.model.distribution import LISTED
from fastsim.model.network import Network
from fastsim.model.stockpoint import Stockpoint

_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "stockpoints": partial(checks.whole, low=1, high=limits.STOCKPOINTS),
    "depot_lead_time": partial(checks.whole, low=0, high=limits.LEAD_TIME),
    "lead_time": partial(checks.whole, low=0, high=limits.LEAD_TIME),
    "review_period": partial(checks.whole, low=1, high=limits.LEAD_TIME),
    "distribution": partial(checks.choice, known=DISTRIBUTIONS),
    "cv": partial(checks.number, low=0, high=limits.CV),
    "target": checks.share,
    "smoothing": partial(checks.number, low=0, high=1),
    "method": partial(checks.choice, known=METHODS),
}


def check_factors(table: Any) -> dict[str, list[Any]]:
    """In a fixed order, so that the numbering of scenarios does not depend on the file's."""
    checks.keys(table, (), list(_CHECKS))
    factors = {}
    for name in filter(table.__contains__, _CHECKS):
        given = table[name] if isinstance(table[name], list) else [table[name]]
        factors[name] = [_CHECKS[name](name, value) for value in checks.sequence(name, given)]
        if len(set(factors[name])) < len(given):
            raise InputError(f"{name} lists a value twice")
    return factors


def vary(base: Network, values: Mapping[str, Any]) -> Network:
    points = [_vary_stockpoint(point, values) for point in base.stockpoints]
    # More stockpoints than the base has repeat its own, as "north #2".
    copies = (divmod(k, len(points)) for k in range(values.get("stockpoints", len(points))))
    points = [
        replace(points[k], name=f"{points[k].name} #{copy + 1}") if copy else points[k]
        for copy, k in copies
    ]
    resampled = any(point.distribution == "history" for point in points)
    return Network(
        points,
        values.get("depot_lead_time", base.depot_lead_time),
        values.get("review_period", base.review_period),
        block_length=base.block_length if resampled else 1,
        bounce=base.bounce,
        cycle=base.cycle,
    )


def _vary_stockpoint(point: Stockpoint, values: Mapping[str, Any]) -> Stockpoint:
    distribution = values.get("distribution", point.distribution)
    implied = distribution in ("poisson", "constant", *LISTED)
    if implied and "cv" in values:
        raise InputError(f"the cv of {shown(distribution)} demand cannot be set")
    sd = values["cv"] * point.mean if "cv" in values else point.sd
    return Stockpoint(
        point.name,
        point.mean,
        None if implied else sd,
        values.get("lead_time", point.lead_time),
        values.get("target", point.target),
        distribution=distribution,
        zero_probability=point.zero_probability if distribution == "intermittent" else None,
        values=point.values if distribution in LISTED else None,
    )
