"""What is remembered of a set of replications: a fixed number of moments, which can be merged."""

from dataclasses import dataclass

import numpy as np

from fastsim.engine.preparation import Prepared
from fastsim_kernels import layout
from fastsim_kernels.layout import Floats, Integers

# The totals of one replication: five measures, then the controls, whose means are known. Those are
# demand and deviation, and the same two for the system.
COLUMNS = 9
SHORT, IMBALANCE, ON_HAND, BACKORDERS, COST = range(5)
DEMAND, SQUARED_DEVIATION = 5, 6
MEASURED, CONTROLS, _OF_THE_SYSTEM = slice(0, 5), slice(5, COLUMNS), slice(7, COLUMNS)
# With a twin, the kernel's two rows for it follow.
OVER_TWIN, _CURVE_ERROR = range(COLUMNS, COLUMNS + layout.TWIN_ROWS)

_ROUNDING = 1e-9


def replication_totals(network: Prepared, sums: layout.Sums, count: int, twin: bool) -> Floats:
    """The first `count` replications as (level, row, column, replication)."""
    counted = sums.totals[:, :, network.nodes].transpose(1, 2, 0, 3)
    _, locations, blocks, lanes = counted.shape
    n, width = network.stockpoints, COLUMNS + layout.TWIN_ROWS * twin
    levels = (len(counted) - layout.SHORT) // (layout.ROWS_PER_LEVEL + layout.TWIN_ROWS * twin)
    served, over_twin = (
        rows.reshape(levels, len(rows) // levels, locations, blocks, lanes).swapaxes(0, 1)
        for rows in np.split(counted[layout.SHORT :], [layout.ROWS_PER_LEVEL * levels])
    )
    short, backorders, backlog = served
    totals = np.empty((levels, locations + 1, width, blocks, lanes))
    own, system = totals[:, :-1], totals[:, -1]
    own[:, :, SHORT], own[:, :, BACKORDERS] = short, backorders
    own[:, :, ON_HAND] = np.maximum(backorders - backlog, 0)
    own[1:, n:, ON_HAND] = own[0, n:, ON_HAND]  # the stockpoints' levels change nothing there
    own[:, :, COST] = own[:, :, ON_HAND] * network.holding_cost[:, None, None]
    own[:, :, COST] += own[:, :, BACKORDERS] * network.shortage_cost[:, None, None]
    if network.lost_sales:  # the kernel counts them as backorders that last one period
        own[:, :, BACKORDERS] = 0
    own[:, :, OVER_TWIN:] = np.moveaxis(over_twin, 0, 2)
    for measure in (SHORT, ON_HAND, BACKORDERS, COST, *range(OVER_TWIN, width)):
        system[:, measure] = own[:, :, measure].sum(axis=1)
    own[:, :, IMBALANCE] = counted[layout.IMBALANCE]
    system[:, IMBALANCE], own[:, n, IMBALANCE] = own[:, n, IMBALANCE], 0
    demand = counted[layout.DEMAND : layout.SQUARED_DEVIATION + 1].swapaxes(0, 1)
    own[:, :, DEMAND : SQUARED_DEVIATION + 1], system[:, DEMAND : SQUARED_DEVIATION + 1] = (
        demand,
        demand[n],
    )
    totals[:, :, _OF_THE_SYSTEM] = demand[n]
    return totals.reshape(levels, locations + 1, width, -1)[..., :count]


def borderline(network: Prepared, sums: layout.Sums, count: int) -> Floats:
    """For each row, those of the first `count` replications; see `float32`."""
    by_column = sums.totals[:, layout.BORDERLINE].swapaxes(0, 1).reshape(len(network.nodes), -1)
    calls = by_column[network.nodes, :count].sum(axis=1)
    calls = np.append(calls, calls[network.stockpoints])
    calls[network.stockpoints] = 0
    return calls


def _changes(totals: Floats, mean: Floats) -> Integers:
    return np.count_nonzero(np.abs(np.diff(totals)) > _ROUNDING * np.abs(mean[..., None]), axis=-1)


@dataclass(frozen=True, eq=False)
class Tally:
    """The leading axes are (series, level, row). Powers and products are about the mean.

    Where there is a twin, the shortage is only what is expected beyond the twin's.
    """

    count: int
    mean: Floats  # (..., column)
    squares: Floats  # (..., measure)
    cubes: Floats  # (..., measure)
    products: Floats  # (..., column, control)
    events: Integers  # (..., measure): replications in which it was not zero
    changes: Integers  # (..., measure): those in which it differed from the one before
    curve_error: Floats  # (...): the curves' errors at all real positions, less the twin's

    @classmethod
    def of(cls, totals: Floats) -> "Tally":
        curve_error = totals[..., _CURVE_ERROR:, :].sum(axis=(-2, -1))
        if totals.shape[-2] > OVER_TWIN:
            totals = totals[..., [OVER_TWIN, *range(SHORT + 1, COLUMNS)], :]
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
            np.stack([_changes(totals[..., j, :], mean[..., j]) for j in range(MEASURED.stop)], -1),
            curve_error,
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
            self.changes + other.changes,
            self.curve_error + other.curve_error,
        )
