"""Building the tables of `fastsim_kernels.atoms`."""

import numpy as np

from fastsim_kernels.layout import Floats

_WORDS = 1 << 32


def alias_table(values: Floats, weights: Floats) -> Floats:
    """Build an alias table of 2ⁿ columns, each holding (threshold, value, alias, 0).

    Each value gets a whole number of the 2³² random words, so its probability is off by less
    than 2⁻³².
    """
    columns = max(2, 1 << (len(values) - 1).bit_length())
    height = _WORDS // columns
    cumulative = np.cumsum(weights)
    edges = np.rint(cumulative / cumulative[-1] * _WORDS).astype(np.int64)
    words = np.diff(edges, prepend=0).tolist() + [0] * (columns - len(values))

    alias = list(range(columns))
    short = [column for column in alias if words[column] < height]
    tall = [column for column in alias if words[column] > height]
    while short:
        column, donor = short.pop(), tall[-1]
        alias[column] = donor
        words[donor] -= height - words[column]
        if words[donor] <= height:
            tall.pop()
            if words[donor] < height:
                short.append(donor)
    padded = np.pad(values, (0, columns - len(values)))
    return np.column_stack([words, padded, padded[alias], np.zeros(columns)])


def listed(table: Floats) -> tuple[Floats, Floats]:
    """The values that a table draws, some more than once, and their probabilities."""
    words, values, aliases, _ = table.T
    return np.append(values, aliases), np.append(words, _WORDS // len(table) - words) / _WORDS
