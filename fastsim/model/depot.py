"""A depot: a location that has no demand of its own, and supplies others."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fastsim.base import checks
from fastsim.base.errors import located, shown
from fastsim.model.lead_time import LeadTime, check_lead_time
from fastsim.model.location import check_cost, check_name, check_supplier


@dataclass(frozen=True, init=False)
class Depot:
    """A depot between the central one and the stockpoints.

    `lead_time` counts the periods from its `supplier`, which by default is the central depot, or
    maps such counts to their probabilities. Unless it `holds_stock`, it passes on all that it
    gets. `holding_cost` is per unit on hand per period.
    """

    name: str
    lead_time: LeadTime = field(hash=False)
    supplier: str | None
    holds_stock: bool
    holding_cost: float

    def __init__(
        self,
        name: str,
        lead_time: int | Mapping[int, float] | None = None,
        *,
        supplier: str | None = None,
        holds_stock: bool = False,
        holding_cost: float = 1.0,
    ) -> None:
        name = check_name(name, "depot")
        with located(f"depot {shown(name)}"):
            vars(self).update(
                name=name,
                lead_time=check_lead_time(lead_time),
                supplier=check_supplier(supplier),
                holds_stock=checks.switch("holds_stock", holds_stock),
                holding_cost=check_cost("holding_cost", holding_cost),
            )
