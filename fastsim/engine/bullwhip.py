"""The variance of what is sent to a location, over that of the demand between two sendings.

The sums are the kernel's for further measures, as (row, ..., replication).
"""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim_kernels.layout import LANES, SENDINGS, SPANS

_ROUNDING = 1e-12


def bullwhip(sums: Floats) -> Floats:
    """That of each replication by itself. It is NaN where demand does not vary."""
    sent, asked = (_variance(*sums[row : row + 3]) for row in (SENDINGS, SPANS))
    return sent / np.where(asked > 0, asked, np.nan)


def jackknifed(sums: Floats) -> Floats:
    """Tukey's pseudo-values within each block of replications.

    Their mean is the bullwhip of all periods together, without the bias of a short replication's
    own, and they vary as independent replications do.
    """
    count = sums.shape[-1]
    starts = np.arange(0, count, LANES)
    sizes = np.diff(starts, append=count)
    together, size = (
        np.add.reduceat(sums, starts, axis=-1).repeat(sizes, axis=-1),
        sizes.repeat(sizes),
    )
    without = np.where(size > 1, bullwhip(together - sums), 0)
    return size * bullwhip(together) - (size - 1) * without


def _variance(count: Floats, total: Floats, squares: Floats) -> Floats:
    count = np.where(count > 0, count, np.nan)
    variance = squares / count - (total / count) ** 2
    return np.where(variance < _ROUNDING * squares / count, 0, variance)
