"""Filling the gaps in a history, so that whole periods can be resampled.

Each period gets a score for how busy it was at the stockpoints that reported. A gap is filled with
the stockpoint's own demand in a period of about the same score. That keeps both its distribution
and its correlation with the others, which a mean or a separate draw would lose.
"""

import numpy as np

from fastsim.base.arrays import Floats


def fill_gaps(demand: Floats) -> Floats:
    """(location, period) without NaN. Periods that no location reported are dropped."""
    demand = demand[:, ~np.isnan(demand).all(axis=0)]
    known = ~np.isnan(demand)
    if known.all():
        return demand
    ranks = np.zeros_like(demand)
    for row, seen, values in zip(ranks, known, demand, strict=True):
        ordered = np.sort(values[seen])
        places = ordered.searchsorted(values[seen]) + ordered.searchsorted(values[seen], "right")
        row[seen] = places / (2 * len(ordered))
    total, reporting = ranks.sum(axis=0), known.sum(axis=0)

    for own, seen, values in zip(ranks, known, demand, strict=True):
        others = reporting - seen
        score = np.where(others > 0, (total - own) / np.maximum(others, 1), own)
        donors = np.flatnonzero(seen)[np.argsort(score[seen], kind="stable")]
        values[~seen] = values[donors[_nearest(score[donors], score[~seen])]]
    return demand


def _nearest(ordered: Floats, wanted: Floats) -> np.ndarray:
    """For each wanted score, the place of the nearest one. Equal ones take turns."""
    after = ordered.searchsorted(wanted).clip(max=len(ordered) - 1)
    before = np.maximum(after - 1, 0)
    nearest = ordered[np.where(wanted - ordered[before] < ordered[after] - wanted, before, after)]
    first, end = ordered.searchsorted(nearest), ordered.searchsorted(nearest, "right")
    return first + np.arange(len(wanted)) % (end - first)
