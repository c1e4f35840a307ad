"""The networks and run lengths that are timed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import fastsim

WARMUP = 100


def network(
    stockpoints: int, cv: float, review_period: int = 1, target: float = 0.95, **law: Any
) -> fastsim.Network:
    """The paper's lead times, near enough. No two stockpoints share a mean, a cv or a table."""
    points = [
        fastsim.Stockpoint(str(k), 100 * spread, 100 * spread * cv * spread**0.2, 2 + k % 3, target, **law)
        for k, spread in enumerate(np.linspace(0.7, 1.3, stockpoints))
    ]
    return fastsim.Network(points, 9, review_period)


@dataclass(frozen=True)
class Case:
    network: fastsim.Network
    replications: int = 1024
    periods: int = 10_000

    @cached_property
    def policy(self) -> fastsim.Policy:
        return fastsim.plan(self.network, "linear")

    @property
    def units(self) -> int:
        """One stockpoint for one period in one replication."""
        return len(self.network) * self.replications * (WARMUP + self.periods)

    def shrunk(self, factor: int, fewest_replications: int) -> "Case":
        """Less work of the same shape, for a slower engine."""
        replications = min(max(self.replications // factor, fewest_replications), self.replications)
        periods = self.periods * self.replications // (replications * factor)
        return replace(self, replications=replications, periods=max(periods, 100))

    def simulate(self, **settings: Any) -> fastsim.Result:
        lengths = {"replications": self.replications, "periods": self.periods, "warmup": WARMUP}
        settings = {**lengths, "seed": 1, "threads": 1, "progress": False, **settings}
        return fastsim.simulate(self.network, self.policy, **settings)


CASES = {
    "gamma, cv 0.5": Case(network(6, 0.5)),
    "gamma, cv 2": Case(network(6, 2)),
    "two-moment, cv 2": Case(network(6, 2, distribution="two-moment")),
    "2 stockpoints": Case(network(2, 2), 3072),
    "100 stockpoints": Case(network(100, 2), 256, 4000),
    "1,000 stockpoints": Case(network(1000, 2), 64, 4000),
    "16 long replications": Case(network(6, 2), 16, 640_000),
    "50,000 short replications": Case(network(6, 2), 50_000, 200),
    "review period 4": Case(network(6, 2, review_period=4)),
}
