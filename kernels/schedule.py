"""When goods are next sent, and which slot of a ring of periods holds which period."""

from .compiler import inner
from .layout import Network, Reals, Workspace


@inner
def next_sending(network: Network, work: Workspace, node: int, now: int) -> int:
    """The periods from `now` until goods are next sent to `node`."""
    wait, every = work.first_sending[node, 0] - now, network.locations[node].sent_every
    if wait >= 0:
        return wait
    return wait % every if every > 1 else 0  # spares a division


@inner
def next_slot(ring: Reals, slot: int) -> int:
    return slot + 1 if slot + 1 < len(ring) else 0


@inner
def slot_before(ring: Reals, slot: int, lag: int) -> int:
    return slot - lag if slot >= lag else slot - lag + len(ring)
