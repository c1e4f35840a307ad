"""The kernel's cells, fitted to a table's pieces; see `fastsim_kernels.quantiles`."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fastsim.base.arrays import Flags, Floats
from fastsim.model.samplers.polynomials import each_row, horner
from fastsim_kernels.layout import (
    CELLS_PER_OCTAVE,
    COARSE_CELLS,
    COARSE_TERMS,
    END_OCTAVE,
    FIRST_OCTAVE,
    Singles,
)

Scale = Callable[[Floats], Floats]  # for each value, what its error is relative to

_TOLERANCE = 5e-7
_AS_LINES = [0, 2, 1, 3, 4, 6, 5, 7]  # the order of terms that `gather_lines` reads
_SMALLEST_COEFFICIENT = 1e-34  # denormal numbers are slow


class _Interpolation(NamedTuple):
    """The points at which a polynomial is fitted, followed by those at which it is checked."""

    points: Floats
    to_powers: Floats

    @classmethod
    def of(cls, terms: int, peaks: int, radius: float) -> "_Interpolation":
        points = radius * np.concatenate([chebyshev.chebpts1(terms), chebyshev.chebpts2(peaks)])
        return cls(points, np.linalg.inv(np.vander(points[:terms], increasing=True)))


_CUBIC = _Interpolation.of(4, 3, 1.0)
_OCTAVE = _Interpolation.of(COARSE_TERMS, COARSE_TERMS + 1, 0.5)


def coarse_cells(pieces: Floats, scale: Scale, shift: float) -> Singles | None:
    """Fit one polynomial to each octave, or return None unless every octave fits.

    The shape is (2, cells times terms): the coefficients cell by cell, and term by term.
    """
    octave, upper = np.divmod(np.arange(2 * FIRST_OCTAVE, 2 * END_OCTAVE), 2)
    sign, width = 2.0 * upper - 1, 2.0 ** (octave - 32)
    # A word stands for the middle of its interval.
    positions = sign[:, None] * (width[:, None] * (1.5 + _OCTAVE.points) + 2.0**-33)
    powers, good = _fit(pieces, 1.5 * sign * width, width, positions, _OCTAVE, scale)
    if not good.all():
        return None
    powers[:, 0] -= shift
    powers[np.abs(powers) < _SMALLEST_COEFFICIENT] = 0
    cells = np.full((COARSE_CELLS, COARSE_TERMS), np.nan, np.float32)
    cells[(2 * (octave + 127) + upper) % COARSE_CELLS] = powers  # by the exponent of a float32
    return np.array([cells[:, _AS_LINES].ravel(), cells.T.ravel()])


def fine_cells(pieces: Floats, scale: Scale, shift: float) -> Singles:
    """Fit cubics, as (cell, half, 4). A cell that fits badly is NaN, so the pieces are used."""
    radius, centre, positions = _fine_places()
    cubic, good = _fit(pieces, centre, 2 * radius, positions, _CUBIC, scale)

    # From the cell's own coordinate, slope · x + start, to the kernel's x. A word stands for the
    # middle of its interval.
    slope, start = CELLS_PER_OCTAVE * 2.0**-22, 2.0**-33 / radius - 1
    c0, c1, c2, c3 = cubic.T
    cells = np.column_stack(
        [
            c0 + start * (c1 + start * (c2 + start * c3)) - shift,
            slope * (c1 + start * (2 * c2 + 3 * start * c3)),
            slope**2 * (c2 + 3 * start * c3),
            slope**3 * c3,
        ]
    )
    cells[np.abs(cells) < _SMALLEST_COEFFICIENT] = 0
    cells[~good] = np.nan
    # One more cell takes all that lies before the first, and one a word rounded up to 2³¹.
    median = horner(cubic[-2:], np.ones(1)) - shift
    ends = np.full((2, 4), np.nan), np.where(good[-2:, None], median * [1, 0, 0, 0], np.nan)
    return np.concatenate([ends[0], cells, ends[1]]).astype(np.float32).reshape(-1, 2, 4)


@cache
def _fine_places() -> tuple[Floats, Floats, Floats]:
    """Each cell's radius, the position of its centre, and those of its points."""
    numbers = np.arange(FIRST_OCTAVE * CELLS_PER_OCTAVE, END_OCTAVE * CELLS_PER_OCTAVE)
    octave, step = np.divmod(np.repeat(numbers, 2), CELLS_PER_OCTAVE)
    radius = 2.0 ** (octave - 33) / CELLS_PER_OCTAVE
    centre = radius * (2 * (CELLS_PER_OCTAVE + step) + 1)
    sign = np.tile([-1.0, 1.0], len(numbers))
    positions = sign * (centre + radius * _CUBIC.points[:, None])
    return radius, sign * centre, positions.T


def _fit(
    pieces: Floats,
    centre: Floats,
    width: Floats,
    positions: Floats,
    rule: _Interpolation,
    scale: Scale,
) -> tuple[Floats, Flags]:
    """Each cell's polynomial, and whether it is good enough."""
    # Pieces and cells both halve octaves, so a cell is inside one piece or is made of several.
    piece = pieces[np.searchsorted(pieces[:, 0], centre, side="right") - 1]
    values = horner(piece[:, 2:], 2 * (positions - piece[:, :1]) / piece[:, 1:2] - 1)
    terms = len(rule.to_powers)
    powers = each_row(rule.to_powers, values[:, :terms] - values[:, :1])
    powers[:, 0] += values[:, 0]
    checked = values[:, terms:]
    close = np.abs(horner(powers, rule.points[terms:]) - checked) <= _TOLERANCE * scale(checked)
    return powers, (piece[:, 1] >= width) & close.all(axis=1)
