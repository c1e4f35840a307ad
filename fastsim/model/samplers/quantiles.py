"""The quantile functions of the named distributions.

Each gives a pair: the quantile with probability t below it, and the one with t above it, so that
both tails keep their precision. The continuous ones have mean 1.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from fastsim.model.samplers.quantile_table import Quantile
from fastsim.model.samplers.smooth_tail import with_smooth_tail
from fastsim.numerics.roots import find_roots
from fastsim.numerics.two_moment import fit_two_moments
from fastsim_kernels.layout import Floats

Tails = tuple[Quantile, Quantile]

# Below this cv SciPy's incomplete gamma function loses digits in the tails, and the
# Wilson-Hilferty formula is right to 1e-4 sd even at a probability of 1e-15.
_NEARLY_NORMAL_CV = 0.003


def gamma(cv: float) -> Tails:
    if cv < _NEARLY_NORMAL_CV:
        return _of_normal(lambda z: (1 - cv * cv / 9 + z * cv / 3) ** 3)
    shape = cv**-2
    return (
        with_smooth_tail(lambda t: special.gammaincinv(shape, t) / shape),
        with_smooth_tail(lambda t: special.gammainccinv(shape, t) / shape),
    )


def two_moment(cv: float) -> Tails:
    if cv < _NEARLY_NORMAL_CV:  # the two Erlang parts and the gamma can no longer be told apart
        return gamma(cv)
    fit = fit_two_moments(np.ones((1, 1)), np.full((1, 1), cv * cv))
    return _inverted(fit.below, fit.above, 1, cv, 1e-22, (1 + cv * cv) * 200)


def lognormal(cv: float) -> Tails:
    sigma = math.sqrt(math.log1p(cv * cv))
    return _of_normal(lambda z: np.exp(sigma * z - sigma * sigma / 2))


def normal(cv: float) -> Tails:
    """The normal that has mean 1 and this cv once the kernel has set its negative draws to 0."""
    if cv < 0.1:  # nothing is cut off
        return _of_normal(lambda z: 1 + cv * z)

    def cut_moments(shift: Floats) -> tuple[Floats, Floats]:
        mass, density = special.ndtr(shift), np.exp(-shift * shift / 2) / math.sqrt(2 * math.pi)
        first = shift * mass + density
        return first, shift * first + mass

    def excess_of_target(shift: Floats) -> Floats:
        first, second = cut_moments(shift)
        return math.log1p(cv * cv) - np.log(second / first**2)

    shift = find_roots(excess_of_target, np.array([-6.0]), np.array([11.0]), 1e-14)
    mean, _ = cut_moments(shift)
    return _of_normal(lambda z: (shift + z) / mean)


def counts(mean: float, sd: float) -> Tails:
    """A smooth variable above −1 that, rounded up, is Poisson or negative binomial.

    It has their distribution function, read between the whole numbers too.
    """
    success = mean / sd**2
    failure = 1 - success

    def below(a: Floats) -> Floats:
        if failure < 1e-9:
            return special.gammaincc(a, mean)
        return special.betainc(mean * success / failure, a, success)

    def above(a: Floats) -> Floats:
        if failure < 1e-9:
            return special.gammainc(a, mean)
        if success < 1e-6:  # far slower, but `failure` has lost its digits
            return special.betaincc(mean * success / failure, a, success)
        return special.betainc(a, mean * success / failure, failure)

    lower, upper = _inverted(below, above, mean, sd, 1e-9, mean + 12 * sd + 100 / success)
    return lambda t: lower(t) - 1, lambda t: upper(t) - 1


def _of_normal(transform: Callable[[Floats], Floats]) -> Tails:
    return lambda t: transform(special.ndtri(t)), lambda t: transform(-special.ndtri(t))


def _inverted(
    below: Quantile, above: Quantile, mean: float, sd: float, bottom: float, top: float
) -> Tails:
    """Invert P(X < x) and P(X > x) between `bottom` and `top`, on logarithmic scales."""
    # Narrow brackets from one grid save most steps of the search.
    around_mean = (mean + sd * np.linspace(-10, 12, 100)).clip(bottom, top)
    grid = np.log(np.union1d(np.geomspace(bottom, top, 300), around_mean))

    def solve(tail: Quantile, sign: int, t: Floats) -> Floats:
        def rising(log_x: Floats) -> Floats:
            return sign * np.log(np.maximum(tail(np.exp(log_x)), 1e-300))

        wanted = sign * np.log(t)
        after = np.searchsorted(rising(grid[None])[0], wanted).clip(1, len(grid) - 1)
        return np.exp(find_roots(lambda x: rising(x) - wanted, grid[after - 1], grid[after], 1e-10))

    return lambda t: solve(below, 1, t), lambda t: solve(above, -1, t)
