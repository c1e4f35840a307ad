"""The states that runs start from and end in. `layout.State` says what one holds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.engine.nodes import node_order
from fastsim.model.network import (
    Network,
    has_profile,
    mean_below,
    per_location,
    per_stockpoint,
    tree_of,
)
from fastsim.model.policy import Policy, levels_and_fractions, rules_of, rules_read
from fastsim.model.profiles import level_moves
from fastsim.model.schedule import sendings
from fastsim_kernels.layout import LANES, PACK_ROUNDING, PURPOSES, State

_BY_BLOCK = State._fields[2:]
NO_END = State(  # for a run that hands nothing over
    0,
    np.zeros(0, int),
    **dict.fromkeys(("net_stock", "gap", "forecasts", "last_due"), np.zeros((0,) * 3)),
    **dict.fromkeys(("due", "seen", "memory"), np.zeros((0,) * 4)),
    streams=np.zeros((0,) * 5, np.uint32),
    history_cursor=np.zeros((0,) * 3),
)


class Stocks(NamedTuple):
    """The part of a state that is one figure for each location."""

    net_stock: Floats
    gap: Floats
    position: Floats
    level: Floats  # in force
    forecasts: Floats  # of the demand at or below it
    last_demand: Floats  # likewise
    last_due: Floats


@dataclass(frozen=True, eq=False)
class Holdings:
    """What each location has when a run starts, whatever the policy."""

    net_stock: Floats
    in_transit: Floats
    period: int | None = None  # in the model's schedule; None is a review at which all depots ship
    forecasts: Floats | None = None  # at each stockpoint; by default its mean
    last_demand: Floats | None = None  # likewise; by default 0
    due: Floats | None = None  # (period from now, location): when `in_transit` arrives
    last_due: Floats | float = 0  # periods from now, before which no random lead time ends


def opening_holdings(network: Network, policy: Policy | None) -> Holdings:
    """The policy's stock at t = 0, or without one an empty network."""
    nothing = np.zeros(len(tree_of(network)))
    if policy is None:
        return Holdings(nothing, nothing, period=0)
    by_node = opening(network, policy).net_stock[0, :, 0]
    return Holdings(by_node[np.argsort(node_order(tree_of(network)))], nothing, period=0)


def stocks_of(network: Network, policy: Policy, held: Holdings) -> Stocks:
    """The holdings as a policy sees them."""
    tree, mean, today = tree_of(network), per_stockpoint(network, "mean"), held.period or 0
    forecasts = mean if held.forecasts is None or not policy.smoothing else held.forecasts
    latest = 0 * mean if held.last_demand is None else held.last_demand
    levels = levels_and_fractions(policy, network)[0] + level_moves(network, forecasts, today)
    positions = tree.at_and_below(held.net_stock + held.in_transit)
    demand, last_due = (tree.below(forecasts), tree.below(latest)), 0 * levels + held.last_due
    return Stocks(held.net_stock, levels - positions, positions, levels, *demand, today + last_due)


def first_sendings(network: Network, period: int | None) -> Integers:
    """For each location, a period from which goods are sent to it; see `Holdings.period`."""
    return sendings(network)[0] * (period is not None)


def state_of(network: Network, policy: Policy, held: Holdings) -> State:
    first, stocks = first_sendings(network, held.period), stocks_of(network, policy, held)
    state = _shared_state(network, policy, held.period or 0, first, stocks)
    if held.due is None:
        return state
    return state._replace(due=held.due[None, :, node_order(tree_of(network)), None])


def latest_due(network: Network, states: Sequence[State]) -> Integers:
    """For each location, the last period from the start in which anything arrives, or -1."""
    latest = np.full(len(tree_of(network)), -1)
    for state in states:
        ahead, nodes = np.nonzero(state.due.any(axis=(0, 3)))
        np.maximum.at(latest, node_order(tree_of(network))[nodes], ahead)
    return latest


def opening(network: Network, policy: Policy) -> State:
    """The state at t = 0, in which S has been handed down the tree by the rule of docs/model.md."""
    tree, (levels, _) = tree_of(network), levels_and_fractions(policy, network)
    mean = mean_below(network)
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
    if has_profile(network):
        moves = level_moves(network, mean[: len(network)], 0)
        gap, levels = gap + moves, levels + moves
    first, _ = sendings(network)
    stocks = Stocks(placed, gap, tree.at_and_below(placed), levels, mean, 0 * mean, 0 * mean)
    return _shared_state(network, policy, 0, first, stocks)


def _shared_state(
    network: Network, policy: Policy, period: int, first_sending: Integers, stocks: Stocks
) -> State:
    """One state for all replications, with nothing due and nothing in the memory of rules."""
    tree = tree_of(network)
    order = node_order(tree)
    by_node = Stocks(*np.array(stocks, float)[:, None, order, None].copy())
    seen = by_node.position, by_node.level, by_node.forecasts, by_node.last_demand
    return State(
        period=period,
        first_sending=first_sending[order],
        net_stock=by_node.net_stock,
        gap=by_node.gap,
        forecasts=by_node.forecasts,
        last_due=by_node.last_due,
        due=np.zeros((1, 0, len(order), 1)),
        seen=np.stack(seen, axis=1) if rules_of(policy) else np.zeros((1, 0, len(order), 1)),
        memory=np.zeros((1, len(tree.depots), policy.memory * rules_read(policy, "memory"), 1)),
        streams=np.zeros((0, PURPOSES, len(order), 4, LANES), np.uint32),
        history_cursor=np.zeros((0, 2, LANES)),
    )


def of_blocks(state: State, first: int, count: int) -> State:
    """The part of a state that some blocks start from, with every lane filled."""
    period, first_sending, *by_block = cast(Any, state)
    if len(state.streams):
        return State(period, first_sending, *(array[first:][:count] for array in by_block))
    return State(period, first_sending, *(a.repeat(LANES // a.shape[-1], -1) for a in by_block))


def room_for(start: State, blocks: int, periods: int, longest_lead_time: int) -> State:
    """A state of zeros, into which the kernel can write where a run of so many `periods` ends."""
    shapes = {name: (blocks, *getattr(start, name).shape[1:]) for name in _BY_BLOCK}
    shapes["due"] = (blocks, max(longest_lead_time, start.due.shape[1], 1), *shapes["due"][2:])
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
