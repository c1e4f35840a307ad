"""The cycles of packs and order multiples, and starts that are spread over them.

Replications that start alike order at the same times, until demand has scattered them. Where that
takes too long to wait for, each gets extra stock that puts it at a random place in its cycles.
"""

import math

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.nodes import node_order
from fastsim.model.network import Network, order_step, tree_of, usual_mean
from fastsim.model.samplers.alias_table import listed
from fastsim.model.samplers.sampler import Sampler
from fastsim_kernels.layout import ATOMS, LANES, POSITION, QUANTILE, State

_SETTLING_CYCLES, _MOST_CYCLES, _LONGEST_WAIT = 3, 30, 100_000
_PARTS = 10**6  # of a unit; finer demand counts as continuous
_MOST_REVIEWS = 1 << 20


class LotCycles:
    """How long packs and an `order` last. `variance` is that of the demand below each location."""

    def __init__(self, network: Network, order: float, variance: Floats) -> None:
        tree = tree_of(network)
        lot = np.full(len(tree), float(network.pack or 0))
        lot[tree.central] = order
        cycle = lot / tree.below(usual_mean(network))
        scattering = lot**2 / np.maximum(3 * variance, 1e-100)
        steady = (scattering > np.minimum(_MOST_CYCLES * np.ceil(cycle), _LONGEST_WAIT)).any()
        # Lost sales and reorder points stretch a cycle by an unknown time, and a sum of draws is
        # even over any length.
        stretched = network.lost_sales or order > order_step(network)
        self._draws, self._longest = steady * (6 if stretched else 1), cycle.max()
        wait = 2 * self._draws * cycle if steady else scattering
        self.warmup = float((_SETTLING_CYCLES * cycle + wait).max())

    def draws(self, warmup: int) -> int:
        """How many lots of extra stock a start may get, so that they are sold in the `warmup`."""
        return int(min(max(warmup / self._longest - _SETTLING_CYCLES, 1), self._draws))


class Spread:
    """Adds to each start what a random stretch of demand leaves over whole lots.

    So it reaches only positions that the plain start can reach: with demand in sixes, every sixth.
    """

    def __init__(self, network: Network, lot: float, samplers: list[Sampler], draws: int) -> None:
        self._tree, self._pack, self._draws = tree_of(network), network.pack, draws
        self._multiple, self._order = lot, node_order(network)
        least, self._step = np.array([_lattice(s, self._multiple) for s in samplers]).T
        self._a_review = network.review_period * least % self._multiple

    def of(self, start: State, seed: int, first: int, blocks: int) -> State:
        """The starts of the replications from number `first` on. Number 0 keeps the plain one."""
        tree, multiple = self._tree, self._multiple
        shape = blocks * LANES, self._draws, 1 + len(self._step)
        stream = np.random.PCG64(seed).advance(first * math.prod(shape[1:]))
        uniform = np.random.Generator(stream).random(shape)
        uniform[0] *= first > 0
        demand = np.floor(uniform[..., :1] * _MOST_REVIEWS) * self._a_review
        demand += np.floor(uniform[..., 1:] * multiple / self._step) * self._step
        loose = demand % self._pack if self._pack else 0 * demand
        extra = np.zeros((len(tree), blocks * LANES))
        extra[: tree.central] = loose.sum(axis=1).T
        extra[tree.central] = ((demand - loose).sum(axis=2) % multiple).sum(axis=1)
        above = extra.copy()
        for j in self._order[:-1]:
            above[tree.supplier[j]] += above[j]

        def added(plain: Floats, more: Floats) -> Floats:
            by_block = more[self._order].reshape(len(tree), blocks, LANES).swapaxes(0, 1)
            return np.ascontiguousarray(plain + by_block)

        seen = start.seen.repeat(blocks, 0)
        if seen.size:
            seen[:, POSITION] = added(seen[:, POSITION], above)
        return start._replace(
            seen=seen,
            memory=start.memory.repeat(blocks, 0),
            net_stock=added(start.net_stock, extra),
            gap=added(start.gap, -above),
            forecasts=start.forecasts.repeat(blocks, 0),
            last_due=start.last_due.repeat(blocks, 0),
        )


def _lattice(sampler: Sampler, multiple: float) -> tuple[float, float]:
    """A period's least demand, and the largest step that fits all others and the `multiple`."""
    if sampler.kind == QUANTILE:
        return 0, 1 if sampler.whole else 1 / _PARTS
    values = sampler.table
    if sampler.kind == ATOMS:
        values, chances = listed(sampler.table)
        values = values[chances > 0]
    parts = map(int, np.rint((np.unique(values) - values.min()) * _PARTS))
    return values.min(), math.gcd(max(round(multiple * _PARTS), 1), *parts) / _PARTS
