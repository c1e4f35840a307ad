"""Drawing by inversion, from a table of the quantile function.

A word's lowest bit picks the lower or the upper half of the distribution. Its other 31 bits give
the probability that lies beyond the draw. As a float32, that number's exponent and top mantissa
bits select a cell, and its other bits are the argument of the cell's cubic.

The look-up is bound by loads, so a cell is four float32: one load. Their rounding is a fifth of
the cubic's own error.

A cell holds NaN where a cubic is not good enough: beyond a probability of 2⁻¹⁶, and at a kink or
a jump. Those few draws take 32 more random bits and are read from the table's exact pieces.
"""

import numpy as np

from fastsim_kernels.compiler import inner
from fastsim_kernels.lanes import (
    Lanes,
    any_nan,
    bits_of,
    fma,
    larger_word,
    to_single,
    where,
)
from fastsim_kernels.layout import (
    CELL_BITS,
    FIRST_OCTAVE,
    LANES,
    PIECE_TERMS,
    Floats,
    Reals,
    Singles,
    Words,
)
from fastsim_kernels.memory import gather_four, like, load, store
from fastsim_kernels.streams import TAIL, mix, stream_key

_PLACE, _VALUE = range(2)  # columns of `Workspace.cubics`
_PLACE_BITS = 23 - CELL_BITS
# The table starts with one cell for all that lies before its first octave.
_FIRST_CELL = ((127 + FIRST_OCTAVE) << CELL_BITS) - 1
_WHOLE_CELLS = 0xFFFFFFF8  # a mask: a cell has eight entries, four for each half


@inner
def locate(word: Lanes, cells: Words, cubics: Singles, t: int) -> None:
    """Note the word's cell, and its place in the cell."""
    bits = bits_of(to_single(word >> 1))
    cell = larger_word(bits >> (_PLACE_BITS - 3), _FIRST_CELL << 3) & _WHOLE_CELLS
    store(cells, t, cell | (word & 1) << 2)
    store(cubics, (t, _PLACE), to_single(bits & ((1 << _PLACE_BITS) - 1)))


@inner
def draw_from_cells(
    table: Singles,
    start: int,
    scale: float,
    shift: float,
    cells: Words,
    cubics: Singles,
    out: Reals,
    k: int,
    count: int,
) -> bool:
    """Turn located words into out[:, k], cut off at zero. True if some draws are left as NaN."""
    # Two loops, because in one the chain of dependent steps is longer than a CPU looks ahead.
    for t in range(count):
        x = load(cubics, (t, _PLACE))
        c0, c1, c2, c3 = gather_four(table, start - (_FIRST_CELL << 3), cells, t)
        store(cubics, (t, _VALUE), fma(fma(fma(c3, x, c2), x, c1), x, c0))
    check = to_single(0)
    zero = 0.0 * scale  # against a literal 0, LLVM makes two instructions of the cut-off
    for t in range(count):
        value = load(cubics, (t, _VALUE))
        draw = fma(like(out, value), scale, shift)
        store(out, (t, k), where(draw < zero, zero, draw))
        check += value
    return any_nan(check)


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
    """Replace each NaN that `draw_from_cells` left.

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
