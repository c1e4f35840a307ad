"""What the kernel's own look-up makes of chosen random words."""

import numba
import numpy as np

from fastsim_kernels.atoms import draw_atoms
from fastsim_kernels.layout import ATOMS, LANES
from fastsim_kernels.memory import like, load, store
from fastsim_kernels.quantiles import (
    draw_from_pieces,
    locate_coarse,
    locate_fine,
    read_coarse,
    read_fine,
    to_demand,
)


@numba.njit
def _look_up_atoms(table, bits, words, out):
    draw_atoms(table, 0, bits, words, words.copy(), out, 0, len(words))


@numba.njit
def _look_up_quantiles(coarse, table, pieces, scale, shift, words, out):
    count, seed = len(words), np.uint64(1)
    cells, places = words.copy(), np.empty((count, LANES), np.float32)
    if coarse:
        for t in range(count):
            locate_coarse(load(words, t), table, 0, cells, places, t)
        read_coarse(table, 0, cells, places, count)
    else:
        for t in range(count):
            locate_fine(load(words, t), cells, places, t)
        read_fine(table, 0, cells, places, count)
    for t in range(count):
        store(out, (t, 0), to_demand(like(out, load(places, t)), scale, scale * shift))
    draw_from_pieces(pieces, 0, len(pieces), scale, words, out, 0, count, seed, 0, 0, 0)


def draws_for(sampler, words, real=np.float64):
    """What the kernel makes of these words, before it rounds up or zeroes them."""
    padded = np.resize(words, (-(-len(words) // LANES), LANES)).astype(np.uint32)
    out, table = np.empty((len(padded), 1, LANES), real), sampler.table.ravel()
    if sampler.kind == ATOMS:
        _look_up_atoms(table, len(sampler.table).bit_length() - 1, padded, out)
    else:
        law = sampler.pieces, sampler.scale, sampler.shift
        _look_up_quantiles(sampler.coarse, table, *law, padded, out)
    return out.ravel()[: len(words)].astype(float)


def far_tail(sampler, tails, upper):
    """The pieces at tail probabilities too small for one word to select."""
    positions = tails if upper else -tails
    rows = sampler.pieces[np.searchsorted(sampler.pieces[:, 0], positions, "right") - 1]
    x = 2 * (positions - rows[:, 0]) / rows[:, 1] - 1
    return sampler.scale * np.maximum(np.polynomial.polynomial.polyval(x, rows[:, 2:].T, False), 0)


def integration_rule(sampler):
    """Draws and their weights: midpoints of 4,096 strips for each octave of either tail."""
    strips = 1 + (np.arange(4096) + 0.5) / 4096
    values, weights = [], []
    for upper in (0, 1):
        for octave in range(2, 66):
            tails = 2.0**-octave * strips
            if octave <= 16:
                values.append(draws_for(sampler, (tails * 2**32).astype(np.int64) * 2 + upper))
            else:
                values.append(far_tail(sampler, tails, upper))
            weights.append(np.full(4096, 2.0**-octave / 4096))
    return np.concatenate(values), np.concatenate(weights)
