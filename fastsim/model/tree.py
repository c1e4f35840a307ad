"""Who supplies whom, and sums over that tree."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed, nearest, shown
from fastsim.model.depot import Depot
from fastsim.model.location import CENTRAL
from fastsim.model.stockpoint import Stockpoint


class Tree:
    """Locations are numbered: the stockpoints, then the central depot, then the other depots.

    Arrays have the locations on their last axis. The sums also take a row for each of several.
    """

    def __init__(self, stockpoints: Sequence[Stockpoint], depots: Sequence[Depot]) -> None:
        self.central = len(stockpoints)
        self.names = [*(p.name for p in stockpoints), CENTRAL, *(d.name for d in depots)]
        self.supplier = _suppliers(stockpoints, depots)  # the central depot is its own
        self.depth = self._depths()
        self.depots = np.arange(self.central, len(self))
        self._tiers = [np.flatnonzero(self.depth == d) for d in range(self.depth.max() + 1)]
        self._supplied, self._ones = self.depth > 0, np.ones(len(self))
        self.customers = self.of_customers(self._ones).astype(int)  # how many
        if idle := [self.names[j] for j in self.depots if not self.customers[j]]:
            raise InputError(
                f"a depot must have customers, but no location names {listed(idle)} as its supplier"
            )

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def echelons(self) -> list[Integers]:
        """The depots at each depth, from the centre down."""
        return [tier[tier >= self.central] for tier in self._tiers[:-1]]

    def padded(self, values: Floats, rest: float = 0.0) -> Floats:
        """The stockpoints' `values`, and `rest` for each depot."""
        result = np.empty(len(self.names))
        result[: self.central], result[self.central :] = values, rest
        return result

    def of_customers(self, values: Floats) -> Floats:
        """For each location, the sum over those that it ships to."""
        return self._added_up(np.where(self._supplied, values, 0.0), self.supplier)

    def at_and_below(self, values: Floats) -> Floats:
        total = np.array(values, dtype=float)
        for tier in self._tiers[:0:-1]:
            total += self._added_up(total.take(tier, -1), self.supplier[tier])
        return total

    def _added_up(self, values: Floats, places: Integers) -> Floats:
        """For each location, the sum of the values whose place it is."""
        size, rows = len(self.names), values.size // len(places)
        if rows > 1:
            places = (places + size * np.arange(rows)[:, None]).ravel()
        sums: Any = np.bincount(places, values.ravel(), rows * size)
        return sums.reshape(*values.shape[:-1], size)

    def below(self, values: Floats) -> Floats:
        """For each location, the sum of the stockpoints' `values` at or below it."""
        return self.at_and_below(self.padded(values))

    def from_the_centre(self, values: Floats, weights: Floats | float = 1.0) -> Floats:
        """Each location's value, plus its weight times the result at its supplier."""
        total, weights = np.array(values, dtype=float), weights * self._ones
        for tier in self._tiers[1:]:
            total[..., tier] += weights.take(tier, -1) * total.take(self.supplier[tier], -1)
        return total

    def shares(self, weights: Floats) -> Floats:
        """The weights, scaled to sum to 1 among each depot's customers, unless all are 0."""
        total = self.of_customers(weights).take(self.supplier, -1)
        return np.where(self._supplied, weights / np.where(total > 0, total, 1), 1)

    def outline(self) -> list[int]:
        """Each depot, followed by all that is below it; stockpoints come before depots."""
        customers: list[list[int]] = [[] for _ in self.names]
        for j in np.flatnonzero(self.depth).tolist():
            customers[self.supplier[j]].append(j)
        order, waiting = [], [self.central]
        while waiting:
            order.append(waiting.pop())
            waiting += reversed(customers[order[-1]])
        return order

    def _depths(self) -> Integers:
        depth, above = np.zeros(len(self), int), np.arange(len(self))
        for _ in range(limits.ECHELONS - 1):
            depth += above != self.central
            above = self.supplier[above]
            if (above == self.central).all():
                return depth
        start = j = int(np.argmax(above != self.central))
        seen: dict[int, int] = {}
        while j not in seen:
            seen[j] = len(seen)
            j = int(self.supplier[j])
        if j == self.central:
            raise InputError(
                f"the way to {shown(self.names[start])} has {len(seen):,} echelons, "
                f"and the limit is {limits.ECHELONS}"
            )
        raise InputError(
            "the suppliers form a cycle, which no goods can reach: "
            + listed(self.names[member] for member in list(seen)[seen[j] :])
        )


def depots_above(points: Iterable[Stockpoint], depots: Sequence[Depot]) -> list[Depot]:
    """The depots that are left with customers, when a network has only these stockpoints."""
    suppliers, needed = {depot.name: depot.supplier for depot in depots}, set()
    for point in points:
        name = point.supplier
        while name is not None and name not in needed:
            needed.add(name)
            name = suppliers[name]
    return [depot for depot in depots if depot.name in needed]


def _suppliers(stockpoints: Sequence[Stockpoint], depots: Sequence[Depot]) -> Integers:
    names, central = {point.name for point in stockpoints}, len(stockpoints)
    counts = Counter(depot.name for depot in depots)
    if CENTRAL in counts:
        raise InputError(f"the name {CENTRAL!r} is kept for the central depot")
    if repeated := [name for name, count in counts.items() if count > 1 or name in names]:
        raise InputError(f"duplicate names: {listed(repeated)}; each location needs its own")
    number = {None: central} | {depot.name: j for j, depot in enumerate(depots, central + 1)}

    def supplier(location: Stockpoint | Depot) -> int:
        name = location.supplier
        if name in number:
            return number[name]
        place = f"{type(location).__name__.lower()} {shown(location.name)}"
        if name in names:
            raise InputError(
                f"{place}: its supplier {shown(name)} is a stockpoint, and only depots ship; make "
                "it a depot, and give its own customers a stockpoint with lead time 0"
            )
        hint = "leave it out for the central depot, and for those that it supplies"
        if close := nearest(name, list(counts)):
            hint = f"did you mean {shown(close)}?"
        raise InputError(
            f"{place}: unknown supplier {shown(name)}, which is no depot's name; {hint}"
        )

    return np.array([*map(supplier, stockpoints), central, *map(supplier, depots)])
