"""The shipping rules that come with fastsim. They are written just as a user's would be.

A depot that holds stock keeps what its customers do not lack, and any other ships all that it has.
"""

import math
from typing import Any


def proportional(depot: Any, customers: Any, p: Any, ship: Any) -> None:
    """Each customer gets the same share of what it lacks."""
    total = 0.0
    for c in range(len(ship)):
        total += lack(customers, c)
    share = depot.on_hand / total if total > depot.on_hand else 1.0
    for c in range(len(ship)):
        ship[c] = share * lack(customers, c)
    pass_on(depot, customers, ship, depot.on_hand - total)


def priority(depot: Any, customers: Any, p: Any, ship: Any) -> None:
    """Each customer gets all that it lacks before the next one gets anything."""
    left = depot.on_hand
    for c in range(len(ship)):
        ship[c] = min(left, lack(customers, c))
        left -= ship[c]
    pass_on(depot, customers, ship, left)


def fair_share(depot: Any, customers: Any, p: Any, ship: Any) -> None:
    """All who get anything run out at the same time, at their mean demand, or reach their level.

    Each round finds the time at which the customers that are still open would run out together.
    Then it settles those who cannot take part: either all who last longer as it is, or all who
    would pass their levels, whichever of the two groups is further off.
    """
    left = depot.on_hand
    ship[:] = math.nan  # still open
    while True:
        stock, rate = left, 0.0
        for c in range(len(ship)):
            if math.isnan(ship[c]):
                stock, rate = stock + customers.position[c], rate + customers.mean[c]
        if rate == 0:
            return
        time, below, above = stock / rate, 0.0, 0.0
        for c in range(len(ship)):
            if math.isnan(ship[c]):
                wanted = time * customers.mean[c] - customers.position[c]
                below += max(-wanted, 0.0)
                above += max(wanted - most(depot, customers, c), 0.0)
        for c in range(len(ship)):
            if math.isnan(ship[c]):
                wanted = time * customers.mean[c] - customers.position[c]
                allowed = min(max(wanted, 0.0), most(depot, customers, c))
                if below == above or (wanted < allowed if below > above else wanted > allowed):
                    ship[c] = min(allowed, left)
                    left -= ship[c]


def lack(customers: Any, c: int) -> float:
    return max(customers.level[c] - customers.position[c], 0.0)


def most(depot: Any, customers: Any, c: int) -> float:
    return lack(customers, c) if depot.holds_stock else math.inf


def pass_on(depot: Any, customers: Any, ship: Any, surplus: float) -> None:
    """Share a surplus by the policy's fractions, unless the depot holds stock."""
    if surplus > 0 and not depot.holds_stock:
        for c in range(len(ship)):
            ship[c] += customers.fraction[c] * surplus


SHIPPING_RULES = {"proportional": proportional, "priority": priority, "fair-share": fair_share}
