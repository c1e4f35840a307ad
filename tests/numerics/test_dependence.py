"""The test for dependence over time."""

import numpy as np
import pytest
from scipy import stats

from fastsim.numerics.dependence import Dependence, dependence, has_cycle


def independent(seed):
    """Steady, heavy-tailed or sparse, with shared spikes, and sometimes with gaps."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 7), rng.integers(10, 120)
    series = rng.lognormal(0, rng.uniform(0.1, 2), shape) * rng.gamma(2, 1, shape[1])
    series *= rng.random(shape) < rng.choice([1, 1, 0.1])
    return np.where(rng.random(shape) < rng.choice([0, 0.2]), np.nan, series)


@pytest.mark.parametrize(
    "count", [pytest.param(100, marks=pytest.mark.long), pytest.param(2000, marks=pytest.mark.slow)]
)
def test_independent_periods_are_seldom_taken_as_dependent(count):
    found = sum(dependence(independent(seed)).found for seed in range(count))
    print(f"{found} of {count}")
    assert found <= stats.binom.isf(1e-4, count, 1 / 200)


WEEKS = np.arange(104)


@pytest.mark.parametrize(
    ("level", "moves"),
    [
        (1 + 0.005 * WEEKS, True),
        (1 + 0.3 * np.sin(2 * np.pi * WEEKS / 52), True),
        (1 + 0.3 * (WEEKS > 70), True),
        (1 + 0.8 * (WEEKS % 7 == 5), False),
        (1 + 0.3 * (WEEKS % 2), False),
        (np.vstack([1 + 0.02 * WEEKS, np.ones((4, 104))]), True),
    ],
    ids=["trend", "season", "step", "weekly cycle", "alternation", "one of five grows"],
)
def test_each_kind_of_dependence_is_found(level, moves):
    series = level * np.random.default_rng(1).gamma(16, 1, (5, 104))
    assert dependence(series) == Dependence(found=True, moves=moves)


@pytest.mark.parametrize("series", [np.ones((3, 50)), np.arange(5.0)[None], np.empty((0, 0))])
def test_what_is_constant_or_too_short_shows_nothing(series):
    assert not dependence(series).found


@pytest.mark.long
@pytest.mark.parametrize("late", [slice(None), slice(1, None)], ids=["all", "two of three"])
def test_a_late_opening_is_no_dependence(late):
    found = 0
    for seed in range(100):
        series = np.random.default_rng(seed).gamma(4, 1, (3, 104))
        series[late, :78] = np.nan
        found += dependence(series).found
    assert found <= stats.binom.isf(1e-4, 100, 1 / 200)


def test_a_slow_mover_s_trend_moves():
    sales = np.random.default_rng(1).poisson(np.arange(156) / 200, (4, 156))
    assert dependence(sales.astype(float)).moves


@pytest.mark.parametrize(("length", "found"), [(7, True), (14, True), (5, False), (1, False)])
def test_a_cycle_is_found_at_its_own_length_only(length, found):
    trend = WEEKS * np.random.default_rng(1).gamma(100, 0.01, 104)
    assert has_cycle(trend + 30 * (WEEKS % 7 == 5), length) == found
    assert not has_cycle(trend, length)
    assert not has_cycle(np.ones(104), length)
