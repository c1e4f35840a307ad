"""Depots: ordering, allocation and the repair of imbalance.

The state is each location's gap a − Z, so the share of customer c of a depot with I on hand is

    q_c = gap_c + p_c · surplus,    surplus = I − Σ gap, and at most 0 if the depot holds stock.

A gap grows by the location's need, and falls by what is sent to it. With fixed levels, need is
just the demand at or below it. The central depot's gap is what it has not ordered yet.
"""

import math

from numpy import uint64

from fastsim_kernels.compiler import inner, pruned
from fastsim_kernels.lanes import Lanes, any_true, ceil, fma, maximum, minimum, where
from fastsim_kernels.layout import (
    BACKLOG,
    IMBALANCE,
    PACK_ROUNDING,
    TILE,
    Network,
    Policy,
    Reals,
    Singles,
    Span,
    Workspace,
)
from fastsim_kernels.memory import add_to, like, load, store
from fastsim_kernels.packs import ship_whole_packs
from fastsim_kernels.rounding import WATCHED, count_borderline
from fastsim_kernels.schedule import next_sending, next_slot

_ROUNDING = 1e-9  # a share less negative than this, relative to total mean demand, is no imbalance
_TINY = 1e-24  # far below any demand, and a quotient by it still fits a float32
_NONE = -math.inf


@inner
def place_orders(network: Network, work: Workspace, needs: Reals, span: Span) -> None:
    """At each review, order the central depot's gap, if that is positive."""
    central, multiple = len(network.locations) - 1, network.order_multiple
    gap, slot = load(work.gap, central), span.slot
    review = next_sending(network.locations[central], span.now)
    for t in range(span.length):
        order = like(needs, 0.0)
        if t == review:
            review += network.locations[central].sent_every
            order = maximum(gap, 0.0)
            if multiple > 0.0:
                order = ceil(order / multiple - PACK_ROUNDING) * multiple + 0.0  # not −0
            gap -= order
        store(work.shipments, (slot, central), order)
        gap += load(needs, (span.row + t, central))
        slot = next_slot(work.shipments, slot)
    store(work.gap, central, gap)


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
) -> None:
    """Take in what `deliver` found, ship at each shipping moment, and count the stock."""
    depot, central = network.locations[node], len(network.locations) - 1
    first, end, ceiling = depot.customers, depot.end, depot.ceiling
    total = depot.total if policy.smoothing > 0.0 else node
    gap, fractions, ring, totals = work.gap, policy.fractions, work.shipments, work.totals
    wanted, one = work.scratch, like(totals, 1.0)
    # The only customer of a stockless depot gets all that there is, whatever rounding makes of it.
    negative = _NONE if end - first == 1 and ceiling > 0.0 else -_ROUNDING * network.total_mean
    stock, total_gap = 0.0 - load(work.backlog, (node, 0)), load(work.total_gap, node)
    counted, noted = like(totals, 0.0), 0
    watched = like(totals, negative if margins is None else negative - margins[WATCHED, node])
    customer = network.locations[first]  # all are sent to at the same moments
    moment, every = next_sending(customer, span.now), customer.sent_every
    slot, (due, source) = span.slot, arrivals

    for t in range(span.length):
        row = span.row + t
        stock += load(ring, (due, source))
        if t == moment:
            moment += every
            spare = stock - total_gap
            surplus = minimum(spare, ceiling)

            positive, lowest, least_negative = _share_out(
                work, fractions, first, end, surplus, negative, margins
            )
            imbalanced = lowest < negative
            add_to(totals, (IMBALANCE, central), where(imbalanced, one, 0.0))
            if margins is not None and any_true(watched < least_negative):
                count_borderline(policy, work, first, end, surplus, negative, margins)

            # The repair: negative shares become 0, and the others shrink to fit the stock.
            sent = where(surplus < spare, minimum(positive, stock), stock)
            shrink = sent / maximum(positive, _TINY)
            if len(work.excess) and any_true(imbalanced):  # for the twin
                store(work.surplus, noted, surplus)
                for c in range(first, end):
                    share = fma(fractions[c], surplus, load(gap, c))
                    excess = where(imbalanced, load(wanted, c) * shrink - share, 0.0)
                    store(work.excess, (noted, c), excess)
                noted += 1
            for c in range(first, end):
                shipment = load(wanted, c) * shrink
                store(ring, (slot, c), shipment)
                left = load(gap, c) - shipment if pack is None else load(gap, c)
                store(gap, c, left + load(needs, (row, c)))
            if pack is not None:
                sent = stock - ship_whole_packs(work, first, end, slot, stock, pack, span.clock + t)
            total_gap -= sent
            stock -= sent
        else:
            for c in range(first, end):
                store(ring, (slot, c), 0.0)
                store(gap, c, load(gap, c) + load(needs, (row, c)))

        total_gap += load(needs, (row, total))
        counted -= stock
        slot, due = next_slot(ring, slot), next_slot(ring, due)

    store(work.backlog, (node, 0), 0.0 - stock)
    store(work.total_gap, node, total_gap)
    add_to(totals, (BACKLOG, node), counted)
    work.noted[0, 0] = noted


@pruned
def _share_out(
    work: Workspace,
    fractions: Reals,
    first: int,
    end: int,
    surplus: Lanes,
    negative: float,
    margins: Singles | None,
) -> tuple[Lanes, Lanes, Lanes]:
    """Count the negative shares, and put the others in `work.scratch`.

    Returns the sum of those, the lowest share, and the negative one that is nearest to zero.
    """
    zero, one = like(work.gap, 0.0), like(work.gap, 1.0)
    positive, subtotal, lowest, least_negative = zero, zero, zero, like(work.gap, _NONE)
    start = first
    while True:
        stop = end if margins is None else min(start + TILE, end)  # only float32 needs subtotals
        for c in range(start, stop):
            # An unsigned index spares Numba's check for a negative one.
            share = fma(fractions[uint64(c)], surplus, load(work.gap, c))
            add_to(work.totals, (IMBALANCE, c), where(share < negative, one, zero))
            store(work.scratch, c, maximum(share, zero))
            subtotal += maximum(share, zero)
            lowest = minimum(lowest, share)
            least_negative = maximum(where(share < negative, share, _NONE), least_negative)
        if stop == end:  # the next period waits for this sum, so one tile skips the addition
            return subtotal if start == first else positive + subtotal, lowest, least_negative
        positive, subtotal, start = positive + subtotal, zero, stop
