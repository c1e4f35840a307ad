"""From model objects to the kernel's arrays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Flags, Floats, Integers
from fastsim.base.errors import shown
from fastsim.engine.nodes import Nodes
from fastsim.model.cutoffs import overflows
from fastsim.model.lead_time import longest
from fastsim.model.network import (
    Network,
    has_profile,
    histories_below,
    is_deterministic,
    locations,
    order_step,
    per_location,
    per_stockpoint,
    tree_of,
)
from fastsim.model.profiles import covered_factors, covers, profile_of
from fastsim.model.samplers.alias_table import alias_table
from fastsim.model.samplers.catalogue import sampler_for
from fastsim.model.samplers.sampler import Sampler, describe
from fastsim.model.schedule import horizon, lead_times, may_keep_stock
from fastsim.model.stockpoint import Stockpoint
from fastsim_kernels import layout
from fastsim_kernels.layout import ABREAST, ATOMS, COPIED, HISTORY, PIECE_TERMS, QUANTILE, Records
from fastsim_kernels.workspace import Extent, aligned

_SEASONAL_OVERFLOW = (
    "levels follow each stockpoint's own profile, and not what a cutoff makes of it; a profile "
    "for the stockpoint that takes the overflow may save stock"
)


@dataclass(frozen=True, eq=False)
class Prepared:
    """A network for the kernel, and what the estimates must know of it.

    Their rows are the locations in the tree's numbering, and then the system.
    """

    arrays: layout.Network
    extent: Extent
    pack: float | None
    factors: Floats | None  # the rows of all profiles
    order_cost: float
    longest_lead_time: int
    deterministic: bool
    stockpoints: int
    notes: tuple[str, ...]
    # For each location:
    nodes: Integers
    holding_cost: Floats
    shortage_cost: Floats
    # For each row:
    is_depot: Flags
    keeps_stock: Flags  # such a depot
    pays_for_orders: Flags
    never_imbalanced: Flags
    mean: Floats
    variance: Floats
    kurtosis: Floats  # infinite where the known moments must not be relied on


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
        result = aligned((self._rows, *self._row_shape), self._dtype)
        for start, table in self._placed.values():
            rows = table.reshape(-1, *self._row_shape)
            result[start : start + len(rows)] = rows
        return result


def samplers_of(network: Network) -> list[Sampler]:
    return [_sampler(point, network) for point in network.stockpoints]


def prepare_network(network: Network, nodes: Nodes, samplers: list[Sampler] | None) -> Prepared:
    """Lay out a network. Without `samplers`, its demand will be given."""
    tree, drawn = tree_of(network), samplers is not None
    samplers = samplers or [Sampler(COPIED, np.zeros(0), math.inf)] * len(network)
    records = nodes.records()
    tables = _tables(network, samplers, nodes, records)
    factors = _profiles(network, samplers, records) if has_profile(network) else None
    takers = overflows(network.stockpoints)
    for k, taker in takers.items():
        records["cutoff"][k], records["overflow_to"][k] = (
            network.stockpoints[k].cutoff,
            nodes.of[taker],
        )
    memory = (horizon(network) - 1) / (horizon(network) + 3)
    arrays = layout.Network(
        records[nodes.location],
        *tables,
        downwards=nodes.downwards,
        depots=nodes.depots,
        cut_off=nodes.of[np.array([*takers], int)],
        order_multiple=float(order_step(network)),
        minimum_order=network.minimum_order or 0.0,
        maximum_order=network.maximum_order or math.inf,
        lost_sales=network.lost_sales,
        history_length=max((len(s.table) for s in samplers if s.kind == HISTORY), default=0),
        block_length=network.block_length,
        cycle=network.cycle,
        total_mean=float(records["mean"][tree.central]),
        # The expected square of a deviation with memory is known only for independent periods.
        deviation_decay=memory if network.block_length == 1 else 0.0,
    )
    # The only customer of a stockless depot gets all that there is.
    whole = (tree.customers == 1) & (per_location(network, "holds_stock") == 0)
    never_imbalanced = whole[tree.supplier] | (tree.depth == 0)
    mean, variance, kurtosis = (
        np.append(values, values[tree.central])
        for values in (records["mean"], *_spread(network, samplers, drawn))
    )
    return Prepared(
        arrays,
        nodes.extent,
        pack=float(network.pack) if network.pack else None,
        factors=factors,
        order_cost=network.order_cost,
        longest_lead_time=int(lead_times(network, longest).max()),
        deterministic=drawn and is_deterministic(network),
        stockpoints=len(network),
        notes=tuple(
            f"stockpoint {shown(name)}: {sampler.doubt}"
            for name, sampler in zip(network.names, samplers, strict=True)
            if sampler.doubt
        )
        + (_SEASONAL_OVERFLOW,) * any(bool(network.stockpoints[k].profile) for k in takers),
        nodes=nodes.of,
        holding_cost=per_location(network, "holding_cost"),
        shortage_cost=per_location(network, "shortage_cost"),
        is_depot=np.append(tree.customers > 0, False),
        keeps_stock=np.append(may_keep_stock(network), False),
        pays_for_orders=np.append(tree.depth == 0, False) & (network.order_cost > 0),
        never_imbalanced=np.append(never_imbalanced, never_imbalanced.all()),
        mean=mean,
        variance=variance,
        kurtosis=kurtosis,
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


def _spread(network: Network, samplers: list[Sampler], drawn: bool) -> tuple[Floats, Floats]:
    """The variance and the kurtosis of the demand at or below each location."""
    tree, n = tree_of(network), len(network)
    own_variance = per_stockpoint(network, "sd") ** 2
    own_kurtosis = np.array([math.inf if s.doubt else s.kurtosis for s in samplers])
    apart = np.array([sampler.kind != HISTORY for sampler in samplers]) & (own_variance > 0)
    # The second and the fourth cumulants of independent parts add up.
    variance = tree.below(own_variance * apart)
    fourth = tree.below(np.where(apart, own_kurtosis - 3, 0) * own_variance**2)
    for depot, total in histories_below(network).items() if drawn else ():
        _, spread, tails = describe(total, np.ones(len(total)))
        if spread:
            variance[depot] += spread
            fourth[depot] += (tails - 3) * spread**2 if network.cycle == 1 else math.inf
    kurtosis = 3 + fourth / np.where(variance > 0, variance, 1) ** 2
    variance[:n], kurtosis[:n] = own_variance, own_kurtosis
    return variance, kurtosis


def _tables(
    network: Network, samplers: list[Sampler], nodes: Nodes, records: Records
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay the tables out, and note in `records` how each location draws from them."""
    tables, cells, pieces = _Shelf(()), _Shelf((), np.float32), _Shelf((2 + PIECE_TERMS,))
    shelves = {QUANTILE: cells, ATOMS: tables}
    first_piece = [pieces.place(s.pieces) for s in samplers]
    for name, values in {
        "kind": [s.kind for s in samplers],
        "table": [shelves[s.kind].place(s.table) if s.kind in shelves else 0 for s in samplers],
        "coarse": [s.coarse for s in samplers],
        "alias_bits": [_bits(s.table) if s.kind == ATOMS else 0 for s in samplers],
        "pieces": first_piece,
        "pieces_end": np.add(first_piece, [len(s.pieces) for s in samplers]),
        "scale": [s.scale for s in samplers],
        "shift": [s.scale * s.shift for s in samplers],
        "whole": [s.whole for s in samplers],
        "zero_probability": [s.zero_probability for s in samplers],
    }.items():
        records[name][: len(samplers)] = values
    for group in _neighbouring_histories(records, nodes):
        table = np.zeros((len(samplers[group[0]].table), ABREAST))
        table[:, : len(group)] = np.column_stack([samplers[k].table for k in group])
        records["table"][group[0]], records["histories"][group[0]] = tables.place(table), len(group)
    for j, place in enumerate(locations(network)):
        if not isinstance(place.lead_time, int):
            table = alias_table(*np.array(list(place.lead_time.items())).T)
            records["lead_table"][j], records["lead_bits"][j] = tables.place(table), _bits(table)
    return tables.joined(), cells.joined(), pieces.joined()


