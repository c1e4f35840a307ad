"""Laying a tree out in the kernel's nodes. Arrays here are in the tree's own numbering."""

from typing import Any

import numpy as np

from fastsim.base.arrays import Flags, Integers
from fastsim.model.lead_time import longest, shortest
from fastsim.model.network import Network, mean_below, per_location, tree_of, worked_out_once
from fastsim.model.schedule import lead_times, periods_covered, sendings
from fastsim_kernels.layout import CENTRAL_NUMBER, CHUNK, DEPOT, LOCATION, Records
from fastsim_kernels.workspace import Extent


@worked_out_once
def node_order(network: Network) -> Integers:
    """The location at each node: the deepest first, and each depot's customers side by side."""
    tree = tree_of(network)
    return np.lexsort((tree.supplier, -tree.depth))


class Nodes:
    """A network's nodes. `of` has each location's node, and `location` each node's location.

    `latest` has the last period from the start in which goods are due at each location, or -1.
    """

    def __init__(self, network: Network, latest: Integers | int = -1) -> None:
        self._network, self._tree = network, tree_of(network)
        tree = self._tree
        self.location = node_order(network)
        self.of = np.argsort(self.location)
        self.downwards = self.of[tree.outline()]
        self.depots = np.sort(self.of[tree.depots])

        self._lead_time = lead_times(network, longest).astype(int)
        self._random = self._lead_time > lead_times(network, shortest)
        own_ring = self._random | (self._lead_time > _longest_lag(self._lead_time, self._random))
        own_ring |= latest >= self._lead_time
        self._lag = np.where(own_ring, 0, self._lead_time)
        self._ring = np.where(own_ring, _ring_length(np.maximum(self._lead_time, latest)), 0)

    @property
    def extent(self) -> Extent:
        rings = self._ring[self._ring > 0]
        return Extent(
            len(self.of), len(self.depots), int(self._lag.max()), len(rings), int(rings.sum())
        )

    def records(self) -> Records:
        """A record of LOCATION for each location, with all but the samplers' fields filled."""
        records = np.zeros(len(self.of), LOCATION)
        for name, values in (self._tree_fields() | self._way_fields()).items():
            records[name] = values
        return records

    def _tree_fields(self) -> dict[str, Any]:
        network, tree = self._network, self._tree
        number, supplied = np.arange(len(tree)), tree.depth > 0
        depot = number - tree.central  # negative for a stockpoint
        first = np.full(len(tree), len(tree))
        np.minimum.at(first, tree.supplier[supplied], self.of[supplied])
        return {
            "kind": DEPOT,
            "number": np.where(depot < 0, number, CENTRAL_NUMBER - depot),
            "mean": mean_below(network),
            "periods_covered": periods_covered(network),
            "supplier": np.where(supplied, self.of[tree.supplier], -1),
            "customers": first,
            "depots": first + tree.of_customers(np.where(depot < 0, 1.0, 0.0)),
            "end": first + tree.customers,
            "total": len(tree) + depot,
            "ceiling": np.where(per_location(network, "holds_stock"), 0, np.inf),
        }

    def _way_fields(self) -> dict[str, Any]:
        own_ring = self._ring > 0
        return {
            "sent_every": sendings(self._network)[1],
            "arrivals": np.where(own_ring, len(self.of) + np.cumsum(own_ring) - 1, self.of),
            "lag": self._lag,
            "transit": np.where(own_ring, np.cumsum(self._ring) - self._ring, -1),
            "transit_wrap": self._ring - 1,
            "lead_time": np.where(self._random, -1, self._lead_time),
            "shortest_lead_time": lead_times(self._network, shortest),
        }


def _ring_length(lead_time: Integers) -> Integers:
    """The power of two above a chunk and a lead time."""
    return 1 << np.frexp(CHUNK + lead_time)[1].astype(int)


def _longest_lag(lead_time: Integers, random: Flags) -> int:
    """The lag that needs the least memory, if each longer lead time gets a ring of its own."""
    fixed = np.append(np.sort(lead_time[~random])[::-1], 0)
    longer = np.arange(len(fixed))
    own_rows = np.cumsum(_ring_length(fixed)) - _ring_length(fixed)
    rows = (CHUNK + fixed) * (len(lead_time) + random.sum() + longer) + own_rows
    return int(fixed[rows.argmin()])
