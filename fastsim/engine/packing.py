"""From model objects to the kernel's arrays."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.errors import shown
from fastsim.engine.samplers.alias_table import alias_table
from fastsim.engine.samplers.catalogue import sampler_for
from fastsim.engine.samplers.sampler import Sampler, describe
from fastsim.model.lead_time import longest as longest_of
from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import Network, column, history, is_deterministic
from fastsim.model.policy import Policy
from fastsim.model.stockpoint import Stockpoint
from fastsim_kernels import layout
from fastsim_kernels.layout import ATOMS, HISTORY, PIECE_TERMS, QUANTILE, STOCKPOINT, Floats


@dataclass(frozen=True, eq=False)
class Packed:
    """A network for the kernel, and what is known of its demand. Row N is the system."""

    arrays: layout.Network
    extent: layout.Extent
    deterministic: bool
    mean: Floats
    variance: Floats
    kurtosis: Floats  # infinite where the known moments must not be relied on
    notes: tuple[str, ...]


class _Shelf:
    """Tables laid end to end, each once."""

    def __init__(self, row_shape: tuple[int, ...], dtype: type = np.float64) -> None:
        self._row_shape, self._dtype = row_shape, dtype
        self._placed: dict[int, tuple[int, Floats]] = {}
        self._rows = 0

    def place(self, table: Floats) -> int:
        if id(table) not in self._placed:
            self._placed[id(table)] = self._rows, table
            rows = table.size // math.prod(self._row_shape)
            self._rows += rows + -rows % 16  # so that each starts on a cache line
        return self._placed[id(table)][0]

    def joined(self) -> Floats:
        result = layout.aligned((self._rows, *self._row_shape), self._dtype)
        for start, table in self._placed.values():
            rows = table.reshape(-1, *self._row_shape)
            result[start : start + len(rows)] = rows
        return result


def extent_of(network: Network) -> layout.Extent:
    random_leads = sum(not isinstance(point.lead_time, int) for point in network.stockpoints)
    longest = max(longest_of(p.lead_time) for p in network.stockpoints)
    return layout.Extent(len(network), network.depot_lead_time, longest, random_leads)


def pack_network(network: Network, trace: Floats | None = None) -> Packed:
    """With `trace`, a row for each stockpoint, that demand is played in place of draws."""
    extent = extent_of(network)
    longest = extent.longest_lead_time
    if trace is None:
        samplers = [_sampler(point, network) for point in network.stockpoints]
    else:
        samplers = [Sampler(HISTORY, row, math.inf) for row in trace]
    mean, variance = column(network, "mean"), column(network, "sd") ** 2
    resampled = np.array([sampler.kind == HISTORY for sampler in samplers])
    kurtosis = np.array([math.inf if s.doubt else s.kurtosis for s in samplers])
    # The histories move together, so their sum is one of the system's independent parts.
    parts = [*zip(variance[~resampled], kurtosis[~resampled], strict=True)]
    if trace is None and resampled.any():
        total = history(network).sum(axis=0)
        _, spread, tails = describe(total, np.ones(len(total)))
        parts.append((spread, tails if network.cycle == 1 else math.inf))
    total_variance, total_kurtosis = _of_sum(*np.reshape(parts, (-1, 2)).T)
    horizon = network.depot_lead_time + longest + network.review_period
    arrays = layout.Network(
        *_tables(network, samplers),
        review_period=network.review_period,
        depot_lead_time=network.depot_lead_time,
        history_length=max((len(s.table) for s in samplers if s.kind == HISTORY), default=0),
        block_length=network.block_length if trace is None else 0,
        cycle=network.cycle,
        total_mean=float(mean.sum()),
        # The expected square of a surge with memory is known only for independent periods.
        surge_memory=(horizon - 1) / (horizon + 3) if network.block_length == 1 else 0.0,
    )
    return Packed(
        arrays,
        extent,
        trace is None and is_deterministic(network),
        np.append(mean, mean.sum()),
        np.append(variance, total_variance),
        np.append(kurtosis, total_kurtosis),
        tuple(
            f"stockpoint {shown(name)}: {sampler.doubt}"
            for name, sampler in zip(network.names, samplers, strict=True)
            if sampler.doubt
        ),
    )


def _sampler(point: Stockpoint, network: Network) -> Sampler:
    sampler = sampler_for(point)
    if sampler.kind != HISTORY:
        return sampler
    cycles = sampler.table[: len(sampler.table) // network.cycle * network.cycle]
    cycles = cycles.reshape(-1, network.cycle)
    if network.bounce:  # to wrap around this is to bounce at the ends
        cycles = np.concatenate([cycles, cycles[::-1]])
    # In a cycle, a period's mean and variance are not those of the whole history.
    kurtosis = sampler.kurtosis if network.cycle == 1 else math.inf
    return replace(sampler, table=cycles.ravel(), kurtosis=kurtosis)


def _of_sum(variance: Floats, kurtosis: Floats) -> tuple[float, float]:
    """The variance and the kurtosis of a sum of independent parts."""
    varying = variance > 0
    shares = variance[varying] / variance.sum()
    return float(variance.sum()), float(3 + ((kurtosis[varying] - 3) * shares**2).sum())


def _tables(
    network: Network, samplers: list[Sampler]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    tables, cells, pieces = _Shelf(()), _Shelf((), np.float32), _Shelf((2 + PIECE_TERMS,))
    records = []
    random_leads = 0
    for k, (point, sampler) in enumerate(zip(network.stockpoints, samplers, strict=True)):
        first_piece = pieces.place(sampler.pieces)
        record = {
            "kind": sampler.kind,
            "table": (cells if sampler.kind == QUANTILE else tables).place(sampler.table),
            "alias_bits": _bits(sampler.table) if sampler.kind == ATOMS else 0,
            "pieces": first_piece,
            "pieces_end": first_piece + len(sampler.pieces),
            "scale": sampler.scale,
            "shift": sampler.scale * sampler.shift,
            "whole": sampler.whole,
            "zero_probability": sampler.zero_probability,
            "mean": point.mean,
            "reach": mean_drawn(point.lead_time) + network.review_period,
        }
        if isinstance(point.lead_time, int):
            record.update(lead_time=point.lead_time, transit=-1, arrivals=k)
        else:
            table = alias_table(*np.array(list(point.lead_time.items())).T)
            record.update(
                transit=random_leads,
                arrivals=len(network) + random_leads,
                lead_table=tables.place(table),
                lead_bits=_bits(table),
            )
            random_leads += 1
        records.append(tuple(record.get(name, 0) for name in STOCKPOINT.names or ()))
    return np.array(records, STOCKPOINT), tables.joined(), cells.joined(), pieces.joined()


def _bits(table: Floats) -> int:
    return len(table).bit_length() - 1


def pack_policy(packed: Packed, policy: Policy, offsets: Floats | None = None) -> layout.Policy:
    """Service is counted with each level raised by each of its `offsets`: (offset, stockpoint)."""
    levels, fractions = np.array(policy.levels), np.array(policy.fractions)
    above_levels = packed.mean[:-1] / packed.mean[-1] * (policy.order_up_to - levels.sum())
    stock = levels + above_levels + (np.zeros((1, 1)) if offsets is None else offsets)
    return layout.Policy(
        fractions / fractions.sum(), policy.smoothing, -above_levels, np.ascontiguousarray(stock.T)
    )
