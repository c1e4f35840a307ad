"""A period's demand as a list of values and their probabilities, for sums on a lattice."""

from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.samplers.alias_table import listed
from fastsim.model.samplers.catalogue import sampler_for
from fastsim.model.samplers.quantile_table import even_quadrature
from fastsim.model.samplers.sampler import Sampler
from fastsim.model.stockpoint import Stockpoint
from fastsim.numerics.lattice import Outcomes
from fastsim_kernels.layout import ATOMS, HISTORY

_MOST_COUNTS = 1 << 16
_PARTS_PER_POINT = 1 / 16


def outcomes_of(point: Stockpoint, sampler: Sampler, points: int) -> Outcomes | None:
    """Return the outcomes of a period's demand, fine enough for a lattice of `points`.

    None where demand depends on other demand, or where its probabilities are not known so well.
    """
    if sampler.kind == HISTORY or sampler.doubt:
        return None
    if sampler.kind == ATOMS:
        values, weights = listed(sampler.table)
    elif not sampler.whole:
        values, weights = even_quadrature(sampler.pieces, points * _PARTS_PER_POINT)
        values = values * sampler.scale
    elif isinstance(point.distribution, str) and (counts := _counts(point.mean, point.sd)):
        values, weights = counts
    else:
        return None
    return _tidied(sampler, values, weights)


def own_outcomes(point: Stockpoint, points: int) -> Outcomes:
    """Like `outcomes_of`, but for any demand, taken by itself and as well as it is known."""
    sampler = sampler_for(point)
    if exact := outcomes_of(point, replace(sampler, doubt=None), points):
        return exact
    if sampler.kind == HISTORY:
        return _tidied(sampler, sampler.table, np.ones(len(sampler.table)))
    values, weights = even_quadrature(sampler.pieces, points * _PARTS_PER_POINT)
    return _tidied(sampler, np.ceil(values * sampler.scale), weights)


def _tidied(sampler: Sampler, values: Floats, weights: Floats) -> Outcomes:
    if idle := sampler.zero_probability:
        values, weights = np.append(0, values), np.append(idle, (1 - idle) * weights)
    order = np.argsort(values, kind="stable")
    order = order[weights[order] > 0]
    return Outcomes(values[order], weights[order] / weights.sum())


def _counts(mean: float, sd: float) -> tuple[Floats, Floats] | None:
    """Return Poisson or negative binomial values and probabilities, or None if too many.

    Each probability is found from its ratio to the one before.
    """
    success = mean / sd**2
    top = mean + 12 * sd + 40 / success
    if top > _MOST_COUNTS:
        return None
    values = np.arange(max(np.floor(mean - 12 * sd), 0), top)
    ratios = (mean * success + values[:-1] * max(1 - success, 0)) / values[1:]
    logs = np.append(0, np.cumsum(np.log(ratios)))
    weights = np.exp(logs - logs.max())
    return values, weights / weights.sum()
