"""Samplers for the distributions of scipy.stats."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from fastsim.base.errors import InputError
from fastsim.engine.samplers.from_density import continuous_tails, discrete_tails
from fastsim.engine.samplers.quantile_table import Quantile, tabulate
from fastsim.engine.samplers.sampler import Sampler, describe, from_atoms, from_quantiles
from fastsim.model.scipy_law import asking_scipy, is_discrete, quantile_functions
from fastsim_kernels.layout import Floats

_MOST_ATOMS = 1 << 16
_LOST_MASS = 1e-11
_MOMENT_TOLERANCE = 1e-5
_MOST_SECONDS = 5
_REMEDY = 'give a sample of it as values, with the distribution "empirical"'

Drawn = tuple[Floats, Floats]  # values and their weights


class _Budget:
    """A time limit on SciPy's functions, some of which take hours on a table's points.

    They are called on a few points at a time, so that they can be stopped.
    """

    def __init__(self) -> None:
        self._deadline = time.thread_time() + _MOST_SECONDS

    def limit(self, function: Quantile) -> Quantile:
        size = 2

        def limited(points: Floats) -> Floats:
            nonlocal size
            waiting, values = points.ravel(), [np.empty(0)]
            while len(waiting):
                if (start := time.thread_time()) > self._deadline:
                    raise InputError(
                        f"SciPy needs over {_MOST_SECONDS} s for this distribution; {_REMEDY}"
                    )
                values.append(function(waiting[:size]))
                waiting = waiting[size:]
                if len(waiting) and time.thread_time() - start < _MOST_SECONDS / 20:
                    size *= 4
            return np.concatenate(values).reshape(points.shape)

        return limited


def scipy_sampler(law: Any, mean: float, sd: float) -> Sampler:
    with asking_scipy():
        build = _discrete if is_discrete(law) else _continuous
        sampler, drawn = build(law, mean, sd, _Budget())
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


def _continuous(law: Any, mean: float, sd: float, budget: _Budget) -> tuple[Sampler, Drawn]:
    tails = None
    if _searches_for_quantiles(law):
        tails = continuous_tails(budget.limit(law.pdf), _support(law), mean, sd)
    lower, upper = tails or map(budget.limit, quantile_functions(law))
    table = tabulate(lower, upper, mean, sd)
    return from_quantiles(table), table.quadrature()


def _searches_for_quantiles(law: Any) -> bool:
    """Whether the distribution lacks its own `_ppf`, so that SciPy searches for quantiles."""
    from scipy.stats import rv_continuous

    return getattr(type(getattr(law, "dist", law)), "_ppf", None) is rv_continuous._ppf


def _discrete(law: Any, mean: float, sd: float, budget: _Budget) -> tuple[Sampler, Drawn]:
    pmf = budget.limit(law.pmf)
    if atoms := _atoms(law, pmf, mean, sd):
        return from_atoms(*atoms), atoms
    if not (tails := discrete_tails(pmf, _support(law), mean, sd)):
        raise InputError(f"its probabilities are too many and too uneven to tabulate; {_REMEDY}")
    table = tabulate(*tails, mean, sd)
    values, weights = table.quadrature()
    return replace(from_quantiles(table), whole=True), (values + 0.5, weights)


def _atoms(law: Any, pmf: Quantile, mean: float, sd: float) -> Drawn | None:
    """Return a discrete distribution's values and probabilities, or None if too many."""
    family, lowest = getattr(law, "dist", law), _support(law)[0]
    if hasattr(family, "xk"):
        return family.xk + (lowest - family.xk[0]), family.pk
    first = lowest + max(0, math.floor(mean - lowest - 12 * sd))
    values: Floats = np.arange(_MOST_ATOMS, dtype=np.float64) + first
    weights = pmf(values)
    # Large parameters cost SciPy's probabilities some digits, but then the tail shows that it ends.
    ended = weights[-1] == 0 and abs(weights.sum() - 1) < _MOMENT_TOLERANCE
    if not (ended or weights.sum() >= 1 - 100 * _LOST_MASS):
        return None
    kept = (np.cumsum(weights[::-1])[::-1] > _LOST_MASS) & (weights > 0)
    return values[kept], weights[kept]
