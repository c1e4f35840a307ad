"""Samplers for frozen scipy.stats distributions."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from fastsim.engine.samplers.quantile_table import tabulate
from fastsim.engine.samplers.sampler import Sampler, describe, from_atoms, from_quantiles
from fastsim_kernels.layout import Floats

_MOST_ATOMS = 1 << 16
_LOST_MASS = 1e-11
_MOMENT_TOLERANCE = 1e-5
_DEEPEST_TAIL = 1e-15  # many of SciPy's quantile functions work from 1 − t


def scipy_sampler(law: Any, mean: float, sd: float) -> Sampler:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy's doubts about far tails; the moments tell
        if not hasattr(law, "pmf"):
            table = tabulate(law.ppf, law.isf, mean, sd)
            sampler, drawn = from_quantiles(table), table.quadrature()
        elif atoms := _atoms(law, mean, sd):
            sampler, drawn = from_atoms(*atoms), atoms
        else:
            sampler, drawn = _wide_discrete(law, mean, sd)
    drawn_mean, drawn_variance, _ = describe(*drawn)
    error = max(abs(drawn_mean / mean - 1), abs(drawn_variance / sd**2 - 1))
    if error > _MOMENT_TOLERANCE:
        doubt = (
            f"its draws have mean {drawn_mean:.7g} and sd {drawn_variance**0.5:.7g}, where the "
            f"distribution has {mean:.7g} and {sd:.7g}, since its far tail cannot be tabulated"
        )
        return replace(sampler, doubt=doubt)
    return sampler


def _atoms(law: Any, mean: float, sd: float) -> tuple[Floats, Floats] | None:
    """The values and their probabilities, unless there are too many."""
    family, lowest = getattr(law, "dist", law), float(law.support()[0])
    if hasattr(family, "xk"):
        return family.xk + (lowest - family.xk[0]), family.pk
    values = lowest + max(0, np.floor(mean - lowest - 12 * sd)) + np.arange(_MOST_ATOMS)
    weights = law.pmf(values)
    if weights.sum() < 1 - 100 * _LOST_MASS:
        return None
    kept = (np.cumsum(weights[::-1])[::-1] > _LOST_MASS) & (weights > 0)
    return values[kept], weights[kept]


def _wide_discrete(law: Any, mean: float, sd: float) -> tuple[Sampler, tuple[Floats, Floats]]:
    """Spread each value's probability over the unit below it, and round the draws up."""

    def lower(t: Floats) -> Floats:
        t = np.maximum(t, _DEEPEST_TAIL)
        value = law.ppf(t)
        return value - np.clip((law.cdf(value) - t) / law.pmf(value), 0, 1)

    def upper(t: Floats) -> Floats:
        t = np.maximum(t, _DEEPEST_TAIL)
        value = law.isf(t)
        return value - np.clip((t - law.sf(value)) / law.pmf(value), 0, 1)

    table = tabulate(lower, upper, mean, sd)
    values, weights = table.quadrature()
    return replace(from_quantiles(table), whole=True), (values + 0.5, weights)
