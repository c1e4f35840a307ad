"""The sums for the measures that are counted only if they are asked for."""

from .compiler import inner
from .lanes import Lanes, as_float64, count_if, maximum, where
from .layout import (
    DEPOT,
    FAILED_CYCLES,
    FAILING,
    NEGLIGIBLE,
    SENDINGS,
    SENT_ANYTHING,
    SPAN_DEMAND,
    SPANS,
    UNREADY,
    Floats,
    Network,
    Span,
    Workspace,
)
from .memory import add_to, load, store


@inner
def count_further(network: Network, work: Workspace, span: Span, since: int, sums: Floats) -> None:
    """Count a period, before sales are lost. Cycles and spans count from the period `since` on."""
    for node, location in enumerate(network.locations):
        every, mean = location.sent_every, location.mean
        sent_for = span.now - work.first_sending[node, 0]
        is_whole = span.now + 1 - every >= since  # a cycle or a span that ends now
        if location.kind != DEPOT:
            backlog = as_float64(load(work.backlog, (node, 0)))
            unready = where(as_float64(NEGLIGIBLE * mean) < backlog, 1.0, 0.0)
            add_to(sums, (UNREADY, node), unready)
            failing = maximum(load(sums, (FAILING, node)), unready)
            ends = (sent_for - location.shortest_lead_time + 1) % every == 0
            if ends and is_whole:
                add_to(sums, (FAILED_CYCLES, node), failing)
            store(sums, (FAILING, node), as_float64(0.0) if ends else failing)
        if sent_for % every == 0:
            sent = as_float64(load(work.shipments, (span.slot, node)))
            anything = as_float64(NEGLIGIBLE * network.total_mean) < sent
            store(
                sums, (SENT_ANYTHING, node), count_if(anything, load(sums, (SENT_ANYTHING, node)))
            )
            _add_moments(sums, SENDINGS, node, sent - every * mean)
            store(sums, (SPAN_DEMAND, node), 0.0)
        add_to(sums, (SPAN_DEMAND, node), as_float64(load(work.demand, (span.row, node))) - mean)
        if (sent_for + 1) % every == 0 and is_whole:
            _add_moments(sums, SPANS, node, load(sums, (SPAN_DEMAND, node)))


@inner
def _add_moments(sums: Floats, row: int, node: int, quantity: Lanes) -> None:
    add_to(sums, (row, node), as_float64(1.0))
    add_to(sums, (row + 1, node), quantity)
    add_to(sums, (row + 2, node), quantity * quantity)
