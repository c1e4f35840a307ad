"""Tabulating a quantile function for `fastsim_kernels.quantiles`.

A position is a tail probability: −u in the lower half of the distribution and 1 − u in the upper
half. The function is first cut into pieces, one for each octave down to 2⁻⁶⁵, each a polynomial
through Chebyshev points; a piece that fits badly is halved. The kernel's cubic cells are then
fitted to the pieces, and a cell that misses them is left to the pieces.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fastsim.base.errors import InputError
from fastsim_kernels.layout import (
    CELLS_PER_OCTAVE,
    END_OCTAVE,
    FIRST_OCTAVE,
    PIECE_TERMS,
    Floats,
    Singles,
)

Quantile = Callable[[Floats], Floats]

# Errors are relative to sd + |x − mean|.
_PIECE_TOLERANCE = 1e-7
_CELL_TOLERANCE = 5e-7
_NARROWEST_PIECE = 2.0**-40
_MOST_PIECES = 20_000
SMALLEST_TAIL = 65  # a draw has 64 random bits, and sits in the middle of its interval
# Denormal numbers are slow, so smaller values are flushed to zero.
_NEGLIGIBLE = 1e-30
_SMALLEST_COEFFICIENT = 1e-34

_NODES = -np.cos(np.pi * np.arange(PIECE_TERMS) / (PIECE_TERMS - 1))
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, PIECE_TERMS - 1))[-2:]
_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(PIECE_TERMS)

# A cubic is fitted at four Chebyshev points, and checked where its error peaks.
_CELL_POINTS = np.concatenate([np.cos(np.pi * (np.arange(4) + 0.5) / 4), [-1, 0, 1]])
_TO_CUBIC = np.linalg.inv(np.vander(_CELL_POINTS[:4], increasing=True))


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """A quantile is scale · (what its cell gives + shift), or scale · what its piece gives."""

    scale: float
    shift: float
    cells: Singles  # (cell, half, 4)
    pieces: Floats  # (piece, 2 + PIECE_TERMS)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Values, cut off at zero, and weights that integrate over the distribution."""
        values = np.maximum(_horner(self.pieces[:, 2:], _GAUSS_POINTS), 0)
        return self.scale * values.ravel(), (self.pieces[:, 1:2] * _GAUSS_WEIGHTS / 2).ravel()


def even_quadrature(pieces: Floats, fineness: float) -> tuple[Floats, Floats]:
    """Values and weights that lie close enough together to integrate a function with a kink."""
    pieces = pieces[pieces[:, 1] > 2.0**-50]
    parts = np.ceil(fineness * np.sqrt(pieces[:, 1])).astype(int)
    part = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    pieces, parts = np.repeat(pieces, parts, axis=0), np.repeat(parts, parts)[:, None]
    x = (2 * part[:, None] + 1 + np.array([-1, 1]) / np.sqrt(3)) / parts - 1  # two Gauss points
    values = _horner(pieces[:, 2:], x).clip(0)
    return values.ravel(), np.repeat(pieces[:, 1] / parts[:, 0] / 2, 2)


def tabulate(lower: Quantile, upper: Quantile, mean: float, sd: float) -> QuantileTable:
    """`lower(t)` is the quantile with probability t below it, and `upper(t)` with t above it."""

    def scale(values: Floats) -> Floats:
        return sd / mean + np.abs(values - 1).min(axis=1)

    pieces = _fit_pieces(lambda t: lower(t) / mean, lambda t: upper(t) / mean, scale)
    # A float32 keeps more of a steady demand's digits once the mean is taken off.
    shift = 1.0 if sd < mean / 3 else 0.0
    return QuantileTable(mean, shift, _fit_cells(pieces, scale, shift), pieces)


def _horner(coefficients: Floats, x: Floats) -> Floats:
    """Each row's polynomial at the points `x`. Transposed, NumPy's inner loops are long."""
    points = np.ascontiguousarray(np.atleast_2d(x).T)
    *columns, highest = np.ascontiguousarray(coefficients.T)
    values = np.repeat(highest[None], len(points), axis=0)
    for column in reversed(columns):
        values *= points
        values += column
    return values.T


def _apply(matrix: np.ndarray, rows: Floats) -> Floats:
    # Not `@`: BLAS rounds differently from one CPU to the next.
    return np.einsum("ij,rj->ri", matrix, rows)


