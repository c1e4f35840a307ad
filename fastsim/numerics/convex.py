"""Convex functions that are linear between their points, and beyond them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.numerics.lattice import Lattice

# The slopes at which points are kept, as shares of an end's. They crowd towards it and towards 0.
_KEPT = 1 / (1 + np.exp(-np.linspace(-22, 17, 2048)))
_MOST_POINTS = 1 << 21


@dataclass(frozen=True, eq=False)
class Convex:
    x: Floats  # rising
    y: Floats
    left: float  # the slope before the first point; it is below 0
    right: float  # and that after the last, which is not

    def at(self, x: Floats) -> Floats:
        below, above = (x - self.x[0]).clip(max=0), (x - self.x[-1]).clip(0)
        return np.interp(x, self.x, self.y) + self.left * below + self.right * above

    @property
    def slopes(self) -> Floats:
        return np.maximum.accumulate(np.diff(self.y) / np.diff(self.x))  # but for rounding

    def thinned(self) -> "Convex":
        """With few points where the slope hardly changes."""
        wanted = np.concatenate([self.left * _KEPT, [0], self.right * _KEPT])
        kept = np.unique(self.slopes.searchsorted(wanted))
        return Convex(self.x[kept], self.y[kept], self.left, self.right)

    def less(self, demand: Lattice) -> "Convex":
        """The mean of f(x − D)."""
        step, weights = demand.values[1] - demand.values[0], demand.weights
        if (coarser := int((self.x[-1] - self.x[0]) / step / _MOST_POINTS) + 1) > 1:
            below, beyond = np.divmod(np.arange(len(weights)), coarser)
            shares = np.append(weights * (1 - beyond / coarser), weights * beyond / coarser)
            weights = np.bincount(np.append(below, below + 1), shares).astype(float)
            step *= coarser
        places = np.arange(
            1 - len(weights), int((self.x[-1] - self.x[0]) / step) + len(weights) + 1
        )
        values, size = self.at(self.x[0] + step * places), 1 << len(places).bit_length()
        spectrum = np.fft.rfft(values, size) * np.fft.rfft(weights, size)
        means = np.fft.irfft(spectrum)[len(weights) - 1 : len(places)]
        x = self.x[0] + demand.values[0] + step * np.arange(len(means))
        return Convex(x, means, self.left, self.right).thinned()


def best_split(parts: Sequence[Convex], kept_at: float) -> Convex:
    """The least sum of the `parts`, as a function of the sum of their arguments.

    Each further unit goes where the slope is least, or is kept at a slope of `kept_at`.
    """
    left, right = max(p.left for p in parts), min(kept_at, *(p.right for p in parts))
    slopes, lengths, x, y = [], [], 0.0, 0.0
    for part in parts:
        own = part.slopes
        first, end = own.searchsorted(left, "right"), own.searchsorted(right)
        slopes.append(own[first:end])
        lengths.append(np.diff(part.x)[first:end])
        x, y = x + part.x[first], y + part.y[first]
    order = np.concatenate(slopes).argsort(kind="stable")
    slope, length = np.concatenate(slopes)[order], np.concatenate(lengths)[order]
    points, values = np.append(x, length).cumsum(), np.append(y, slope * length).cumsum()
    apart = np.diff(points, prepend=-np.inf) > 0
    return Convex(points[apart], values[apart], left, right).thinned()
