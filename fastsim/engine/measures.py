"""The measures that a run reports. Each is declared here, and nowhere else."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from fastsim.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Counts:
    """What the kernel added up over a replication, as arrays of (rung, location, replication)."""

    short: Floats  # demand that was not served at once
    imbalances: Floats
    on_hand: Floats
    unserved: Floats  # the backorders at the end of each period, or the sales that it lost
    orders: Floats  # above zero; counted only where there are ordering terms
    order_cost: float
    holding_cost: Floats
    shortage_cost: Floats
    lost_sales: bool


@dataclass(frozen=True)
class Measure:
    """A replication's `total`, divided by its periods, its demand or its allocations.

    The system's total is the sum over the locations, unless it is `per` allocation.
    """

    name: str
    total: Callable[[Counts], Floats]
    per: Literal["period", "demand", "allocation"] = "period"
    ceiling: float = math.inf  # of the ratio, which is never below 0
    complement: bool = False  # what is reported is 1 minus the ratio
    at_depots: bool = True


def _cost(c: Counts) -> Floats:
    of_stock = c.on_hand * c.holding_cost + c.unserved * c.shortage_cost
    return of_stock + c.orders * c.order_cost if c.order_cost else of_stock


MEASURES = (
    Measure("fill_rate", lambda c: c.short, "demand", ceiling=1, complement=True, at_depots=False),
    Measure("imbalance", lambda c: c.imbalances, "allocation", ceiling=1),
    Measure("on_hand", lambda c: c.on_hand),
    Measure("backorders", lambda c: c.unserved * (not c.lost_sales), at_depots=False),
    Measure("cost", _cost),
)
NAMES = tuple(measure.name for measure in MEASURES)

# Their places on the axis of measures.
FILL_RATE, IMBALANCE, ON_HAND, BACKORDERS, COST = map(
    NAMES.index, ("fill_rate", "imbalance", "on_hand", "backorders", "cost")
)
PER_DEMAND, PER_ALLOCATION = (
    [place for place, measure in enumerate(MEASURES) if measure.per == divisor]
    for divisor in ("demand", "allocation")
)
