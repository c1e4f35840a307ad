"""Filling the gaps in a history, so that whole periods can be resampled.

The figures that fill a stockpoint's gaps are spread over its known ones, and have their mean and
sd. Which goes where follows from how busy each period was at the stockpoints that reported. That
keeps the correlation with them, which a mean or a separate draw would lose.
"""

import numpy as np

from fastsim.base.arrays import Floats

_GOLDEN_RATIO = (1 + 5**0.5) / 2


def fill_gaps(demand: Floats, kept: np.ndarray | bool = False) -> Floats:
    """Return demand as (location, period) with its gaps filled.

    A period without any figure is dropped, unless it is `kept`.
    """
    demand = demand[:, ~np.isnan(demand).all(axis=0) | kept]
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
        if seen.all():
            continue
        others = reporting - seen
        score = np.where(others > 0, (total - own) / np.maximum(others, 1), own)
        donors = np.flatnonzero(seen)[np.argsort(score[seen], kind="stable")]
        likely = values[donors[_nearest(score[donors], score[~seen])]]
        # Ties fall in a scattered order, since the order of time would make a trend.
        order = np.lexsort((np.arange(len(likely)) * _GOLDEN_RATIO % 1, likely))
        values[np.flatnonzero(~seen)[order]] = _miniature(values[seen], len(likely))
    return demand


def filled_around(demand: Floats, factors: Floats) -> Floats:
    """Return demand with every gap filled, in proportion to the factors of its profile."""
    draws = demand / np.where(factors > 0, factors, np.nan)
    draws[np.isnan(draws).all(axis=1)] = 0
    return np.where(np.isnan(demand), fill_gaps(draws, True) * factors, demand)


def _miniature(known: Floats, size: int) -> Floats:
    """Return `size` rising figures with the mean of `known` and, if so few can, its sd."""
    if not np.ptp(known):
        return np.full(size, known[0])
    running = np.concatenate([[0], np.sort(known).cumsum()])
    edges = np.interp(np.linspace(0, len(known), size + 1), np.arange(len(running)), running)
    slices = np.maximum.accumulate(np.diff(edges).clip(min=0)) * size / len(known)
    if slices.std() >= known.std() * (1 - 1e-12):
        return np.sort(known).repeat(size // len(known)) if size % len(known) == 0 else slices
    # The means of equal slices vary too little. Lowering them all, but none below zero, and
    # scaling back to the mean widens them. Solve for how far, if the top 1, 2, ... stay above zero.
    top, count = slices[::-1] - slices[-1], np.arange(1, size + 1)
    centre = top.cumsum() / count
    variance = (top**2).cumsum() / count - centre**2
    room = count * (1 + known.var() / known.mean() ** 2) / size - 1
    lowered = centre - np.sqrt(variance.clip(min=0) / np.where(room > 0, room, np.nan))
    fits = (lowered < top) & (lowered >= np.append(top[1:], -np.inf))
    if fits.any():
        figures = (top - lowered[fits.argmax()]).clip(min=0)[::-1]
    else:  # too few to vary so much
        figures = (top == 0)[::-1].astype(float)
    return figures * (known.mean() / figures.mean())


def _nearest(ordered: Floats, wanted: Floats) -> np.ndarray:
    """For each wanted score, the place of the nearest one. Equal ones take turns."""
    after = ordered.searchsorted(wanted).clip(max=len(ordered) - 1)
    before = np.maximum(after - 1, 0)
    nearest = ordered[np.where(wanted - ordered[before] < ordered[after] - wanted, before, after)]
    first, end = ordered.searchsorted(nearest), ordered.searchsorted(nearest, "right")
    return first + np.arange(len(wanted)) % (end - first)
