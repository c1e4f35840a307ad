"""The networks and run lengths that are timed."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

import fastsim
from fastsim.base.options import DISTRIBUTIONS
from fastsim.model.samplers import catalogue

WARMUP = 100

_BEST_WIDTH = 6144  # stockpoints times replications, for NumPy and JAX


def network(stockpoints: int, cv: float, review_period: int = 1, **law: Any) -> fastsim.Network:
    """The paper's lead times, near enough. No two stockpoints share a mean, a cv or a table."""
    points = [
        fastsim.Stockpoint(
            str(k), 100 * spread, 100 * spread * cv * spread**0.2, 2 + k % 3, 0.95, **law
        )
        for k, spread in enumerate(np.linspace(0.7, 1.3, stockpoints))
    ]
    return fastsim.Network(points, 9, review_period)


@dataclass(frozen=True)
class Case:
    network: fastsim.Network
    replications: int = 4096
    periods: int = 10_000
    smoothing: float = 0.0

    @cached_property
    def policy(self) -> fastsim.Policy:
        return replace(fastsim.plan(self.network, "linear"), smoothing=self.smoothing)

    @property
    def units(self) -> int:
        """One stockpoint for one period in one replication."""
        return len(self.network) * self.replications * (WARMUP + self.periods)

    def shrunk(self, units: int, side_by_side: bool) -> "Case":
        """About `units` of the same work, for a slower engine.

        One that runs replications side by side gets as many as suit it best, unless there are few.
        """
        n = len(self.network)
        wanted = (
            _BEST_WIDTH // n if side_by_side else units // (n * (WARMUP + min(self.periods, 4000)))
        )
        replications = min(max(wanted, 16), self.replications)
        periods = min(max(units // (n * replications) - WARMUP, 200), self.periods)
        return replace(self, replications=replications, periods=periods)

    def simulate(self, **settings: Any) -> fastsim.Result:
        """The public function, with nothing left over from an earlier call."""
        catalogue._of_mean_one.cache_clear()
        catalogue._counts.cache_clear()
        lengths = {"replications": self.replications, "periods": self.periods, "warmup": WARMUP}
        settings = {**lengths, "seed": 1, "threads": 1, "progress": False, **settings}
        return fastsim.simulate(copy(self.network), self.policy, **settings)


CASES = {
    "gamma, cv 0.5": Case(network(6, 0.5)),
    "gamma, cv 2": Case(network(6, 2)),
    "two-moment, cv 2": Case(network(6, 2, distribution="two-moment")),
    "2 stockpoints": Case(network(2, 2), 8192),
    "100 stockpoints": Case(network(100, 2), 1024),
    "16 long replications": Case(network(6, 2), 16, 2_500_000),
    "150,000 short replications": Case(network(6, 2), 150_000, 200),
    "review period 4": Case(network(6, 2, review_period=4)),
}


def _of_kind(distribution: Any = None, **law: Any) -> fastsim.Network:
    """The six stockpoints at cv 2, with another kind of demand."""
    rng, points = np.random.default_rng(1), []
    for point in network(6, 2).stockpoints:
        moments: dict[str, Any] = {"mean": point.mean, "sd": point.sd}
        if distribution in ("poisson", "constant"):
            del moments["sd"]
        elif distribution in ("empirical", "history"):
            moments = {"values": rng.gamma(0.25, 4 * point.mean, 520)}
        elif not isinstance(distribution, str):
            moments = {}
        points.append(
            fastsim.Stockpoint(
                point.name,
                lead_time=point.lead_time,
                target=0.95,
                distribution=distribution,
                **moments,
                **law,
            )
        )
    return fastsim.Network(points, 9)


KINDS = {
    **{name: _of_kind(name) for name in DISTRIBUTIONS if name not in ("gamma", "intermittent")},
    "intermittent": _of_kind("intermittent", zero_probability=0.6),
    "history in blocks": replace(_of_kind("history"), block_length=8),
    "scipy, continuous": _of_kind(stats.weibull_min(0.7, scale=80)),
    "scipy, discrete": _of_kind(stats.geom(0.01)),
}
RANDOM_LEAD_TIMES = fastsim.Network(
    [replace(point, lead_time={2: 0.6, 3: 0.3, 6: 0.1}) for point in network(6, 2).stockpoints], 9
)
TWIN_CVS = (0.5, 0.75, 1, 2)
WIDE_SIZES = (2, 6, 16)  # stockpoints
FOLLOWING = {
    "6 stockpoints": CASES["gamma, cv 2"],
    "a history": Case(KINDS["history in blocks"]),
    "100 stockpoints": Case(network(100, 2), 512),
    "1,000 stockpoints": Case(network(1000, 2), 128),
}
ENVIRONMENTS = (410, 4096, 40_960, 409_600)
