"""What is remembered of a set of replications: a fixed number of moments, which can be merged."""

from dataclasses import dataclass

import numpy as np

from fastsim_kernels import layout
from fastsim_kernels.layout import Floats, Integers

# The totals of one replication: four measures, then four controls whose means are known.
SHORT, IMBALANCE, ON_HAND, BACKORDERS, DEMAND, SURGE, SYSTEM_DEMAND, SYSTEM_SURGE = range(8)
MEASURED, CONTROLS = slice(0, 4), slice(4, 8)
COLUMNS = 8


def replication_totals(sums: layout.Sums, count: int) -> Floats:
    """The first `count` replications as (level, N + 1, column, replication). Row N: the system."""
    blocks, n, levels, _, lanes = sums.service.shape
    totals = np.empty((levels, n + 1, COLUMNS, blocks, lanes))
    service = sums.service.transpose(3, 2, 1, 0, 4)
    totals[:, :n, SHORT] = service[layout.SHORT]
    totals[:, :n, BACKORDERS] = service[layout.BACKORDERS]
    totals[:, :n, ON_HAND] = np.maximum(service[layout.BACKORDERS] - service[layout.BACKLOG], 0)
    for measure in (SHORT, ON_HAND, BACKORDERS):
        totals[:, n, measure] = totals[:, :n, measure].sum(axis=1)
    totals[:, :, IMBALANCE] = sums.imbalance.swapaxes(0, 1)
    demand = sums.demand.transpose(1, 2, 0, 3)
    totals[:, :, DEMAND : SURGE + 1] = demand
    totals[:, :, SYSTEM_DEMAND:] = demand[n]
    return totals.reshape(levels, n + 1, COLUMNS, -1)[..., :count]


@dataclass(frozen=True, eq=False)
class Tally:
    """The leading axes are (series, level, N + 1). Powers and products are about the mean."""

    count: int
    mean: Floats  # (..., column)
    squares: Floats  # (..., measure)
    cubes: Floats  # (..., measure)
    products: Floats  # (..., column, control)
    events: Integers  # (..., measure): replications in which it was not zero

    @classmethod
    def of(cls, totals: Floats) -> "Tally":
        mean = totals.mean(axis=-1)
        centred = totals - mean[..., None]
        measured, controls = centred[..., MEASURED, :], centred[..., CONTROLS, :]
        # Not `@`: BLAS starts threads of its own, and rounds differently on each CPU.
        return cls(
            totals.shape[-1],
            mean,
            np.einsum("...r,...r->...", measured, measured),
            np.einsum("...r,...r->...", measured * measured, measured),
            np.einsum("...ir,...jr->...ij", centred, controls),
            (totals[..., MEASURED, :] != 0).sum(axis=-1),
        )

    def __add__(self, other: "Tally") -> "Tally":
        """Chan, Golub and LeVeque's update, which subtracts no large numbers."""
        count = self.count + other.count
        step = other.mean - self.mean
        weighted = step * (self.count * other.count / count)
        own, others = self.count / count, other.count / count
        lopsided = (weighted * step**2)[..., MEASURED] * (own - others)
        shifted = 3 * step[..., MEASURED] * (own * other.squares - others * self.squares)
        return Tally(
            count,
            self.mean + step * others,
            self.squares + other.squares + (weighted * step)[..., MEASURED],
            self.cubes + other.cubes + lopsided + shifted,
            self.products + other.products + weighted[..., None] * step[..., None, CONTROLS],
            self.events + other.events,
        )
