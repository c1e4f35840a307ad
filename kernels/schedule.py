"""Finding one's way in time."""

from typing import Any

from fastsim_kernels.compiler import inner
from fastsim_kernels.layout import Reals


@inner
def next_sending(location: Any, now: int) -> int:
    """The periods from `now` until goods are next sent to `location`."""
    wait = location.sent_first - now
    if wait >= 0:
        return wait
    return wait % location.sent_every if location.sent_every > 1 else 0  # spares a division


@inner
def next_slot(ring: Reals, slot: int) -> int:
    return slot + 1 if slot + 1 < len(ring) else 0


@inner
def slot_before(ring: Reals, slot: int, lag: int) -> int:
    return slot - lag if slot >= lag else slot - lag + len(ring)
