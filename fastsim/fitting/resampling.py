"""Choosing how a history is resampled, by whether it depends on its own past."""

from dataclasses import dataclass, replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.network import Network, demand_moves, history
from fastsim.model.schedule import horizon
from fastsim.numerics.dependence import dependence, has_cycle

# Longer runs would slow calibration, and keep little more of what matters over a lead time.
_LONGEST_RUN, _LEAD_TIMES_IN_A_RUN = 200, 10


@dataclass(frozen=True)
class Resampling:
    network: Network
    moves: bool
    notes: list[str]


def choose_resampling(network: Network, known: Floats, free: bool) -> Resampling:
    """Resample the history in long blocks if it is autocorrelated and the choice is `free`.

    `known` is the history before its gaps were filled.
    """
    found = dependence(known)
    if not found.found:
        return Resampling(network, False, [])
    values, told = history(network), ""
    if free and len(values):
        network = _in_long_runs(network, values)
        told = f", so it is resampled in runs of {network.block_length:,} periods"
        told += " that bounce at the ends"
    # `adaptive` goes by the figures that the network has.
    moves = demand_moves(network) if len(values) and np.isnan(known).any() else found.moves
    if network.block_length == 1:
        told = (
            ", which independent periods ignore; with the distribution history, a --block-length "
            "above 1 keeps that, and the method adaptive can follow it"
        )
    elif moves:
        told += (
            "; it moves, as with a trend or a season, and fixed levels may fail on future demand: "
            "plan with --method adaptive"
        )
    notes = [f"demand is autocorrelated{told}"] if told else []
    if network.cycle > 1:
        notes.append(
            "demand has a cycle that is in step with the review period, so plans hold only for "
            "orders placed on the day of it that the history starts with; choose that with --from"
        )
    return Resampling(network, moves, notes)


def _in_long_runs(network: Network, values: Floats) -> Network:
    review = network.review_period
    block = min(values.shape[1] // 2, max(_LONGEST_RUN, _LEAD_TIMES_IN_A_RUN * horizon(network)))
    # Runs that start on any day would plan for the average over all days of ordering.
    cycle = review if has_cycle(values.sum(axis=0), review) else 1
    return replace(network, block_length=block - block % cycle, bounce=True, cycle=cycle)
