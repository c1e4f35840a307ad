"""The way from a supplier to a location.

Most locations just read the ring of shipments some periods back. A lead time that is random, or
much longer than the others, goes through a ring of its own, which is indexed by the period due. So
do goods that are later than their lead time.
"""

from typing import Any

from .atoms import draw_atoms
from .compiler import inner, step
from .lanes import Lanes, as_float64, maximum, to_word
from .layout import LANES, Network, Span, Workspace
from .memory import add_to, load, store
from .schedule import next_sending, next_slot, slot_before
from .streams import LEAD_TIME, draw_words


@step
def deliver(network: Network, work: Workspace, node: int, span: Span) -> tuple[int, int]:
    """The slot and the node of `work.shipments` that arrive in the span's first period."""
    location = network.locations[node]
    if location.lead_time < 0:
        _send_at_random(network, work, node, span)
    if location.transit >= 0:
        _pass_through_transit(network, work, node, span)
    return slot_before(work.shipments, span.slot, location.lag), location.arrivals


@inner
def periods_ahead(location: Any) -> int:
    """For how many periods from now goods can be due at a location."""
    return location.transit_wrap + 1 if location.transit >= 0 else location.lag


@inner
def load_due(work: Workspace, location: Any, now: int, slot: int, ahead: int) -> Lanes:
    """What arrives at a location `ahead` periods after the period `now`, which has this `slot`."""
    if location.transit >= 0:
        return load(work.transit, location.transit + ((now + ahead) & location.transit_wrap))
    sent = slot_before(work.shipments, slot, location.lag - ahead)
    return load(work.shipments, (sent, location.arrivals))


@inner
def store_due(work: Workspace, location: Any, now: int, ahead: int, quantity: Lanes) -> None:
    """Set what `load_due` gives."""
    if location.transit >= 0:
        store(work.transit, location.transit + ((now + ahead) & location.transit_wrap), quantity)
    else:
        sent = slot_before(work.shipments, now % len(work.shipments), location.lag - ahead)
        store(work.shipments, (sent, location.arrivals), quantity)


@inner
def _pass_through_transit(network: Network, work: Workspace, node: int, span: Span) -> None:
    """From what was sent in each period of the span, note what arrives in that period."""
    location, ring = network.locations[node], work.shipments
    transit, wrap = work.transit[location.transit :], location.transit_wrap
    slot = span.slot
    for now in range(span.now, span.now + span.length):
        if location.lead_time >= 0:
            add_to(transit, (now + location.lead_time) & wrap, load(ring, (slot, node)))
        store(ring, (slot, location.arrivals), load(transit, now & wrap))
        store(transit, now & wrap, 0.0)
        slot = next_slot(ring, slot)


@inner
def _send_at_random(network: Network, work: Workspace, node: int, span: Span) -> None:
    """Draw a lead time for every shipment, even an empty one. None overtakes the one before it."""
    location, ring, due = network.locations[node], work.shipments, work.cells
    transit, wrap = work.transit[location.transit :], location.transit_wrap
    draw_words(work.streams, LEAD_TIME, node, work.words, span.length)
    draw_atoms(
        network.tables, location.lead_table, location.lead_bits,
        work.words, due, work.by_period, 0, span.length,
    )  # fmt: skip
    sendings = range(next_sending(network, work, node, span.now), span.length, location.sent_every)

    wait = load(work.last_due, node) - span.now
    for t in sendings:
        wait = maximum(wait, as_float64(load(work.by_period, (t, 0))) + t)
        store(due, t, (to_word(wait) + span.now) & wrap)
    store(work.last_due, node, wait + span.now)

    for t in sendings:
        slot = span.slot + t
        sent = ring[slot if slot < len(ring) else slot - len(ring), node]
        for lane in range(LANES):
            transit[due[t, lane], lane] += sent[lane]
