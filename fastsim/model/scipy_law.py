"""One face for SciPy's frozen distributions and its newer random variables."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from fastsim.base.errors import InputError
from fastsim.base.quiet import ignoring_warnings

_FROZEN = ("ppf", "isf", "std")
_RANDOM_VARIABLE = ("icdf", "iccdf", "standard_deviation")


def is_scipy_law(law: Any) -> bool:
    return any(
        all(hasattr(law, name) for name in (*names, "support", "mean"))
        for names in (_FROZEN, _RANDOM_VARIABLE)
    )


def quantile_functions(law: Any) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """With a given probability below, and above."""
    if hasattr(law, "ppf"):
        return law.ppf, law.isf
    return partial(_quantiles, law.icdf, law.iccdf), partial(_quantiles, law.iccdf, law.icdf)


def _quantiles(function: Callable[..., Any], opposite: Callable[..., Any], chances: Any) -> Any:
    try:
        return function(chances)
    except TypeError:  # SciPy 1.17 fails in a far tail where only the opposite has a formula
        return opposite(1 - chances)


def mean_and_sd(law: Any) -> tuple[float, float]:
    with asking_scipy():
        sd = law.std() if hasattr(law, "ppf") else law.standard_deviation()
        return float(law.mean()), float(sd)


def is_discrete(law: Any) -> bool:
    if hasattr(law, "ppf"):
        return hasattr(law, "pmf")
    # A continuous random variable has a pmf too, and SciPy does not export their base classes.
    return any(base.__name__ == "DiscreteDistribution" for base in type(law).__mro__)


@contextmanager
def asking_scipy() -> Iterator[None]:
    """Its doubts about far tails are silenced, since the moments of the draws are checked."""
    with ignoring_warnings():
        try:
            yield
        except InputError:
            raise
        except (ArithmeticError, MemoryError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(f"SciPy cannot work out this distribution: {error}") from None
