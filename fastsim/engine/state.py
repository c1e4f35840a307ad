"""The states that runs start from and end in. `layout.State` says what one holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.engine.nodes import node_order
from fastsim.model.network import Network, per_location, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim.model.schedule import sendings
from fastsim_kernels.layout import LANES, PACK_ROUNDING, PURPOSES, State

_BY_BLOCK = State._fields[2:]


def opening(network: Network, policy: Policy) -> State:
    """The state at t = 0, in which S has been handed down the tree by the rule of docs/model.md."""
    tree, (levels, _) = tree_of(network), levels_and_fractions(policy, network)
    mean = tree.below(per_stockpoint(network, "mean"))
    shares = tree.shares(mean)
    reserves, holds = levels - tree.of_customers(levels), per_location(network, "holds_stock") > 0
    above, stock = np.zeros(len(tree)), np.zeros(len(tree))  # above its level
    for depth in range(tree.depth.max()):
        here = tree.depth == depth
        rest = reserves + above
        stock = np.where(here & holds, rest.clip(0), stock)
        above = np.where(tree.depth == depth + 1, shares * (rest - stock)[tree.supplier], above)
    stock[: tree.central] = (levels + above)[: tree.central]

    placed = stock
    if network.pack:
        unit = tree.padded(np.ones(len(network)), network.pack)
        placed = np.floor(stock / unit + PACK_ROUNDING) * unit
    if network.lost_sales:
        placed = placed.clip(0)
    gap = tree.at_and_below(stock - placed) - above
    first, _ = sendings(network)
    return shared_state(
        network, 0, first, net_stock=placed, gap=gap, forecasts=mean, last_due=0 * mean
    )


def shared_state(network: Network, period: int, first_sending: Integers, **stocks: Floats) -> State:
    """One state for all replications, with nothing due, from its arrays over the locations."""
    order = node_order(tree_of(network))
    return State(
        period=period,
        first_sending=first_sending[order],
        **{name: values[None, order, None] for name, values in stocks.items()},
        due=np.zeros((1, 0, len(order), 1)),
        streams=np.zeros((0, PURPOSES, len(order), 4, LANES), np.uint32),
        history_cursor=np.zeros((0, 2, LANES)),
    )


def of_blocks(state: State, first: int, count: int) -> State:
    """The part of a state that some blocks start from, with every lane filled."""

    def part(array: Any) -> Any:
        return array.repeat(LANES // array.shape[-1], -1) if shared else array[first:][:count]

    shared = not len(state.streams)
    return state._replace(**{name: part(getattr(state, name)) for name in _BY_BLOCK})


def room_for(start: State, blocks: int, periods: int, longest_lead_time: int) -> State:
    """A state of zeros, into which the kernel can write where a run of so many `periods` ends."""
    shapes = {name: (blocks, *getattr(start, name).shape[1:]) for name in _BY_BLOCK}
    shapes["due"] = (blocks, longest_lead_time, *shapes["due"][2:])
    arrays: dict[str, Any] = {
        name: np.zeros(shape, getattr(start, name).dtype) for name, shape in shapes.items()
    }
    return start._replace(period=start.period + periods, **arrays)


def joined(states: Sequence[State]) -> State:
    """One state from those of consecutive batches."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(state, name) for state in states]) for name in _BY_BLOCK
    }
    return states[0]._replace(**arrays)
