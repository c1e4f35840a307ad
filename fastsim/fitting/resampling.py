"""Choosing how a history is resampled, by whether it depends on its own past."""

from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.network import Network, history, longest_lead_time
from fastsim.numerics.dependence import dependence

# Longer runs would slow calibration, and keep little more of what matters over a lead time.
_LONGEST_RUN, _LEAD_TIMES_IN_A_RUN = 200, 10


@dataclass(frozen=True)
class Resampling:
    network: Network
    moves: bool
    notes: list[str]


def choose_resampling(network: Network, known: Floats, free: bool) -> Resampling:
    """`known` is the history before its gaps were filled. If not `free`, the runs are as given."""
    found = dependence(known)
    values = history(network)
    if not found.found or not len(values):
        return Resampling(network, found.moves, [])
    # `adaptive` goes by the figures that the network has.
    moves = dependence(values).moves if np.isnan(known).any() else found.moves
    told = "demand is autocorrelated"
    if free:
        horizon = network.depot_lead_time + longest_lead_time(network) + network.review_period
        block = min(values.shape[1] // 2, max(_LONGEST_RUN, _LEAD_TIMES_IN_A_RUN * horizon))
        network = replace(network, block_length=max(block, 1), bounce=block > 1)
        told += f", so it is resampled in runs of {block:,} periods that bounce at the ends"
    if moves and network.block_length > 1:
        told += (
            "; it moves, as with a trend or a season, and fixed levels may fail on future demand: "
            "plan with --method adaptive"
        )
    elif not free:
        return Resampling(network, moves, [])
    return Resampling(network, moves, [told])
