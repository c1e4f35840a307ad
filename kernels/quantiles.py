"""Drawing by inversion, from a table of the quantile function.

A word's lowest bit picks the lower or the upper half of the distribution. Its other 31 bits give
the probability that lies beyond the draw. As a float32, that number's top bits select a cell, and
its other bits are the argument of the cell's polynomial, whose terms are float32 too.

A coarse table has one polynomial of degree 7 for each octave, and fits in the registers of AVX-512.
It serves the smooth distributions. The others get a fine table, of cubics: reading from memory is
bound by loads, and four float32 are one load.

A cell holds NaN where its polynomial is not good enough: beyond a probability of 2⁻¹⁶, and at a
kink or a jump. Those few draws take 32 more random bits and are read from the table's exact pieces.
"""

import numpy as np

from .compiler import inner, pruned
from .gather import CAN_PICK, gather_four, gather_lines, pick_terms
from .lanes import (
    Lanes,
    any_nan,
    bits_of,
    fma,
    from_bits,
    maximum,
    to_single,
    where,
)
from .layout import (
    CELL_BITS,
    COARSE_CELLS,
    COARSE_ENTRIES,
    COARSE_TERMS,
    FIRST_OCTAVE,
    LANES,
    PIECE_TERMS,
    Floats,
    Reals,
    Singles,
    Words,
)
from .memory import load, store
from .streams import TAIL, mix, stream_key

_MANTISSA, _BIAS = 23, 127  # of a float32
_PLACE_BITS = _MANTISSA - CELL_BITS
# A fine table starts with one cell for all that lies before its first octave.
_FIRST_CELL = ((_BIAS + FIRST_OCTAVE) << CELL_BITS) - 1
_WHOLE_CELLS = 0xFFFFFFF8  # a mask: a cell has eight entries, four for each half


@pruned
def locate_coarse(
    word: Lanes, table: Singles, start: int, cells: Words, places: Singles, t: int
) -> None:
    """Note the word's cell and its place in the cell, or at once the value there if CAN_PICK."""
    bits = bits_of(to_single(word >> 1))
    octave = maximum(bits >> (_MANTISSA - 1), (_BIAS + FIRST_OCTAVE - 1) << 1)
    cell = octave ^ (octave ^ word) & 1  # with the word's last bit; only five bits count
    place = from_bits(bits & ((1 << _MANTISSA) - 1) | _BIAS << _MANTISSA) - 1.5
    if CAN_PICK:
        c0, c1, c2, c3, c4, c5, c6, c7 = pick_terms(table, start + COARSE_ENTRIES, cell)
        lines = fma(c1, place, c0), fma(c3, place, c2), fma(c5, place, c4), fma(c7, place, c6)
        store(places, t, _octave(lines, place))
    else:
        store(cells, t, (cell & (COARSE_CELLS - 1)) * COARSE_TERMS)
        store(places, t, place)


@pruned
def read_coarse(table: Singles, start: int, cells: Words, places: Singles, count: int) -> None:
    """Replace each place by the value of its cell there, unless that is done."""
    if not CAN_PICK:
        for t in range(count):
            lines = gather_lines(table, start, cells, places, t)
            store(places, t, _octave(lines, load(places, t)))


@inner
def _octave(lines: tuple[Lanes, ...], x: Lanes) -> Lanes:
    """The polynomial at x, from its terms in pairs. That halves the chain of dependent steps."""
    square = x * x
    return fma(fma(fma(lines[3], square, lines[2]), square, lines[1]), square, lines[0])


@inner
def locate_fine(word: Lanes, cells: Words, places: Singles, t: int) -> None:
    """Note the word's cell, and its place in the cell, as a whole number."""
    bits = bits_of(to_single(word >> 1))
    cell = maximum(bits >> (_PLACE_BITS - 3), _FIRST_CELL << 3) & _WHOLE_CELLS
    store(cells, t, cell | (word & 1) << 2)
    store(places, t, to_single(bits & ((1 << _PLACE_BITS) - 1)))


@inner
def read_fine(table: Singles, start: int, cells: Words, places: Singles, count: int) -> None:
    """Replace each place by the value of its cell there."""
    for t in range(count):
        x = load(places, t)
        c0, c1, c2, c3 = gather_four(table, start - (_FIRST_CELL << 3), cells, t)
        store(places, t, fma(fma(fma(c3, x, c2), x, c1), x, c0))


@inner
def to_demand(value: Lanes, scale: float, shift: float) -> Lanes:
    """What a cell gave, cut off at zero. NaN stays NaN."""
    draw = fma(value, scale, shift)
    zero = 0.0 * scale  # against a literal 0, LLVM makes two instructions of the cut-off
    return where(draw < zero, zero, draw)


@inner
def draw_from_pieces(
    pieces: Floats,
    start: int,
    end: int,
    scale: float,
    words: Words,
    out: Reals,
    k: int,
    count: int,
    seed: np.uint64,
    replication: int,
    number: int,
    period: int,
) -> None:
    """Replace each NaN that the cells gave.

    A piece is its left edge, its width and a polynomial on [−1, 1]. Positions are tail
    probabilities, negative in the lower half, so that both tails keep their precision.
    """
    for t in range(count):
        if not any_nan(load(out, (t, k))):
            continue
        for lane in range(LANES):
            if out[t, k, lane] == out[t, k, lane]:
                continue
            key, _ = stream_key(seed, replication + lane, number, TAIL)
            extra = np.int64(mix(key ^ mix(np.uint64(period + t))) >> np.uint64(32))
            word = np.int64(words[t, lane])
            tail = ((word >> 1) + (extra + 0.5) * 2.0**-32) * 2.0**-32
            position = tail if word & 1 else -tail
            low, high = start, end
            while high - low > 1:
                middle = (low + high) >> 1
                if position < pieces[middle, 0]:
                    high = middle
                else:
                    low = middle
            x = 2.0 * (position - pieces[low, 0]) / pieces[low, 1] - 1.0
            draw = 0.0
            for term in range(PIECE_TERMS):
                draw = draw * x + pieces[low, PIECE_TERMS + 1 - term]
            out[t, k, lane] = draw * scale if draw > 0.0 else 0.0
