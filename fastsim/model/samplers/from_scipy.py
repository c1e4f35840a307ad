"""Samplers for the distributions of scipy.stats."""

import math
from dataclasses import replace
from threading import Timer
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, warn
from fastsim.model.samplers.from_density import continuous_tails, discrete_tails
from fastsim.model.samplers.quantile_table import tabulate
from fastsim.model.samplers.sampler import Sampler, describe, from_atoms, from_quantiles
from fastsim.model.scipy_law import asking_scipy, is_discrete, quantile_functions
from fastsim_kernels.layout import Floats

_MOST_ATOMS = 1 << 16
_LOST_MASS = 1e-11
_MOMENT_TOLERANCE = 1e-5
_PATIENCE_SECONDS = 10
_REMEDY = 'give a sample of it as values, with the distribution "empirical"'

Drawn = tuple[Floats, Floats]  # values and their weights


def scipy_sampler(law: Any, mean: float, sd: float) -> Sampler:
    # A time limit would refuse on one machine what another accepts.
    slow = f"SciPy is slow to work out a distribution; wait, or interrupt it and {_REMEDY}"
    reminder = Timer(_PATIENCE_SECONDS, warn, [[slow]])
    reminder.start()
    try:
        with asking_scipy():
            sampler, drawn = (_discrete if is_discrete(law) else _continuous)(law, mean, sd)
    finally:
        reminder.cancel()
    drawn_mean, drawn_variance, _ = describe(*drawn)
    error = max(abs(drawn_mean / mean - 1), abs(drawn_variance / sd**2 - 1))
    if error > _MOMENT_TOLERANCE:
        doubt = (
            f"its draws have mean {drawn_mean:.7g} and sd {drawn_variance**0.5:.7g}, where the "
            f"distribution has {mean:.7g} and {sd:.7g}, since its far tail cannot be tabulated"
        )
        return replace(sampler, doubt=doubt)
    return sampler


def _support(law: Any) -> tuple[float, float]:
    lowest, highest = law.support()
    return float(lowest), float(highest)


def _continuous(law: Any, mean: float, sd: float) -> tuple[Sampler, Drawn]:
    tails = None
    if _lacks(law, "_ppf"):  # SciPy would search for each quantile
        tails = continuous_tails(law.pdf, _support(law), mean, sd)
        if not tails and _lacks(law, "_cdf"):  # and integrate at each step of that, for hours
            raise InputError(f"it has only a density, and that is too rough to tabulate; {_REMEDY}")
    lower, upper = tails or quantile_functions(law)
    table = tabulate(lower, upper, mean, sd)
    return from_quantiles(table), table.quadrature()


def _lacks(law: Any, method: str) -> bool:
    """Whether a frozen distribution leaves this method to SciPy's slow general one."""
    from scipy.stats import rv_continuous

    return getattr(type(getattr(law, "dist", law)), method, None) is getattr(rv_continuous, method)


def _discrete(law: Any, mean: float, sd: float) -> tuple[Sampler, Drawn]:
    if atoms := _atoms(law, mean, sd):
        return from_atoms(*atoms), atoms
    if _support(law)[0] % 1:
        raise InputError(f"its values are not whole numbers, so give a whole loc, or {_REMEDY}")
    if not (tails := discrete_tails(law.pmf, _support(law), mean, sd)):
        raise InputError(f"its probabilities are too many and too uneven to tabulate; {_REMEDY}")
    table = tabulate(*tails, mean, sd)
    values, weights = table.quadrature()
    return replace(from_quantiles(table), whole=True), (values + 0.5, weights)


def _atoms(law: Any, mean: float, sd: float) -> Drawn | None:
    """Return a discrete distribution's values and probabilities, or None if too many."""
    family, lowest = getattr(law, "dist", law), _support(law)[0]
    if hasattr(family, "xk"):
        return family.xk + (lowest - family.xk[0]), family.pk
    first = lowest + max(0, math.floor(mean - lowest - 12 * sd))
    values: Floats = np.arange(_MOST_ATOMS, dtype=np.float64) + first
    weights = law.pmf(values)
    # Large parameters cost SciPy's probabilities some digits, but then the tail shows that it ends.
    ended = weights[-1] == 0 and abs(weights.sum() - 1) < _MOMENT_TOLERANCE
    if not (ended or weights.sum() >= 1 - 100 * _LOST_MASS):
        return None
    kept = (np.cumsum(weights[::-1])[::-1] > _LOST_MASS) & (weights > 0)
    return values[kept], weights[kept]
