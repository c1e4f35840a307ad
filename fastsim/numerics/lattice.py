"""Sums of independent variables, by Fourier transform on a lattice.

Each outcome is shared among its four nearest lattice points by Lagrange's weights. That keeps three
moments however coarse the lattice is, so thousands of small terms can be added on one that only
resolves their sum. Whole numbers in a small range lie on the lattice, and their sum is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastsim.base.arrays import Floats

_WIDTH = 8  # standard deviations of the sum, beyond the farthest outcome of one term
_FAR_TAIL = 1e-8  # the share of a term's mean that may lie beyond its farthest outcome
_MARGIN = 32  # points below the least possible sum, where Lagrange's weights spill over


@dataclass(frozen=True, eq=False)
class Outcomes:
    values: Floats  # in rising order
    weights: Floats  # they sum to 1

    @cached_property
    def outline(self) -> tuple[float, float, float, float, bool]:
        """Mean, variance, least and farthest outcome, and whether all are whole steps apart."""
        values, parts = self.values, self.values * self.weights
        mean, steps = parts.sum(), values - values[0]
        variance = (self.weights * (values - mean) ** 2).sum()
        far = values[-1 - np.searchsorted(np.cumsum(parts[::-1]), _FAR_TAIL * mean)]
        return mean, variance, values[0], far, bool((steps == np.floor(steps)).all())


@dataclass(frozen=True, eq=False)
class Lattice:
    values: Floats
    weights: Floats
    exact: bool  # all outcomes lie on its points
    lost: float  # the error of its mean, from tails that wrapped around

    def excess(self, x: Floats) -> Floats:
        """E(X − x)⁺."""
        return np.interp(x, self.values, self._excess) + np.maximum(self.values[0] - x, 0)

    def chord_error(self, x: Floats) -> Floats:
        """Bound the error of interpolating `excess` linearly between these rising points."""
        ends, middles = self.excess(x), (x[:-1] + x[1:]) / 2
        # A convex function is nowhere further from its chord than twice what it is in the middle.
        error = np.abs(ends[:-1] + ends[1:] - 2 * self.excess(middles)) + self.lost
        if self.exact:
            return error
        # A kink may lie between two points. Its weight is spread around them, and is then uneven.
        weights = self.weights * (self.values[1] - self.values[0])
        near = np.abs(weights) / 4
        near[1:-1] += np.abs(weights[:-2] - 2 * weights[1:-1] + weights[2:])
        near[1:-1] = np.maximum(np.maximum(near[:-2], near[2:]), near[1:-1])
        at_ends = np.interp(x, self.values, near)
        return error + np.maximum(at_ends[:-1], at_ends[1:])

    def mean_error(self, at_points: Floats) -> Floats:
        """Estimate the error in the mean of a function with these values. A cubic has none."""
        if self.exact or len(self.values) < 5:
            return np.zeros(at_points.shape[:-1])
        return np.abs(np.diff(at_points, 4) * self.weights[2:-2]).sum(axis=-1) / 24

    @cached_property
    def _excess(self) -> Floats:
        beyond = np.zeros(len(self.weights))
        beyond[-2::-1] = self.weights[:0:-1].cumsum().cumsum()
        return beyond * (self.values[1] - self.values[0])


class Sums:
    """Sums of these terms, each taken equally often, up to `most` times, on up to `points`."""

    def __init__(self, terms: Sequence[Outcomes], most: int, points: int) -> None:
        mean, variance, least, far, whole = np.array([term.outline for term in terms]).T
        self._mean, self._variance, self._least = mean.sum(), variance.sum(), least.sum()
        self._drop = (mean - least).max()
        top = most * self._mean + _WIDTH * np.sqrt(most * self._variance) + (far - mean).max()
        width = top - self._bottom(most)

        self._exact = bool(whole.all()) and width < points - 2 * _MARGIN
        if self._exact:
            self.step, self._points = 1.0, 2 ** int(width + 2 * _MARGIN).bit_length()
            centres = least + np.round(mean - least)
        else:
            self.step, self._points, centres = width / (points - 2 * _MARGIN), points, mean
            if len(terms) == 1:  # so that all of its sums have their points in the same places
                centres = self.step * np.round(mean / self.step)
        self._centre, self._spectrum = centres.sum(), np.ones(self._points // 2 + 1, complex)
        for term, centre in zip(terms, centres, strict=True):
            self._spectrum *= self._transform((term.values - centre) / self.step, term.weights)

    def over(self, count: int) -> Lattice:
        """The sum of `count` of each term."""
        spectrum, centre = self._spectrum**count, count * self._centre
        first = int((self._bottom(count) - centre) / self.step) - _MARGIN
        places = np.arange(first, first + self._points)
        weights, apart = np.fft.irfft(spectrum)[places & (self._points - 1)], self.step * places
        lost = abs((apart * weights).sum() + centre - count * self._mean)
        return Lattice(centre + apart, weights, self._exact, lost)

    def _bottom(self, count: int) -> float:
        width = _WIDTH * np.sqrt(count * self._variance) + self._drop
        return max(count * self._least, count * self._mean - width)

    def _transform(self, places: Floats, weights: Floats) -> np.ndarray:
        below = np.floor(places)
        x = places - below
        inner, outer = weights * (x + 1) * (x - 2) / 2, weights * x * (x - 1) / 6
        shares = [outer * (2 - x), inner * (x - 1), -inner * x, outer * (x + 1)]
        points = (below.astype(int) + np.arange(-1, 3)[:, None]) & (self._points - 1)
        return np.fft.rfft(np.bincount(points.ravel(), np.concatenate(shares), self._points))
