"""The central depot's order: what the policy wishes, and what the supplier's terms make of that.

The depot's gap is S minus its position. It grows by the need of each period, and falls by orders.
"""

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import Lanes, ceil, maximum
from fastsim_kernels.layout import PACK_ROUNDING, Network, Reals, Span, Workspace
from fastsim_kernels.memory import like, load, store
from fastsim_kernels.schedule import next_sending, next_slot


@inner
def place_orders(network: Network, work: Workspace, needs: Reals, span: Span) -> None:
    """Place an order at each review, and send it on its way."""
    central = len(network.locations) - 1
    gap, slot = load(work.gap, central), span.slot
    review = next_sending(network, work, central, span.now)
    for t in range(span.length):
        order = like(needs, 0.0)
        if t == review:
            review += network.locations[central].sent_every
            order = _on_terms(network, _wish(gap))
            gap -= order
        store(work.shipments, (slot, central), order)
        gap += load(needs, (span.row + t, central))
        slot = next_slot(work.shipments, slot)
    store(work.gap, central, gap)


@inner
def _wish(gap: Lanes) -> Lanes:
    """What brings the position up to S."""
    return maximum(gap, 0.0)


@inner
def _on_terms(network: Network, wish: Lanes) -> Lanes:
    """The wish, rounded up to the order multiple."""
    multiple = network.order_multiple
    if multiple > 0.0:
        return ceil(wish / multiple - PACK_ROUNDING) * multiple + 0.0  # not −0
    return wish
