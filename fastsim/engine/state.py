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
    mean_shares,
    per_location,
    per_stockpoint,
    tree_of,
)
from fastsim.model.policy import Policy, levels_and_fractions, rules_of, rules_read, stacked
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
    by_node = openings(network, [policy])[0].net_stock[0, :, 0]
    return Holdings(by_node[np.argsort(node_order(network))], nothing, period=0)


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
    rows = np.array(stocks, float)[:, None]
    (state,) = _shared_states(network, [policy], held.period or 0, first, rows)
    if held.due is None:
        return state
    return state._replace(due=held.due[None, :, node_order(network), None])


def latest_due(network: Network, states: Sequence[State]) -> Integers:
    """For each location, the last period from the start in which anything arrives, or -1."""
    latest = np.full(len(tree_of(network)), -1)
    for state in states:
        ahead, nodes = np.nonzero(state.due.any(axis=(0, 3)))
        np.maximum.at(latest, node_order(network)[nodes], ahead)
    return latest


def openings(network: Network, policies: Sequence[Policy]) -> list[State]:
    """The states at t = 0, in which S has been handed down the tree as docs/model.md has it."""
    tree, (levels, _) = tree_of(network), stacked(policies, network)
    mean, shares = mean_below(network), mean_shares(network)
    reserves, holds = levels - tree.of_customers(levels), per_location(network, "holds_stock") > 0
    above, stock = np.zeros((2, *levels.shape))  # above its level
    for depth in range(len(tree.echelons)):
        rest = reserves + above
        stock = np.where((tree.depth == depth) & holds, np.maximum(rest, 0), stock)
        passed_on = shares * (rest - stock).take(tree.supplier, -1)
        above = np.where(tree.depth == depth + 1, passed_on, above)
    stock[:, : tree.central] = (levels + above)[:, : tree.central]

    placed = stock
    if network.pack:
        unit = tree.padded(np.ones(len(network)), network.pack)
        placed = np.floor(stock / unit + PACK_ROUNDING) * unit
    if network.lost_sales:
        placed = np.maximum(placed, 0)
    gap = tree.at_and_below(stock - placed) - above
    if has_profile(network):
        moves = level_moves(network, mean[: len(network)], 0)
        gap, levels = gap + moves, levels + moves
    nothing = np.zeros(levels.shape)
    stocks = placed, gap, tree.at_and_below(placed), levels, mean + nothing, nothing, nothing
    return _shared_states(network, policies, 0, sendings(network)[0], np.array(stocks))


def _shared_states(
    network: Network,
    policies: Sequence[Policy],
    period: int,
    first_sending: Integers,
    stocks: Floats,
) -> list[State]:
    """For each policy one state for all replications, with nothing due and nothing in memory.

    `stocks` is (field of `Stocks`, policy, location).
    """
    order, depots = node_order(network), len(network.depots) + 1
    by_node = Stocks(*stocks.take(order, -1)[:, :, None, :, None])
    no_rows, no_memory = np.zeros((1, 0, len(order), LANES)), np.zeros((1, depots, 0, LANES))
    no_streams = np.zeros((0, PURPOSES, len(order), 4, LANES), np.uint32), np.zeros((0, 2, LANES))
    first_sending, states = first_sending[order], []
    for k, policy in enumerate(policies):
        seen, memory = no_rows, no_memory
        if rules_of(policy):
            shown = by_node.position, by_node.level, by_node.forecasts, by_node.last_demand
            seen = np.stack([rows[k] for rows in shown], axis=1)
            memory = np.zeros((1, depots, policy.memory * rules_read(policy, "memory"), 1))
        own = by_node.net_stock[k], by_node.gap[k], by_node.forecasts[k], by_node.last_due[k]
        states.append(State(period, first_sending, *own, no_rows, seen, memory, *no_streams))
    return states


def of_blocks(state: State, first: int, count: int, lanes: int = LANES) -> State:
    """The part of a state that some blocks start from, with every lane filled."""
    period, first_sending, *by_block = cast(Any, state)
    if len(state.streams):
        return State(period, first_sending, *(array[first:][:count] for array in by_block))
    filled = [a if a.shape[-1] == lanes else a.repeat(lanes // a.shape[-1], -1) for a in by_block]
    return State(period, first_sending, *filled)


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