def _fit_pieces(lower: Quantile, upper: Quantile, scale: Quantile) -> Floats:
    octaves = 2.0 ** -np.arange(2, SMALLEST_TAIL + 1)
    left, width = np.concatenate([-2 * octaves, octaves]), np.tile(octaves, 2)
    done: list[Floats] = []
    while len(left):
        positions = left[:, None] + width[:, None] * (_NODES + 1) / 2
        values = np.empty_like(positions)
        below = left < 0
        for half, quantile in ((below, lower), (~below, upper)):
            if half.any():
                with np.errstate(all="ignore"):
                    values[half] = quantile(np.abs(positions[half]))
        _hold_last_finite(values, below)
        values[np.abs(values) < _NEGLIGIBLE] = 0

        rises = values - values[:, :1]
        powers = _apply(_TO_POWERS, rises)
        powers[:, 0] += values[:, 0]
        # The last two terms overstate the error of a smooth octave about tenfold. A piece that
        # had to be split may hold a kink, where they understate it.
        error = np.abs(_apply(_TO_LAST_TERMS, rises)).max(axis=1) * (2 if done else 0.1)
        rough = error > _PIECE_TOLERANCE * scale(values)
        crowded = sum(map(len, done)) + 2 * len(left) > _MOST_PIECES
        split = rough & (width > _NARROWEST_PIECE) & (not crowded)
        powers[rough] = 0  # what stays rough, a jump, becomes a straight line
        powers[rough, 0] = (values[rough, -1] + values[rough, 0]) / 2
        powers[rough, 1] = (values[rough, -1] - values[rough, 0]) / 2

        done.append(np.column_stack([left, width, powers])[~split])
        half_width = width[split] / 2
        left = np.concatenate([left[split], left[split] + half_width])
        width = np.tile(half_width, 2)
    pieces = np.concatenate(done)
    return pieces[np.argsort(pieces[:, 0])]


def _hold_last_finite(values: Floats, below: np.ndarray) -> None:
    """Some quantile functions give up far in a tail; the tail then ends where they do."""
    lost = ~np.isfinite(values)
    if lost.any():
        known = values[~lost]
        if not known.size:
            raise InputError("its quantile function gives no finite values")
        values[lost] = np.broadcast_to(
            np.where(below, known.min(), known.max())[:, None], values.shape
        )[lost]


@cache
def _cell_places() -> tuple[Floats, Floats, Floats]:
    """Each cell's radius, the position of its centre, and those of its `_CELL_POINTS`."""
    numbers = np.arange(FIRST_OCTAVE * CELLS_PER_OCTAVE, END_OCTAVE * CELLS_PER_OCTAVE)
    octave, step = np.divmod(np.repeat(numbers, 2), CELLS_PER_OCTAVE)
    radius = 2.0 ** (octave - 33) / CELLS_PER_OCTAVE
    centre = radius * (2 * (CELLS_PER_OCTAVE + step) + 1)
    sign = np.tile([-1.0, 1.0], len(numbers))
    positions = sign * (centre + radius * _CELL_POINTS[:, None])
    return radius, sign * centre, positions.T


def _fit_cells(pieces: Floats, scale: Quantile, shift: float) -> Singles:
    radius, centre, positions = _cell_places()
    # Pieces and cells both halve octaves, so a cell is inside one piece or is made of several.
    piece = pieces[np.searchsorted(pieces[:, 0], centre, side="right") - 1]
    values = _horner(piece[:, 2:], 2 * (positions - piece[:, :1]) / piece[:, 1:2] - 1)
    cubic = _apply(_TO_CUBIC, values[:, :4] - values[:, :1])
    cubic[:, 0] += values[:, 0]
    error = np.abs(_horner(cubic, _CELL_POINTS[4:]) - values[:, 4:]).max(axis=1)
    good = (piece[:, 1] >= 2 * radius) & (error <= _CELL_TOLERANCE * scale(values))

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
    median = (c3 + c2 + c1 + c0)[-2:, None] - shift
    ends = np.full((2, 4), np.nan), np.where(good[-2:, None], median * [1, 0, 0, 0], np.nan)
    return np.concatenate([ends[0], cells, ends[1]]).astype(np.float32).reshape(-1, 2, 4)
