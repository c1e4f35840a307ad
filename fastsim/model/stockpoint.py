"""A stockpoint: its demand, its lead time, and what its service must be or is worth."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, located, shown
from fastsim.base.keywords import spelt_out
from fastsim.base.labels import in_order_of_time
from fastsim.model import keys
from fastsim.model.distribution import check_distribution, moments
from fastsim.model.lead_time import LeadTime, check_lead_time
from fastsim.model.location import check_name


@dataclass(frozen=True, init=False)
class Stockpoint:
    """A place that holds stock and meets demand.

    `mean` and `sd` are those of one period's demand; leave out what the distribution implies.
    `distribution` is a name, or a frozen distribution or random variable of scipy.stats.
    "intermittent" also takes `zero_probability`; "empirical" and "history" take `values`.
    `lead_time` counts the periods from its `supplier`, which by default is the central depot, or
    maps such counts to their probabilities. `target` is a fill rate, and may be left out where
    there is a `shortage_cost`. Costs are per unit per period; that of a lost sale is per unit.

    A `profile` has a factor on the demand of each period from t = 0, and repeats when it ends.
    `mean` and `sd` are then those for a factor of 1. If it was made from the user's forecasts,
    `forecast_scale` is the forecast that gives a factor of 1, and `forecast_floor` what one of 0
    stands for.

    With a `cutoff`, what a period's demand has beyond it becomes demand at the stockpoint that
    `overflow_to` names. Only such a stockpoint may have a `mean` of 0.
    """

    name: str
    mean: float
    sd: float
    lead_time: LeadTime = field(hash=False)
    target: float | None
    distribution: Any
    zero_probability: float | None
    values: tuple[float, ...] | None = field(repr=False)
    supplier: str | None
    holding_cost: float
    shortage_cost: float
    profile: tuple[float, ...] | None = field(repr=False)
    forecast_scale: float | None = field(repr=False)
    forecast_floor: float | None = field(repr=False)
    cutoff: float | None = field(repr=False)
    overflow_to: str | None = field(repr=False)

    @spelt_out(keys.DEFAULTS["stockpoint"])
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
        **given: Any,
    ) -> None:
        name = check_name(name)
        with located(f"stockpoint {shown(name)}"):
            distribution = check_distribution(distribution)
            if values is not None:
                values = checks.numbers("values", in_order_of_time(values), 0, limits.LARGEST_MEAN)
            if zero_probability is not None:
                zero_probability = checks.number("zero_probability", zero_probability, 0, 1)
                if zero_probability == 1:
                    raise InputError("zero_probability must be below 1")
            mean, sd = moments(distribution, mean, sd, zero_probability, values)
            lead_time = check_lead_time(lead_time)
            vars(self).update(keys.checked("stockpoint", given))
            if target is None and not self.shortage_cost:
                raise InputError("target is missing; give a target or a shortage_cost above 0")
            if (self.cutoff is None) != (self.overflow_to is None):
                raise InputError("cutoff and overflow_to go only together")
            vars(self).update(
                name=name,
                mean=mean,
                sd=sd,
                lead_time=lead_time,
                target=None if target is None else checks.share("target", target),
                distribution=distribution,
                zero_probability=zero_probability,
                values=values,
            )
