"""The rule on absence: it is zero or unknown by each series' own evidence."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats, Integers

FEWEST = 5  # figures that show a pattern
_LONG_RUN = 8  # periods
_SMALL = 3  # a series whose figures are no larger must often have none


@dataclass(frozen=True, eq=False)
class Gaps:
    """The figures that some series lack between their first and their last."""

    count: int
    share: float
    scattered: bool  # a closed season leaves one long gap, and orders leave many short ones
    rare: Integers  # the series that have only a few small figures, here and there

    @classmethod
    def of(cls, cells: Integers, figures: Floats, span: int) -> "Gaps":
        """`cells` has the rising place of each figure, in series of `span` periods each."""
        series, time = np.divmod(cells, span)
        each, first, counts = np.unique(series, return_index=True, return_counts=True)
        last = time[first + counts - 1]
        spans = last - time[first] + 1
        expected = int(spans.sum()) if np.median(counts) >= FEWEST else span * len(counts)
        steps = np.diff(time)[np.diff(series) == 0]
        rare = (4 * counts < span) & (np.add.reduceat(figures, first) <= _SMALL * counts)
        rare &= (2 * counts < spans) | ((counts == 1) & (last < span - 1))
        scattered = not len(steps) or bool((steps > 1).mean() > 0.25)
        return cls(expected - len(time), 1 - len(time) / expected, scattered, each[rare])


def silent_ends(figures: Floats) -> tuple[Integers, Integers]:
    """Count the periods before each series starts and after it stops, if chance is no cause.

    `figures` is (series, period), with NaN where one is unknown. Such a series is hardly ever zero
    in between, and others go on without it. One that is silent at both ends may have a season.
    """
    active, time = figures > 0, np.arange(figures.shape[1])
    before, after = active.argmax(axis=1), active[:, ::-1].argmax(axis=1)
    early, late = time < before[:, None], time[::-1] < after[:, None]
    telling = active.any(axis=0)
    steady = 20 * ((figures == 0) & telling & ~early & ~late).sum(axis=1) <= active.sum(axis=1)
    steady &= active.sum(axis=1) >= _LONG_RUN
    least = max(_LONG_RUN, len(time) / 10)
    starts, stops = ((end & telling).sum(axis=1) >= least for end in (early, late))
    return before * (steady & starts & ~stops), after * (steady & stops & ~starts)


def has_unlikely_zeros(figures: Floats) -> np.ndarray:
    """Whether each series has several zeros that lie far below all its other figures."""
    active = figures > 0
    count = np.maximum(active.sum(axis=1), 1)
    mean, square = (np.where(active, figures**power, 0).sum(axis=1) / count for power in (1, 2))
    zeros = (figures == 0) & (active.any(axis=0) | (len(figures) == 1))
    far = mean**2 > 9 * np.maximum(square - mean**2, mean)
    return far & (count >= _LONG_RUN) & (zeros.sum(axis=1) >= FEWEST)
