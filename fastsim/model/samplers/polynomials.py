"""Many polynomials at once, one to a row, lowest power first."""

import numpy as np

from fastsim.base.arrays import Floats


def horner(coefficients: Floats, x: Floats) -> Floats:
    """Each row's polynomial at the points `x`. Transposed, NumPy's inner loops are long."""
    points = np.ascontiguousarray(np.atleast_2d(x).T)
    *columns, highest = np.ascontiguousarray(coefficients.T)
    values = np.repeat(highest[None], len(points), axis=0)
    for column in reversed(columns):
        values *= points
        values += column
    return values.T


def each_row(matrix: np.ndarray, rows: Floats) -> Floats:
    """The matrix times each row. Not `@`: BLAS rounds differently from one CPU to the next."""
    return np.einsum("ij,rj->ri", matrix, rows)
