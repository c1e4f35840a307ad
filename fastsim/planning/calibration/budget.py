"""The work that one search may do.

It is counted in location-periods and not in seconds, so that a seed gives the same plan on a slow
machine as on a fast one. A unit takes about a nanosecond.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from fastsim.model.network import Network, tree_of

_WORK = 9e9
_FEW = 8  # stockpoints, beyond which the budget grows with their number
_OVERHEAD = 4e5  # Python's part of one run, for each echelon and six more
_DEARER = {"pack": 2.0, "lost_sales": 1.5}  # than a location-period without


class Budget:
    """What is `left` for the current stage of a search."""

    def __init__(self, network: Network) -> None:
        tree = tree_of(network)
        self.left = _WORK * max(len(network) / _FEW, 1)
        self.ran_out = False  # and so something was not tried
        self.overhead = _OVERHEAD * (6 + len(tree.echelons))
        self.per_period = float(len(tree))  # of one replication
        for key, factor in _DEARER.items():
            self.per_period *= factor if getattr(network, key) else 1

    def charge(self, periods: float, runs: float) -> None:
        """Pay for some `runs` in one call, each with so many `periods` over its replications."""
        self.left -= runs * periods * self.per_period + (1 + runs / 4) * self.overhead

    def periods_for(self, runs: float) -> float:
        """The periods, over its replications, that each of so many further runs can have."""
        return max(self.left / runs - self.overhead / 2, 0) / self.per_period

    def runs_of(self, periods: float) -> int:
        """How many further runs can have so many periods, over their replications."""
        return int(max(self.left, 0) / (periods * self.per_period + self.overhead / 4))

    def allows_more(self) -> bool:
        """Whether anything is left for a plan that the search would still like to try."""
        self.ran_out |= self.left <= 0
        return self.left > 0

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """A stage that may use this share of what is left."""
        kept = max(self.left, 0) * (1 - share)
        self.left -= kept
        try:
            yield
        finally:
            self.left += kept
