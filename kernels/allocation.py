"""A depot's allocation: it decides on the shipments, rounds them to packs, and books them.

Each customer c has a gap, its level minus its position. Its share of a depot with I on hand is

    q_c = gap_c + p_c · surplus,    surplus = I − Σ gap, and at most 0 if the depot holds stock.

A gap grows by the customer's need, and falls by what is sent to it.

From one step to the next, the shipments are an array times a common scale. That spares the repair
of an imbalance a pass over the customers. They start in `work.shares` and end in `work.scratch`,
which as a rule are one array. But whole numbers in float32 have their shares in float64, or
rounding would settle ties that chance should settle.
"""

import math

from numpy import uint64

from .compiler import inner, pruned
from .lanes import Lanes, any_true, fma, maximum, minimum, where
from .layout import (
    NEGLIGIBLE,
    SUM_BACKLOG,
    SUM_IMBALANCE,
    TILE,
    Customers,
    Network,
    Policy,
    Reals,
    Rules,
    Singles,
    Span,
    Workspace,
)
from .memory import add_to, like, load, store
from .own_rules import ask_for_shipments
from .packs import round_to_packs
from .prefetch import fetch_ahead
from .rounding import WATCHED, count_borderline
from .schedule import next_sending, next_slot
from .twin import note_imbalance

_TINY = 1e-24  # far below any demand, and a quotient by it still fits a float32
_NONE = -math.inf
_ROWS_AHEAD = 12  # demand that is replayed from a tape has to come from memory


@pruned
def allocate(
    network: Network,
    policy: Policy,
    work: Workspace,
    needs: Reals,
    node: int,
    arrivals: tuple[int, int],
    span: Span,
    pack: float | None,
    margins: Singles | None,
    rules: Rules | None,
) -> None:
    """Take in what `deliver` found, ship at each shipping moment, and count the stock."""
    customers, ring = _customers_of(network, node, margins), work.shipments
    all_needs = network.locations[node].total if len(work.needs) else node
    stock, total_gap = 0.0 - load(work.backlog, (node, 0)), load(work.total_gap, node)
    moment = next_sending(network, work, customers.first, span.now)  # the same for all customers
    every = network.locations[customers.first].sent_every
    slot, (due, source), counted = span.slot, arrivals, like(ring, 0.0)

    for t in range(span.length):
        row = span.row + t
        stock += load(ring, (due, source))
        if t == moment:
            moment += every
            held, one = like(work.shares, stock), like(work.shares, 1.0)
            if rules is not None and rules.ship:
                scale, sent = ask_for_shipments(network, rules, work, node, held, span)
            elif customers.gets_all:
                store(work.scratch, customers.first, stock)
                scale, sent = one, held
            else:
                spare = like(work.shares, stock - total_gap)
                scale, sent = _decide(policy, work, customers, held, spare, margins)
            if pack is not None and ((rules is not None and rules.ship) or not customers.gets_all):
                scale, sent = (
                    one,
                    round_to_packs(work, customers, scale, held, pack, span.clock + t),
                )
            _book(work, needs, customers, slot, row, like(ring, scale))
            total_gap -= like(ring, sent)
            stock -= like(ring, sent)
        else:
            for c in range(customers.first, customers.end):
                store(ring, (slot, c), 0.0)
                add_to(work.gap, c, load(needs, (row, c)))
        total_gap += load(needs, (row, all_needs))
        counted -= stock
        slot, due = next_slot(ring, slot), next_slot(ring, due)

    store(work.backlog, (node, 0), 0.0 - stock)
    store(work.total_gap, node, total_gap)
    add_to(work.totals, (SUM_BACKLOG, node), counted)


@pruned
def _customers_of(network: Network, node: int, margins: Singles | None) -> Customers:
    depot = network.locations[node]
    gets_all = depot.end - depot.customers == 1 and depot.ceiling > 0.0
    negative = -NEGLIGIBLE * network.total_mean
    watched = negative if margins is None else negative - margins[WATCHED, node]
    return Customers(depot.customers, depot.end, gets_all, depot.ceiling, negative, watched)


@pruned
def _decide(
    policy: Policy,
    work: Workspace,
    customers: Customers,
    stock: Lanes,
    spare: Lanes,
    margins: Singles | None,
) -> tuple[Lanes, Lanes]:
    """Give each customer its share. Returns the scale of the shipments, and their sum.

    `spare` is the stock minus the gaps. A negative share is an imbalance. It becomes 0, and the
    others shrink to fit the stock.
    """
    surplus = minimum(spare, customers.ceiling)
    positive, any_negative, least_negative = _share_out(policy, work, customers, surplus, margins)
    sent = where(surplus < spare, minimum(positive, stock), stock)
    scale = sent / maximum(positive, _TINY)

    imbalanced, central = like(work.totals, 0.0) < any_negative, len(work.gap) - 1
    add_to(work.totals, (SUM_IMBALANCE, central), any_negative)
    if margins is not None and any_true(like(work.gap, customers.watched) < least_negative):
        count_borderline(policy, work, customers, surplus, margins)
    if len(work.excess) and any_true(imbalanced):
        note_imbalance(policy, work, customers, surplus, scale, imbalanced)
    return scale, sent


@pruned
def _share_out(
    policy: Policy,
    work: Workspace,
    customers: Customers,
    surplus: Lanes,
    margins: Singles | None,
) -> tuple[Lanes, Lanes, Lanes]:
    """Count the negative shares, and put the others in `work.shares`.

    Returns the sum of those, 1 where any share is negative, and that one which is nearest to zero.
    """
    first, end, negative = customers.first, customers.end, customers.negative
    zero, one = like(work.shares, 0.0), like(work.totals, 1.0)
    positive, subtotal, least_negative = zero, zero, like(work.shares, _NONE)
    any_negative = like(work.totals, 0.0)
    start = first
    while True:
        stop = end if margins is None else min(start + TILE, end)  # only float32 needs subtotals
        for c in range(start, stop):
            # An unsigned index spares Numba's check for a negative one.
            share = fma(policy.fractions[uint64(c)], surplus, like(work.shares, load(work.gap, c)))
            is_negative = where(share < negative, one, 0.0)
            add_to(work.totals, (SUM_IMBALANCE, c), is_negative)
            store(work.shares, c, maximum(share, zero))
            subtotal += maximum(share, zero)
            any_negative = maximum(any_negative, is_negative)
            least_negative = maximum(where(share < negative, share, _NONE), least_negative)
        if stop == end:  # the next period waits for this sum, so one tile skips the addition
            total = subtotal if start == first else positive + subtotal
            return total, any_negative, least_negative
        positive, subtotal, start = positive + subtotal, zero, stop


@inner
def _book(
    work: Workspace, needs: Reals, customers: Customers, slot: int, row: int, scale: Lanes
) -> None:
    """Send each shipment on its way, and bring its customer's gap to the end of the period."""
    for c in range(customers.first, customers.end):
        fetch_ahead(needs, (row + _ROWS_AHEAD, c))
        shipment = load(work.scratch, c) * scale
        store(work.shipments, (slot, c), shipment)
        store(work.gap, c, load(work.gap, c) - shipment + load(needs, (row, c)))
