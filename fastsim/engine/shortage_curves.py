"""A stockpoint's expected shortage, as a function of its position just after an allocation.

With X_n the demand of n periods, L the lead time and s the periods until the next allocation, a
position y brings E(X_(L+s) − y)⁺ − E(X_L − y)⁺. That depends on no policy and no other location.
"""

from collections.abc import Sequence

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.numerics.lattice import Outcomes, Sums
from fastsim_kernels import layout


class Curve:
    """One stockpoint's curve: straight between evenly spaced positions, and level beyond them."""

    def __init__(self, demand: Outcomes, lead_time: int, period: int, points: int, rough: bool):
        """A `rough` curve only checks a finer one, and is spared the work for its `error`."""
        own = Sums([demand], lead_time + period, points)
        start, end = own.over(lead_time), own.over(lead_time + period)
        # As a rule these are the points of both lattices. Steady demand puts the two far apart.
        count = round((end.values[-1] - start.values[0]) / own.step)
        stride = -(-count // (2 * points))
        self.positions = start.values[0] + own.step * stride * np.arange(-(-count // stride) + 1)
        self.short = end.excess(self.positions) - start.excess(self.positions)
        # What kinks and cut tails may hide, between each position and the next.
        self.error = np.full(len(self.short), start.lost + end.lost)
        if not rough:
            self.error[:-1] = start.chord_error(self.positions) + end.chord_error(self.positions)

    def at(self, positions: Floats) -> Floats:
        return np.interp(positions, self.positions, self.short)

    def error_at(self, positions: Floats) -> Floats:
        return self.error[np.maximum(self.positions.searchsorted(positions, "right") - 1, 0)]


def lay_out_curves(curves: Sequence[Curve]) -> layout.Curves:
    records = np.empty(len(curves), layout.CURVE)
    lengths = np.array([len(curve.short) for curve in curves])
    records["start"], records["steps"] = 4 * (np.cumsum(lengths) - lengths), lengths - 1
    records["origin"] = [curve.positions[0] for curve in curves]
    records["per_step"] = records["steps"] / [c.positions[-1] - c.positions[0] for c in curves]
    cells = np.zeros((lengths.sum(), 4), np.float32)
    for curve, own in zip(curves, np.split(cells, np.cumsum(lengths)[:-1]), strict=True):
        own[:, 0], own[:-1, 1], own[:, 2] = curve.short, np.diff(curve.short), curve.error
    return layout.Curves(records, cells.ravel())


NO_CURVES = layout.Curves(np.empty(0, layout.CURVE), np.empty(0, np.float32))
