"""Many bracketed roots at once.

SciPy has this method too, but its import and its overhead cost more than planning a network.
"""

from collections.abc import Callable

import numpy as np

from fastsim.base.arrays import Floats

_MOST_STEPS = 200


def find_roots(
    function: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float
) -> Floats:
    """Chandrupatla's method, for a function that rises through zero between `low` and `high`.

    It stops when |function| is within `tolerance`, or the bracket is as narrow as floats allow.
    """
    new, other = low, high
    f_new, f_other = function(low), function(high)
    best = np.where(np.abs(f_new) < np.abs(f_other), new, other)
    searching = (f_new < 0) & (f_other > 0)
    step = np.full(best.shape, 0.5)
    for _ in range(_MOST_STEPS):
        if not searching.any():
            break
        x = np.where(searching, new + step * (other - new), best)
        f = function(x)
        same = (f < 0) == (f_new < 0)
        old, f_old = np.where(same, new, other), np.where(same, f_new, f_other)
        other, f_other = np.where(same, other, new), np.where(same, f_other, f_new)
        best = new = x
        f_new = f
        with np.errstate(all="ignore"):
            least = 4e-16 * np.abs(new / (other - new))
            searching &= (np.abs(f) > tolerance) & (least < 0.5)
            rise, back = f_new - f_other, f_old - f_other
            position, height = (new - other) / (old - other), rise / back
            smooth = (height**2 < position) & ((1 - height) ** 2 < 1 - position)
            ratio = (old - new) / (other - new)
            quadratic = f_new / back * (f_old / rise + ratio * f_other / (f_old - f_new))
            step = np.minimum(np.maximum(np.where(smooth, quadratic, 0.5), least), 1 - least)
        step[~searching] = 0
    return best