def _profiles(network: Network, samplers: list[Sampler], records: Records) -> Floats:
    """Lay out a row for each period of each different profile, and note them in `records`."""
    shelf, tables, wanted = _Shelf(()), dict[Any, Floats](), covers(network)
    cells = sum(
        len(p.profile or ()) * len(c) for p, c in zip(network.stockpoints, wanted, strict=True)
    )
    limits.require_memory(32 * cells, "these profiles", "use shorter ones")
    for k, (point, cover) in enumerate(zip(network.stockpoints, wanted, strict=True)):
        if (key := (point.profile, *cover.values())) not in tables:
            profile = profile_of(point)
            covered = np.roll(covered_factors(profile, np.array(key[1:])), -1, axis=0)
            tables[key] = np.column_stack([profile, (profile > 0) / profile.clip(1), covered])
        record, table = records[k], tables[key]
        record["profile"] = shelf.place(table)
        record["profile_length"], record["profile_width"] = table.shape
        record["rounds_at_random"] = bool(point.profile and point.sd and samplers[k].whole_numbers)
    return shelf.joined()


def _neighbouring_histories(records: Records, nodes: Nodes) -> Iterator[list[int]]:
    """Up to ABREAST stockpoints at a time, whose nodes lie side by side."""
    kinds = records["kind"].tolist()
    for kind, neighbours in groupby(nodes.location.tolist(), kinds.__getitem__):
        while kind == HISTORY and (group := list(islice(neighbours, ABREAST))):
            yield group


def _bits(table: Floats) -> int:
    return len(table).bit_length() - 1
