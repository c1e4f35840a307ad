"""Tabulating a quantile function for `fastsim_kernels.quantiles`.

A position is a tail probability: −u in the lower half of the distribution and 1 − u in the upper
half. The function is first cut into pieces, one for each octave down to 2⁻⁶⁵, each a polynomial
through Chebyshev points; a piece that fits badly is halved. The kernel's cells are then fitted to
the pieces: coarse ones if they all fit, and else fine ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fastsim.base.errors import InputError
from fastsim.model.samplers.cells import Scale, coarse_cells, fine_cells
from fastsim.model.samplers.polynomials import each_row, horner
from fastsim_kernels.layout import PIECE_TERMS, Floats, Singles

Quantile = Callable[[Floats], Floats]

# Errors are relative to sd + |x − mean|.
_PIECE_TOLERANCE = 1e-7
_NARROWEST_PIECE = 2.0**-40
_MOST_PIECES = 20_000
SMALLEST_TAIL = 65  # a draw has 64 random bits, and sits in the middle of its interval
# Denormal numbers are slow, so smaller values are flushed to zero.
_NEGLIGIBLE = 1e-30

_NODES = -np.cos(np.pi * np.arange(PIECE_TERMS) / (PIECE_TERMS - 1))
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, PIECE_TERMS - 1))[-2:]
_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(PIECE_TERMS)


@dataclass(frozen=True, eq=False)
class QuantileTable:
    """A tabulated quantile function: scale · (a cell's value + shift), or scale · a piece's."""

    scale: float
    shift: float
    coarse: bool
    cells: Singles
    pieces: Floats  # (piece, 2 + PIECE_TERMS)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Values, cut off at zero, and weights that integrate over the distribution."""
        values = np.maximum(horner(self.pieces[:, 2:], _GAUSS_POINTS), 0)
        return self.scale * values.ravel(), (self.pieces[:, 1:2] * _GAUSS_WEIGHTS / 2).ravel()


def even_quadrature(pieces: Floats, fineness: float) -> tuple[Floats, Floats]:
    """Values and weights that lie close enough together to integrate a function with a kink."""
    pieces = pieces[pieces[:, 1] > 2.0**-50]
    parts = np.ceil(fineness * np.sqrt(pieces[:, 1])).astype(int)
    part = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    pieces, parts = np.repeat(pieces, parts, axis=0), np.repeat(parts, parts)[:, None]
    x = (2 * part[:, None] + 1 + np.array([-1, 1]) / np.sqrt(3)) / parts - 1  # two Gauss points
    values = horner(pieces[:, 2:], x).clip(0)
    return values.ravel(), np.repeat(pieces[:, 1] / parts[:, 0] / 2, 2)


def tabulate(
    lower: Quantile, upper: Quantile, mean: float, sd: float, fine: bool = False
) -> QuantileTable:
    """Tabulate a distribution from the quantile functions of its two tails.

    `lower(t)` is the quantile with probability t below it, and `upper(t)` with t above it. `fine`
    asks for the table that is quicker to read without AVX-512, where a coarse one would do.
    """

    def scale(values: Floats) -> Floats:
        return sd / mean + np.abs(values - 1)

    pieces = _fit_pieces(lambda t: lower(t) / mean, lambda t: upper(t) / mean, scale)
    # A float32 keeps more of a steady demand's digits once the mean is taken off.
    shift = 1.0 if sd < mean / 3 else 0.0
    if not fine and (cells := coarse_cells(pieces, scale, shift)) is not None:
        return QuantileTable(mean, shift, True, cells, pieces)
    return QuantileTable(mean, shift, False, fine_cells(pieces, scale, shift), pieces)


def _fit_pieces(lower: Quantile, upper: Quantile, scale: Scale) -> Floats:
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
        powers = each_row(_TO_POWERS, rises)
        powers[:, 0] += values[:, 0]
        # The last two terms overstate the error of a smooth octave about tenfold. A piece that
        # had to be split may hold a kink, where they understate it.
        error = np.abs(each_row(_TO_LAST_TERMS, rises)).max(axis=1) * (2 if done else 0.1)
        rough = error > _PIECE_TOLERANCE * scale(values).min(axis=1)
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
    """End a tail at its last finite value, since some quantile functions fail far out."""
    lost = ~np.isfinite(values)
    if lost.any():
        known = values[~lost]
        if not known.size:
            raise InputError("its quantile function gives no finite values")
        values[lost] = np.broadcast_to(
            np.where(below, known.min(), known.max())[:, None], values.shape
        )[lost]
