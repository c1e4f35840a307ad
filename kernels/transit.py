"""The way from the depot to a stockpoint."""

from fastsim_kernels.atoms import draw_atoms
from fastsim_kernels.compiler import inner, step
from fastsim_kernels.lanes import LANES, maximum, to_word
from fastsim_kernels.layout import Network, Workspace
from fastsim_kernels.memory import load, store
from fastsim_kernels.prefetch import fetch_columns
from fastsim_kernels.streams import LEAD_TIME, draw_words


@step
def deliver(network: Network, work: Workspace, k: int, start: int, count: int) -> tuple[int, int]:
    """The slot and the column of `work.shipments` from which `k` receives in period `start`."""
    point = network.stockpoints[k]
    fetch_columns(work.demand, k)
    fetch_columns(work.shipments, k)
    if point.transit >= 0:
        _delay_at_random(network, work, k, start, count)
    return (start - point.lead_time) % len(work.shipments), point.arrivals


@inner
def _delay_at_random(network: Network, work: Workspace, k: int, start: int, count: int) -> None:
    """From what was sent to `k` in each period of the chunk, note what arrives in that period.

    Every allocation, even an empty one, draws a lead time. A shipment that would overtake the
    one before it arrives with that one.
    """
    point = network.stockpoints[k]
    shipments, cells, transit = work.shipments, work.cells, work.transit[point.transit]
    draw_words(work.streams, LEAD_TIME, k, work.words, count)
    draw_atoms(
        network.tables, point.lead_table, point.lead_bits, work.words, cells, work.delays, 0, count
    )
    wrap = len(transit) - 1
    review, lead_time = network.review_period, network.depot_lead_time
    first = max(lead_time - start, (lead_time - start) % review)

    wait = load(work.last_due, point.transit) - start
    for t in range(first, count, review):
        wait = maximum(wait, load(work.delays, (t, 0)) + t)
        store(cells, t, (to_word(wait) + start) & wrap)
    store(work.last_due, point.transit, wait + start)

    for t in range(first, count, review):
        sent = shipments[(start + t) % len(shipments), k]
        for lane in range(LANES):
            transit[cells[t, lane], lane] += sent[lane]

    slot = start % len(shipments)
    for t in range(count):
        store(shipments, (slot, point.arrivals), load(transit, (start + t) & wrap))
        store(transit, (start + t) & wrap, 0.0)
        slot = slot + 1 if slot + 1 < len(shipments) else 0
