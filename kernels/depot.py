"""Depots: ordering, allocation and the repair of imbalance.

The state is each location's gap a − Z, so the share of customer c of a depot with I on hand is

    q_c = gap_c + p_c · surplus,    surplus = I − Σ gap, and at most 0 if the depot holds stock.

A gap grows by the location's need, and falls by what is sent to it. With fixed levels, need is
just the demand at or below it. The central depot's gap is what it has not ordered yet.
"""

from fastsim_kernels.compiler import inner, pruned
from fastsim_kernels.lanes import ceil, fma, maximum, minimum, splat, where
from fastsim_kernels.layout import (
    BACKLOG,
    PACK_ROUNDING,
    Floats,
    Network,
    Policy,
    Span,
    Totals,
    Workspace,
)
from fastsim_kernels.memory import load, store
from fastsim_kernels.packs import ship_whole_packs
from fastsim_kernels.schedule import next_sending, next_slot
from fastsim_kernels.twin import excess_at, has_twin, note_excess

_ROUNDING = 1e-9  # a share less negative than this, relative to total mean demand, is no imbalance
_TINY = 1e-300


@inner
def place_orders(network: Network, work: Workspace, needs: Floats, span: Span) -> None:
    """At each review, order the central depot's gap, if that is positive."""
    central, multiple = len(network.locations) - 1, network.order_multiple
    gap, slot = load(work.gap, central), span.slot
    review = next_sending(network.locations[central], span.now)
    for t in range(span.length):
        order = splat(0.0)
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
    needs: Floats,
    totals: Totals,
    column: int,
    arrivals: tuple[int, int],
    span: Span,
    pack: float | None,
) -> None:
    """Take in what `deliver` found, ship at each shipping moment, and count the stock."""
    depot, central = network.locations[column], len(network.locations) - 1
    first, end, ceiling = depot.customers, depot.end, depot.ceiling
    total = depot.total if policy.smoothing > 0.0 else column
    gap, fractions, ring, imbalance = work.gap, policy.fractions, work.shipments, totals.imbalance
    wanted, negative = work.scratch, -_ROUNDING * network.total_mean
    stock, total_gap = 0.0 - load(work.backlog, (column, 0)), load(work.total_gap, column)
    counted = load(totals.service, (column, 0, BACKLOG))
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

            positive, lowest = splat(0.0), splat(0.0)
            for c in range(first, end):
                share = fma(fractions[c], surplus, load(gap, c))
                store(imbalance, c, load(imbalance, c) + where(share < negative, 1.0, 0.0))
                store(wanted, c, maximum(share, 0.0))
                positive += maximum(share, 0.0)
                lowest = minimum(share, lowest)
            store(imbalance, central, load(imbalance, central) + where(lowest < negative, 1.0, 0.0))

            # The repair: negative shares become 0, and the others shrink to fit the stock.
            shrink = stock / maximum(positive, maximum(stock, _TINY))
            if has_twin(work):
                for c in range(first, end):
                    share = fma(fractions[c], surplus, load(gap, c))
                    excess = where(lowest < negative, load(wanted, c) * shrink - share, 0.0)
                    note_excess(work, span.now + t, c, excess)
            for c in range(first, end):
                shipment = load(wanted, c) * shrink
                store(ring, (slot, c), shipment)
                after = load(gap, c) + load(needs, (row, c))
                store(gap, c, after - shipment if pack is None else after)
            if pack is None:
                # Only what was held back can stay, so rounding leaves nothing at a stockless depot.
                kept = maximum(minimum(spare - surplus, stock - positive), 0.0)
            else:
                kept = ship_whole_packs(work, first, end, slot, stock, pack, span.clock + t)
            total_gap -= stock - kept
            stock = kept
        else:
            for c in range(first, end):
                store(ring, (slot, c), 0.0)
                store(gap, c, load(gap, c) + load(needs, (row, c)))
                if has_twin(work):
                    note_excess(work, span.now + t, c, excess_at(work, span.now + t - 1, c))

        total_gap += load(needs, (row, total))
        counted -= stock
        slot, due = next_slot(ring, slot), next_slot(ring, due)

    store(work.backlog, (column, 0), 0.0 - stock)
    store(work.total_gap, column, total_gap)
    store(totals.service, (column, 0, BACKLOG), counted)
