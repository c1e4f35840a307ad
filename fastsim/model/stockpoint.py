"""A stockpoint: its demand, its lead time and its target."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, located, shown
from fastsim.model.distribution import check_distribution, moments
from fastsim.model.lead_time import LeadTime, check_lead_time


@dataclass(frozen=True, init=False)
class Stockpoint:
    """A place that holds stock and meets demand.

    `mean` and `sd` are those of one period's demand; leave out what the distribution implies.
    `distribution` is a name, or a frozen distribution or random variable of scipy.stats.
    "intermittent" also takes `zero_probability`; "empirical" and "history" take `values`.
    `lead_time` counts the periods from the depot, or maps such counts to their probabilities.
    `target` is a fill rate.
    """

    name: str
    mean: float
    sd: float
    lead_time: LeadTime = field(hash=False)
    target: float
    distribution: Any
    zero_probability: float | None
    values: tuple[float, ...] | None = field(repr=False)

    def __init__(
        self,
        name: str,
        mean: float | None = None,
        sd: float | None = None,
        lead_time: int | Mapping[int, float] | None = None,
        target: float | None = None,
        *,
        distribution: Any = "gamma",
        zero_probability: float | None = None,
        values: Iterable[float] | None = None,
    ) -> None:
        name = check_name(name)
        with located(f"stockpoint {shown(name)}"):
            distribution = check_distribution(distribution)
            if values is not None:
                values = checks.numbers("values", values, 0, limits.LARGEST_MEAN)
            if zero_probability is not None:
                zero_probability = checks.number("zero_probability", zero_probability, 0, 1)
                if zero_probability == 1:
                    raise InputError("zero_probability must be below 1")
            mean, sd = moments(distribution, mean, sd, zero_probability, values)
            vars(self).update(
                name=name,
                mean=mean,
                sd=sd,
                lead_time=check_lead_time(lead_time),
                target=checks.share("target", target),
                distribution=distribution,
                zero_probability=zero_probability,
                values=values,
            )


def check_name(name: Any) -> str:
    if isinstance(name, Integral) and not isinstance(name, bool):
        return str(name)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a stockpoint's name must be text that is not blank, not {shown(name)}")
    if not name.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in name):
        raise InputError(f"the name {shown(name)} holds a control character")
    return unicodedata.normalize("NFC", name.strip())
