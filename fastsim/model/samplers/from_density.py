"""Quantile functions from a density or a mass function, where SciPy's own are slow or fail."""

import numpy as np
from numpy.polynomial import legendre

from fastsim.model.samplers.quantile_table import Quantile
from fastsim.model.samplers.quantiles import Tails
from fastsim_kernels.layout import Floats

_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(3)
_FARTHEST = 1e7  # times mean + sd


def continuous_tails(
    pdf: Quantile, support: tuple[float, float], mean: float, sd: float
) -> Tails | None:
    """Integrate a density into quantile functions for the lower and the upper tail.

    Returns None if the density has a jump or a pole that the grid cannot follow.
    """
    nodes = _nodes(support, mean, sd, 1e-12 * sd, 8192)
    radii = np.diff(nodes)[:, None] / 2
    densities = _finite(pdf(nodes[:-1, None] + radii * (_GAUSS_POINTS + 1)))
    masses = (densities * radii * _GAUSS_WEIGHTS).sum(axis=1)
    return _tails(nodes, masses) if abs(masses.sum() - 1) < 1e-8 else None


def discrete_tails(
    pmf: Quantile, support: tuple[float, float], mean: float, sd: float
) -> Tails | None:
    """Return the quantile functions of a variable that, rounded up, has this mass function.

    Returns None if the mass function is too jagged to interpolate.
    """
    lowest = support[0]
    nodes = lowest + np.unique(np.round(_nodes(support, mean, sd, 1, 32768) - lowest))
    chances, steps = _finite(pmf(nodes)), np.diff(nodes)
    # The sum over each step, with the probabilities inside it on a straight line.
    masses = (chances[1:] + chances[:-1]) * steps / 2 + np.diff(chances) / 2
    skipping = steps > 1
    jumps = np.abs(_finite(pmf(nodes[:-1][skipping] + 1)) - chances[:-1][skipping])
    if abs(chances[0] + masses.sum() - 1) > 1e-3 or (jumps * steps[skipping]).sum() > 0.05:
        return None
    nodes, masses = np.append(lowest - 1, nodes), np.append(chances[0], masses)
    below, above = _cumulated(masses), _cumulated(masses[::-1])
    return lambda t: np.interp(t, below, nodes), lambda t: np.interp(t, above, nodes[::-1])


def _nodes(
    support: tuple[float, float], mean: float, sd: float, finest: float, count: int
) -> Floats:
    """Return a grid that is even around the mean, and ever finer towards the support's ends."""
    low, high = support[0], min(support[1], _FARTHEST * (mean + sd))
    distances = np.geomspace(finest, high - low, count)
    parts = [np.array([low, high]), low + distances, mean + sd * np.linspace(-12, 12, count)]
    if high == support[1]:
        parts.append(high - distances)
    return np.unique(np.concatenate(parts).clip(low, high))


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0)


def _cumulated(masses: Floats) -> Floats:
    return np.append(0, np.cumsum(masses)) / masses.sum()


def _tails(nodes: Floats, masses: Floats) -> Tails:
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    def tail(values: Floats, chances: Floats) -> Quantile:
        logs = np.log(np.maximum(chances, 1e-300))
        last = np.append(np.diff(logs) > 1e-9, True)  # of nodes that hardly differ
        curve = PchipInterpolator(logs[last], values[last])
        return lambda t: curve(np.log(t))

    return tail(nodes, _cumulated(masses)), tail(nodes[::-1], _cumulated(masses[::-1]))
