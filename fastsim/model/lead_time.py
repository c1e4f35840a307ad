"""A lead time: a whole number of periods, or a table of periods and their probabilities."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.errors import InputError

LeadTime = int | dict[int, float]

_ROUNDED_SUM = 1.5e-3  # lets 0.333 be written for a third


def check_lead_time(value: Any, name: str = "lead_time") -> LeadTime:
    """The checked lead time. A table with one outcome becomes that number."""
    if not isinstance(value, Mapping):
        return checks.whole(name, value, 0, limits.LEAD_TIME)
    chances: dict[int, float] = {}
    for key, chance in value.items():
        if isinstance(key, str) and key.isdecimal():  # TOML keys are text
            key = float(key)
        periods = checks.whole(f"each lead time in {name}", key, 0, limits.LEAD_TIME)
        if periods in chances:
            raise InputError(f"{name} lists {periods} twice")
        chances[periods] = checks.number(f"the probability of lead time {periods}", chance, 0, 1)
    total = math.fsum(chances.values())
    if abs(total - 1) > _ROUNDED_SUM:
        raise InputError(f"the probabilities in {name} must sum to 1, not {total:g}")
    possible = {periods: chances[periods] for periods in sorted(chances) if chances[periods]}
    return possible if len(possible) > 1 else next(iter(possible))


def longest(lead_time: LeadTime) -> int:
    return lead_time if isinstance(lead_time, int) else max(lead_time)


def shortest(lead_time: LeadTime) -> int:
    return lead_time if isinstance(lead_time, int) else min(lead_time)


def mean_drawn(lead_time: LeadTime) -> float:
    if isinstance(lead_time, int):
        return float(lead_time)
    return float(np.average(list(lead_time), weights=list(lead_time.values())))


def kurtosis(lead_time: LeadTime) -> float:
    """The kurtosis of the drawn time, which is about one over the chance of a rare delay."""
    if isinstance(lead_time, int):
        return 1.0
    squares = (np.array(list(lead_time)) - mean_drawn(lead_time)) ** 2
    second, fourth = np.average([squares, squares**2], axis=1, weights=list(lead_time.values()))
    return float(fourth / second / second)


def effective_moments(lead_time: LeadTime, interval: int) -> tuple[float, float, float]:
    """Mean, variance and third central moment of the time that a shipment really takes.

    None overtakes, so it is in within l periods if the one sent j intervals earlier drew at most
    l + j · interval, for every j.
    """
    if isinstance(lead_time, int):
        return lead_time, 0.0, 0.0
    chances = np.zeros(max(lead_time) + 1)
    chances[list(lead_time)] = list(lead_time.values())
    arrived = np.cumsum(chances) / chances.sum()
    for periods in reversed(range(len(arrived) - interval)):
        arrived[periods] *= arrived[periods + interval]
    chances, times = np.diff(arrived, prepend=0), np.arange(len(arrived))
    mean = float((chances * times).sum())
    second, third = (float((chances * (times - mean) ** power).sum()) for power in (2, 3))
    return mean, second, third
