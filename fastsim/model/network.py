"""The network: a stockless depot and the stockpoints that it supplies."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, shown
from fastsim.model.lead_time import longest
from fastsim.model.stockpoint import Stockpoint
from fastsim.numerics.dependence import dependence


@dataclass(frozen=True, init=False)
class Network:
    """The depot orders every `review_period` periods, and waits `depot_lead_time` for the goods.

    Stockpoints with "history" demand all draw the same period of their values, in runs of
    `block_length` consecutive periods. A run wraps around at the end, or with `bounce` turns back.
    With `cycle`, such as 7 for the days of the week, runs are made of whole cycles, and t = 0 has
    the place in the cycle that the history starts with.
    """

    stockpoints: tuple[Stockpoint, ...]
    depot_lead_time: int
    review_period: int
    block_length: int
    bounce: bool
    cycle: int

    def __init__(
        self,
        stockpoints: Iterable[Stockpoint],
        depot_lead_time: int,
        review_period: int = 1,
        *,
        block_length: int = 1,
        bounce: bool = False,
        cycle: int = 1,
    ) -> None:
        points = tuple(checks.sequence("stockpoints", stockpoints))
        check_size(len(points))
        for point in points:
            if not isinstance(point, Stockpoint):
                raise InputError(f"stockpoints must be Stockpoint objects, not {shown(point)}")
        repeated = [name for name, n in Counter(p.name for p in points).items() if n > 1]
        if repeated:
            raise InputError(f"duplicate stockpoint names: {listed(repeated)}")
        vars(self).update(
            stockpoints=points,
            depot_lead_time=checks.whole("depot_lead_time", depot_lead_time, 0, limits.LEAD_TIME),
            review_period=checks.whole("review_period", review_period, 1, limits.LEAD_TIME),
            block_length=checks.whole("block_length", block_length, 1, limits.HISTORY_CELLS),
            bounce=checks.switch("bounce", bounce),
            cycle=checks.whole("cycle", cycle, 1, limits.LEAD_TIME),
        )
        if self.block_length == 1:  # there are no runs to shape
            vars(self).update(bounce=False, cycle=1)
        self._check_history()

    def _check_history(self) -> None:
        lengths = {len(p.values or ()): p.name for p in self._resampled}
        if len(lengths) > 1:
            (a, first), (b, second) = list(lengths.items())[:2]
            raise InputError(
                f"histories must cover the same periods, but {shown(first)} has {a} values "
                f"and {shown(second)} has {b}"
            )
        length = max(lengths, default=0)
        if self.block_length > 1 and not length:
            raise InputError("block_length goes only with the distribution history")
        if self.block_length % self.cycle:
            raise InputError(f"block_length must be a multiple of the cycle of {self.cycle}")
        if self.block_length > length > 0:
            raise InputError(f"block_length must be at most the history's {length} periods")
        check_history_size(length, len(self._resampled))

    def __len__(self) -> int:
        return len(self.stockpoints)

    @property
    def names(self) -> list[str]:
        return [point.name for point in self.stockpoints]

    @cached_property
    def _resampled(self) -> list[Stockpoint]:
        return [point for point in self.stockpoints if point.distribution == "history"]

    @cached_property
    def _moves(self) -> bool:
        return bool(self._resampled) and dependence(history(self)).moves


def demand_moves(network: Network) -> bool:
    """Whether its history has a trend, a season or the like."""
    return network._moves


def column(network: Network, field: str) -> Floats:
    """One number of every stockpoint, such as its mean."""
    return np.array([getattr(point, field) for point in network.stockpoints], dtype=float)


def history(network: Network) -> Floats:
    """The values of the stockpoints with "history" demand, a row for each."""
    return np.array([point.values for point in network._resampled], dtype=float)


def longest_lead_time(network: Network) -> int:
    return max(longest(point.lead_time) for point in network.stockpoints)


def is_deterministic(network: Network) -> bool:
    return all(p.sd == 0 and isinstance(p.lead_time, int) for p in network.stockpoints)


def names_where(network: Network, chosen: Iterable[object]) -> str:
    return listed(name for name, flag in zip(network.names, chosen, strict=False) if flag)


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {shown(network)}; read files with load_network")


def check_size(stockpoints: int) -> None:
    if stockpoints > limits.STOCKPOINTS:
        raise InputError(
            f"there are {stockpoints:,} stockpoints, and the limit is {limits.STOCKPOINTS:,}"
        )


def check_history_size(periods: int, stockpoints: int) -> None:
    if periods * stockpoints > limits.HISTORY_CELLS:
        raise InputError(
            f"a history of {periods:,} periods at {stockpoints:,} stockpoints is over the limit "
            f"of {limits.HISTORY_CELLS:,} values"
        )
