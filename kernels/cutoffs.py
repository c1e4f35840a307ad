"""Large orders: what a period's demand has beyond a cutoff becomes another stockpoint's."""

from .compiler import inner
from .lanes import Lanes, minimum
from .layout import SUM_DEMAND, Network, Workspace
from .memory import add_to, load, store


@inner
def move_overflow(network: Network, work: Workspace, count: int) -> None:
    """Move it in a chunk of demand that has been drawn and added up."""
    for k in network.cut_off:
        point = network.locations[k]
        for t in range(count):
            asked = load(work.demand, (t, k))
            kept = minimum(asked, point.cutoff)
            _add_from_there_up(network, work, point.overflow_to, t, asked - kept)
            _add_from_there_up(network, work, k, t, kept - asked)
            store(work.demand, (t, k), kept)  # to the last digit


@inner
def _add_from_there_up(network: Network, work: Workspace, node: int, t: int, more: Lanes) -> None:
    while network.locations[node].supplier >= 0:  # the whole network's demand stays as it is
        add_to(work.demand, (t, node), more)
        add_to(work.totals, (SUM_DEMAND, node), more)
        node = network.locations[node].supplier
