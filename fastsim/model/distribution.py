"""What each demand distribution must be given, and the mean and sd that follow."""

import math
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, shown
from fastsim.base.options import DISTRIBUTIONS
from fastsim.model.scipy_law import is_scipy_law, mean_and_sd

LISTED = ("empirical", "history")  # given by their values
_BY_THE_MEAN = ("poisson", "constant")

_ROUNDING = 0.01  # by which a stated mean or sd may differ from one that is implied
_LAST_DIGITS = 1e-12  # a support that is meant to start at 0 is worked out from loc and scale


class _Implied(float):
    """A mean or sd that nobody stated, so that `replace` may change what it follows from."""


def check_distribution(distribution: Any) -> Any:
    """A known name in its usual spelling, or a distribution of scipy.stats with its parameters."""
    if isinstance(distribution, str):
        return checks.choice("distribution", distribution, DISTRIBUTIONS)
    if not is_scipy_law(distribution):
        raise InputError(
            "distribution must be a name, or a frozen distribution or random variable "
            "of scipy.stats, "
            f"not {shown(distribution)}"
        )
    try:
        lowest = float(distribution.support()[0])
    except (TypeError, AttributeError):
        raise InputError("freeze the distribution with one value for each parameter") from None
    if math.isnan(lowest):
        raise InputError("the distribution's parameters are not valid")
    if lowest < 0 and not -lowest < _LAST_DIGITS * distribution.median():
        raise InputError(f"demand cannot be negative, but the distribution starts at {lowest:g}")
    return distribution


def moments(
    distribution: Any,
    mean: Any,
    sd: Any,
    zero_probability: float | None,
    values: tuple[float, ...] | None,
) -> tuple[float, float]:
    """The checked mean and sd of a period's demand."""
    _require_only_with("values", values, distribution, LISTED)
    _require_only_with("zero_probability", zero_probability, distribution, ("intermittent",))
    if values is not None:
        spread = float(np.std(values)) if min(values) < max(values) else 0.0
        mean, sd = _implied("mean", mean, float(np.mean(values))), _implied("sd", sd, spread)
    elif not isinstance(distribution, str):
        own_mean, own_sd = mean_and_sd(distribution)
        mean, sd = _implied("mean", mean, own_mean), _implied("sd", sd, own_sd)

    if checks.number("mean", mean) < 0 or (mean == 0 and sd):
        raise without_demand(mean)
    if mean == 0:  # the network sees to it that it gets an overflow
        return 0.0, 0.0
    mean = checks.number("mean", mean, limits.SMALLEST_MEAN, limits.LARGEST_MEAN)
    if distribution in _BY_THE_MEAN:
        sd = _implied("sd", sd, math.sqrt(mean) if distribution == "poisson" else 0.0)
    sd = checks.number("sd", sd, 0)
    if sd > limits.CV * mean:
        raise InputError(f"sd must be at most {limits.CV} times the mean, not {sd / mean:g} times")

    if distribution == "negative-binomial" and sd * sd < mean * (1 - 1e-12):
        raise InputError(
            f"negative-binomial demand with mean {mean:g} needs an sd of at least "
            f"{math.sqrt(mean):g}, not {sd:g}; use poisson or gamma"
        )
    if zero_probability is not None:
        least = mean * math.sqrt(zero_probability / (1 - zero_probability))
        if sd < least * (1 - 1e-12):
            raise InputError(
                f"demand with mean {mean:g} that is zero with probability {zero_probability:g} "
                f"has an sd of at least {least:g}, not {sd:g}; mean and sd count the zeros too"
            )
    if values is not None or not isinstance(distribution, str):
        return _Implied(mean), _Implied(sd)
    return mean, _Implied(sd) if distribution in _BY_THE_MEAN else sd


def without_demand(mean: float = 0) -> InputError:
    return InputError(f"mean must be above 0, not {mean:g}; without demand there is no fill rate")


def _require_only_with(key: str, value: Any, distribution: Any, users: tuple[str, ...]) -> None:
    if value is None and distribution in users:
        raise InputError(f"{distribution} demand needs {key}")
    if value is not None and distribution not in users:
        raise InputError(
            f"{key} goes only with the distribution {' or '.join(users)}; for another, "
            "edit the file or fit it again with --distribution"
        )


def _implied(name: str, stated: Any, implied: float) -> float:
    if not math.isfinite(implied):
        raise InputError(f"the distribution has no finite {name}")
    if stated is None or isinstance(stated, _Implied):
        return implied
    if abs(checks.number(name, stated) - implied) > _ROUNDING * implied:
        raise InputError(
            f"{name} is {stated:g}, but the distribution's is {implied:g}; leave {name} out"
        )
    return implied
