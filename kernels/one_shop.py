"""A shortcut for one stockpoint that loses sales, behind a depot that passes all on at once.

A period at a time, most of the work would be to find the state in memory. This takes the same steps
with the state in registers, and gives the same bits.
"""

from .accounting import load_service, store_service, with_period
from .compiler import inner
from .layout import Network, Policy, Reals, Span, Workspace
from .lost_sales import after_losses
from .memory import like, load, store
from .ordering import on_terms, wish_of
from .schedule import next_sending, next_slot, slot_before

_SHOP, _DEPOT = range(2)


@inner
def run_one_shop(
    network: Network, policy: Policy, work: Workspace, needs: Reals, span: Span
) -> None:
    ring, depot, slot = work.shipments, network.locations[_DEPOT], span.slot
    ordered = slot_before(ring, slot, depot.lag)
    shipped = slot_before(ring, slot, network.locations[_SHOP].lag)
    gap, backlog = load(work.gap, _DEPOT), load(work.backlog, (_SHOP, 0))
    review, sums = next_sending(network, work, _DEPOT, span.now), load_service(work, _SHOP, 0)
    for t in range(span.length):
        order = like(ring, 0.0)
        if t == review:
            review += depot.sent_every
            order = on_terms(network, policy, work, wish_of(network, policy, gap))
        store(ring, (slot, _DEPOT), order)
        store(ring, (slot, _SHOP), load(ring, (ordered, _DEPOT)))
        drawn, arrived = load(work.demand, (t, _SHOP)), load(ring, (shipped, _SHOP))
        backlog, sums = with_period(backlog, sums, drawn, arrived)
        backlog, lost = after_losses(backlog)
        gap = gap - order + load(needs, (t, _DEPOT)) - lost
        slot, ordered, shipped = (
            next_slot(ring, slot),
            next_slot(ring, ordered),
            next_slot(ring, shipped),
        )
    store(work.gap, _DEPOT, gap)
    store(work.backlog, (_SHOP, 0), backlog)
    store_service(work, _SHOP, 0, sums)
