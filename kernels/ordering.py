"""The central depot's order: what the policy wishes, and what the supplier's terms make of that.

The depot's gap is S minus its position. It grows by the need of each period, and falls by orders.
"""

from .compiler import inner, pruned
from .lanes import Lanes, ceil, count_if, maximum, minimum, where
from .layout import (
    NEGLIGIBLE,
    PACK_ROUNDING,
    SUM_ORDERS,
    Network,
    Policy,
    Reals,
    Rules,
    Span,
    Workspace,
)
from .memory import like, load, store
from .own_rules import ask_for_wish
from .schedule import next_sending, next_slot


@pruned
def place_orders(
    network: Network, policy: Policy, work: Workspace, needs: Reals, span: Span, rules: Rules | None
) -> None:
    """Place an order at each review, and send it on its way."""
    central = len(network.locations) - 1
    gap, slot = load(work.gap, central), span.slot
    review = next_sending(network, work, central, span.now)
    for t in range(span.length):
        order = like(needs, 0.0)
        if t == review:
            review += network.locations[central].sent_every
            if rules is not None and rules.order:
                wish = ask_for_wish(network, rules, work, span)
            else:
                wish = wish_of(network, policy, gap)
            order = on_terms(network, policy, work, wish)
            gap -= order
        store(work.shipments, (slot, central), order)
        gap += load(needs, (span.row + t, central))
        slot = next_slot(work.shipments, slot)
    store(work.gap, central, gap)


@inner
def wish_of(network: Network, policy: Policy, gap: Lanes) -> Lanes:
    """What brings the position up to S, cut to the cap, and nothing above the reorder point."""
    if not policy.has_terms:
        return maximum(gap, 0.0)
    waits = gap < policy.least_gap - NEGLIGIBLE * network.total_mean
    return where(waits, 0.0, minimum(gap, policy.order_cap))


@inner
def on_terms(network: Network, policy: Policy, work: Workspace, wish: Lanes) -> Lanes:
    """The wish, raised to the minimum, rounded up to the multiple and cut to the maximum."""
    if not policy.has_terms:
        return _rounded_up(network, wish)
    wanted = like(work.gap, NEGLIGIBLE * network.total_mean) < wish
    order = _rounded_up(network, maximum(wish, network.minimum_order))
    orders = (SUM_ORDERS, len(network.locations) - 1)
    store(work.totals, orders, count_if(wanted, load(work.totals, orders)))
    return where(wanted, minimum(order, network.maximum_order), 0.0)


@inner
def _rounded_up(network: Network, quantity: Lanes) -> Lanes:
    multiple = network.order_multiple
    if multiple == 1.0:  # the next period would wait for the division
        return ceil(quantity - PACK_ROUNDING) + 0.0
    if multiple > 0.0:
        return ceil(quantity / multiple - PACK_ROUNDING) * multiple + 0.0  # not −0
    return quantity
