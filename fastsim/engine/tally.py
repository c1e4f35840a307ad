"""From the kernel's sums to each replication's totals, and to the moments of those."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from fastsim.engine.measures import FILL_RATE, IMBALANCE, Counts, Measure
from fastsim.engine.moments import Moments
from fastsim.engine.preparation import Prepared
from fastsim_kernels import layout
from fastsim_kernels.layout import Floats

# The totals of one replication are the measures', any twin's two, and then the controls, whose
# means are known. Those are demand and squared deviation, and the same two for the system.
DEMAND = -4
MEASURED, CONTROLS = slice(0, DEMAND), slice(DEMAND, None)
_OWN_CONTROLS, _SYSTEMS_CONTROLS = slice(DEMAND, DEMAND + 2), slice(DEMAND + 2, None)
_OVER_TWIN, _CURVE_ERROR = range(DEMAND - layout.TWIN_ROWS, DEMAND)

ROUNDING, _ROUNDING_IN_FLOAT32 = 1e-9, 1e-5


def replication_totals(
    network: Prepared,
    measures: Sequence[Measure],
    runs: Sequence[layout.Sums],
    count: int,
    twin: bool,
) -> Floats:
    """The first `count` replications of some runs, as (run, rung, row, total, replication)."""
    counted = _by_location(network, [sums.totals for sums in runs], count)
    asked = [sums.further for sums in runs if len(sums.further)]
    further = _by_location(network, asked, count) if asked else np.zeros(0)
    central, twin_rows = network.stockpoints, layout.TWIN_ROWS * twin
    rungs = (len(counted) - layout.SUM_SHORT) // (layout.ROWS_PER_RUNG + twin_rows)
    first_of_twin = layout.SUM_SHORT + layout.ROWS_PER_RUNG * rungs
    (short, unserved, backlog), over_twin = (
        rows.reshape(rungs, len(rows) // rungs, *counted.shape[1:]).swapaxes(0, 1)
        for rows in (counted[layout.SUM_SHORT : first_of_twin], counted[first_of_twin:])
    )
    on_hand = np.maximum(unserved - backlog, 0)
    on_hand[1:, central:] = on_hand[0, central:]  # the stockpoints' levels change nothing there
    orders = np.zeros(short.shape[1:])
    orders[central], short[0, central] = counted[layout.SUM_ORDERS, central], 0
    holding, shortage = network.holding_cost[:, None, None], network.shortage_cost[:, None, None]
    costs, imbalances = (network.order_cost, holding, shortage), counted[layout.SUM_IMBALANCE]
    lost_sales = network.arrays.lost_sales
    counts = Counts(short, imbalances, on_hand, unserved, orders, *costs, lost_sales, further)

    totals = np.empty(
        (len(runs), rungs, len(network.mean), len(measures) + twin_rows - DEMAND, count)
    )
    by_row = totals.transpose(1, 2, 3, 0, 4)
    own, system = by_row[:, :-1], by_row[:, -1]
    for place, values in enumerate(chain((m.total(counts) for m in measures), over_twin)):
        own[:, :, place] = values
    own[:, :, MEASURED].sum(axis=1, out=system[:, MEASURED])
    for place in (place for place, measure in enumerate(measures) if measure.central):
        system[:, place] = own[:, central, place]
    own[:, central, IMBALANCE] = 0  # nobody allocates to the central depot, which counts for all
    controls = counted[layout.SUM_DEMAND : layout.SUM_SQUARED_DEVIATION + 1].swapaxes(0, 1)
    own[:, :, _OWN_CONTROLS], system[:, _OWN_CONTROLS] = controls, controls[central]
    by_row[:, :, _SYSTEMS_CONTROLS] = controls[central]
    return totals


def _by_location(network: Prepared, runs: list[Floats], count: int) -> Floats:
    """From each run's (block, row, node, lane) to (row, location, run, replication)."""
    rows = np.array(runs) if len(runs) > 1 else runs[0][None]
    rows = rows.transpose(2, 3, 0, 1, 4).take(network.nodes, 1)
    return rows.reshape(*rows.shape[:3], -1)[..., :count]


def without_twin(totals: Floats) -> Floats:
    return np.delete(totals, [_OVER_TWIN, _CURVE_ERROR], axis=-2)


def with_differences(variants: Floats) -> Floats:
    """The totals of each variant, and then of each later one minus the first."""
    if len(variants) == 1:
        return variants
    series = np.concatenate([variants, variants[1:]])
    series[len(variants) :, :, :, MEASURED] -= variants[0, :, :, MEASURED]
    return series


def borderline(network: Prepared, runs: Sequence[layout.Sums], count: int) -> Floats:
    """For each row, the imbalances that rounding may have decided, in `count` replications."""
    rows = [sums.totals[:, layout.SUM_BORDERLINE, None] for sums in runs]
    cases, central = np.zeros(len(network.mean)), network.stockpoints
    cases[:-1] = _by_location(network, rows, count).sum(axis=(0, 2, 3))
    cases[-1], cases[central] = cases[central], 0
    return cases


@dataclass(frozen=True, eq=False)
class Tally(Moments):
    """The moments of the measures' totals, with the axes (series, rung, row, measure).

    Where there is a twin, the shortage is only what is expected beyond the twin's.
    """

    controls: Floats  # (..., control): their means
    products: Floats  # (..., total, control), about the means
    curve_error: Floats  # (...): the curves' errors at all real positions, less the twin's

    def __add__(self, other: "Tally") -> "Tally":
        merged, apart = self.merged(other), other.controls - self.controls
        step = np.concatenate([other.mean - self.mean, apart], axis=-1)
        weighted = step * (self.count * other.count / merged.count)
        return Tally(
            **vars(merged),
            controls=self.controls + apart * (other.count / merged.count),
            products=self.products + other.products + weighted[..., None] * apart[..., None, :],
            curve_error=self.curve_error + other.curve_error,
        )


def tally_of(totals: Floats, rounded: bool = False, twin: bool = False) -> Tally:
    curve_error = np.zeros(totals.shape[:-2])
    if twin:
        curve_error, over_twin = totals[..., _CURVE_ERROR, :].sum(-1), totals[..., _OVER_TWIN, :]
        totals = without_twin(totals)
        totals[..., FILL_RATE, :] = over_twin
    mean = totals.sum(axis=-1) / totals.shape[-1]
    centred, size = totals - mean[..., None], np.abs(mean[..., MEASURED])
    # A difference has the rounding errors of what was subtracted.
    noise = ROUNDING * size
    noise[(len(mean) + 1) // 2 :] += (_ROUNDING_IN_FLOAT32 if rounded else ROUNDING) * size[0]
    measured = totals[..., MEASURED, :], centred[..., MEASURED, :], mean[..., MEASURED]
    return Tally(
        **vars(Moments.of(*measured, noise)),
        controls=mean[..., CONTROLS],
        products=np.einsum("...ir,...jr->...ij", centred, centred[..., CONTROLS, :]),
        curve_error=curve_error,
    )
