"""The depot: ordering, allocation and the repair of imbalance.

The state is each stockpoint's gap a_k − Z_k, so its share of an order Q is

    q_k = gap_k + p_k · (Q − Σ gap).

An order brings the echelon position to S, so it is the need that no earlier order covered. With
fixed levels, need is just demand.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import fma, maximum, minimum, splat, where
from fastsim_kernels.layout import Floats, Network, Workspace
from fastsim_kernels.memory import load, store

UNORDERED, TOTAL_GAP = range(2)  # rows of `Workspace.depot`

_ROUNDING = 1e-9  # a share less negative than this, relative to total mean demand, is no imbalance
_TINY = 1e-300


@inner
def place_orders(
    network: Network, work: Workspace, needs: Floats, column: int, start: int, count: int
) -> None:
    """At each review, order what `column` of the needs has added up to, if that is positive."""
    review = network.review_period
    wrap = len(work.orders) - 1
    unordered = load(work.depot, UNORDERED)
    next_order = start + -start % review
    for t in range(count):
        if start + t == next_order:
            store(work.orders, next_order & wrap, maximum(unordered, 0.0))
            unordered = minimum(unordered, 0.0)
            next_order += review
        unordered += load(needs, (t, column))
    store(work.depot, UNORDERED, unordered)


@inner
def allocate_orders(
    network: Network,
    fractions: Floats,
    work: Workspace,
    needs: Floats,
    imbalance: Floats,
    start: int,
    count: int,
) -> None:
    """Split each order that is due into shipments. The gaps follow shipments and needs."""
    n, review, lead_time = len(fractions), network.review_period, network.depot_lead_time
    gap, orders, shipments = work.gap, work.orders, work.shipments
    negative = -_ROUNDING * network.total_mean
    wrap = len(orders) - 1
    total_gap = load(work.depot, TOTAL_GAP)
    next_arrival = max(lead_time, start + (lead_time - start) % review)
    slot = start % len(shipments)

    for t in range(count):
        if start + t == next_arrival:
            order = load(orders, (next_arrival - lead_time) & wrap)
            surplus = order - total_gap
            total_gap -= order
            next_arrival += review

            positive, lowest = splat(0.0), splat(0.0)
            for k in range(n):
                share = fma(fractions[k], surplus, load(gap, k))
                store(imbalance, k, load(imbalance, k) + where(share < negative, 1.0, 0.0))
                positive += maximum(share, 0.0)
                lowest = minimum(share, lowest)
            store(imbalance, n, load(imbalance, n) + where(lowest < negative, 1.0, 0.0))

            # The repair: negative shares become 0, and the others shrink to fit the order.
            shrink = order / maximum(positive, maximum(order, _TINY))
            for k in range(n):
                before = load(gap, k)
                shipment = maximum(fma(fractions[k], surplus, before), 0.0) * shrink
                store(shipments, (slot, k), shipment)
                store(gap, k, before + load(needs, (t, k)) - shipment)
        else:
            for k in range(n):
                store(shipments, (slot, k), 0.0)
                store(gap, k, load(gap, k) + load(needs, (t, k)))

        total_gap += load(needs, (t, n))
        slot = slot + 1 if slot + 1 < len(shipments) else 0
    store(work.depot, TOTAL_GAP, total_gap)
