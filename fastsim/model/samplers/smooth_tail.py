"""The far tail of a smooth quantile function, from a few of its values.

Three quarters of a table's points lie there. Against √(−log t), the logarithm of such a quantile
is close to a polynomial, so a short Chebyshev series can stand in for a costly function.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from fastsim.base.arrays import Floats
from fastsim.model.samplers.polynomials import each_row
from fastsim.model.samplers.quantile_table import SMALLEST_TAIL, Quantile

_FAR = 2.0**-17  # beyond the cells of a table
_TERMS = 20
_TOLERANCE = 1e-11  # relative

_ENDS = np.sqrt(-np.log([_FAR, 2.0**-SMALLEST_TAIL]))
_NODES = chebyshev.chebpts1(_TERMS)
_TAILS = np.exp(-(np.interp(_NODES, [-1, 1], _ENDS) ** 2))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))


def with_smooth_tail(quantile: Quantile) -> Quantile:
    """Wrap `quantile` so that its far tail comes from a series, where that converges."""

    def quick(t: Floats) -> Floats:
        far = (t < _FAR) & (t >= 2.0**-SMALLEST_TAIL)
        if np.count_nonzero(far) < 4 * _TERMS:
            return quantile(t)
        with np.errstate(all="ignore"):
            series = each_row(_TO_SERIES, np.log(quantile(_TAILS))[None])
        if not (np.abs(series[0, -2:]) < _TOLERANCE).all():
            return quantile(t)
        values = np.empty(t.shape)
        values[~far] = quantile(t[~far])
        values[far] = np.exp(each_row(_polynomials(t[far].tobytes()), series)[0])
        return values

    return quick


@lru_cache(4)
def _polynomials(tails: bytes) -> Floats:
    """Return the Chebyshev polynomials at `tails`. Cached: every table asks for the same."""
    x = np.interp(np.sqrt(-np.log(np.frombuffer(tails))), _ENDS, [-1, 1])
    return np.ascontiguousarray(chebyshev.chebvander(x, _TERMS - 1))
