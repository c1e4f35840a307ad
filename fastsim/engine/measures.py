"""The measures that a run reports. Each is declared here, and nowhere else."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from fastsim.base import checks
from fastsim.base.arrays import Floats
from fastsim.engine.bullwhip import bullwhip, jackknifed
from fastsim_kernels.layout import FAILED_CYCLES, SENT_ANYTHING, UNREADY


@dataclass(frozen=True, eq=False)
class Counts:
    """What the kernel added up in each replication, as (rung, location, run, replication)."""

    short: Floats  # demand that was not served at once
    imbalances: Floats
    on_hand: Floats
    unserved: Floats  # the backorders at the end of each period, or the sales that it lost
    orders: Floats  # above zero; counted only where there are ordering terms
    order_cost: float
    holding_cost: Floats
    shortage_cost: Floats
    lost_sales: bool
    further: Floats  # (row, location, run, replication), if those measures are asked for


@dataclass(frozen=True)
class Measure:
    """A replication's `total`, divided by what it is `per`.

    The system's is the sum over the locations, or `central` that of the central depot.
    """

    name: str
    total: Callable[[Counts], Floats]
    per: Literal["period", "demand", "allocation", "stockpoint-period", "cycle", "run"] = "period"
    ceiling: float = math.inf  # of the ratio, which is never below 0
    complement: bool = False  # what is reported is 1 minus the ratio
    at_depots: bool = True
    central: bool = False
    alone: "Measure | None" = None  # if the total is no figure of that replication by itself


def _cost(c: Counts) -> Floats:
    of_stock = c.on_hand * c.holding_cost + c.unserved * c.shortage_cost
    return of_stock + c.orders * c.order_cost if c.order_cost else of_stock


MEASURES = (
    Measure("fill_rate", lambda c: c.short, "demand", ceiling=1, complement=True, at_depots=False),
    Measure("imbalance", lambda c: c.imbalances, "allocation", ceiling=1, central=True),
    Measure("on_hand", lambda c: c.on_hand),
    Measure("backorders", lambda c: c.unserved * (not c.lost_sales), at_depots=False),
    Measure("cost", _cost),
)
_SHARE: dict[str, Any] = {"ceiling": 1, "complement": True, "at_depots": False}
_OWN_BULLWHIP = Measure("", lambda c: bullwhip(c.further), "run", central=True)
# These are counted only when they are asked for.
FURTHER_MEASURES = (
    Measure("ready_rate", lambda c: c.further[UNREADY], "stockpoint-period", **_SHARE),
    Measure("cycle_service", lambda c: c.further[FAILED_CYCLES], "cycle", **_SHARE),
    Measure("wait", lambda c: c.unserved * (not c.lost_sales), "demand", at_depots=False),
    Measure("orders", lambda c: c.further[SENT_ANYTHING], ceiling=1, central=True),
    replace(
        _OWN_BULLWHIP, name="bullwhip", total=lambda c: jackknifed(c.further), alone=_OWN_BULLWHIP
    ),
)
NAMES = tuple(measure.name for measure in MEASURES)
_SPELT = [measure.name.replace("_", "-") for measure in (*MEASURES, *FURTHER_MEASURES)]

# Their places on the axis of measures.
FILL_RATE, IMBALANCE, ON_HAND, BACKORDERS, COST = map(
    NAMES.index, ("fill_rate", "imbalance", "on_hand", "backorders", "cost")
)


def check_measures(names: Any) -> tuple[str, ...]:
    """The further measures among one name or several, in their usual order."""
    given = [names] if isinstance(names, str) else checks.sequence("measures", names, True)
    asked = {checks.choice("measure", name, _SPELT).replace("-", "_") for name in given}
    return tuple(measure.name for measure in FURTHER_MEASURES if measure.name in asked)


def measures_with(further: Sequence[str]) -> tuple[Measure, ...]:
    """All that a run counts. The last may be nameless, and serve another as its `alone`."""
    asked = [measure for measure in FURTHER_MEASURES if measure.name in further]
    return (*MEASURES, *asked, *(measure.alone for measure in asked if measure.alone))


def places(measures: Sequence[Measure], per: str) -> list[int]:
    return [place for place, measure in enumerate(measures) if measure.per == per]
