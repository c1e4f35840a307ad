"""A depot: a location that has no demand of its own, and supplies others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fastsim.base.errors import located, shown
from fastsim.base.keywords import spelt_out
from fastsim.model import keys
from fastsim.model.lead_time import LeadTime, check_lead_time
from fastsim.model.location import check_name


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

    @spelt_out(keys.DEFAULTS["depot"])
    def __init__(
        self, name: str, lead_time: int | Mapping[int, float] | None = None, **given: Any
    ) -> None:
        name = check_name(name, "depot")
        with located(f"depot {shown(name)}"):
            lead_time = check_lead_time(lead_time)
            vars(self).update(keys.checked("depot", given), name=name, lead_time=lead_time)
