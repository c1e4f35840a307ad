"""The demand that reaches the period loop in whole runs, for each kind of law and history."""

import math

import numpy as np
import pytest
from scipy import stats
from support import ERRORS, base_stock, single

import fastsim
from fastsim import Network, Stockpoint


def drawn(network, periods=200_000):
    result = fastsim.simulate(network, "linear", replications=1, periods=periods, warmup=0, seed=3)
    return result.path()["demand"].to_numpy().reshape(periods, -1)


def test_every_kind_reaches_the_period_loop():
    laws = [
        {"mean": 4, "sd": 6},
        {"mean": 3, "distribution": "poisson"},
        {"mean": 3, "sd": 3, "distribution": "negative-binomial"},
        {"mean": 2, "sd": 4, "distribution": "intermittent", "zero_probability": 0.6},
        {"distribution": "empirical", "values": [0, 1, 1, 8]},
        {"mean": 2.5, "distribution": "constant"},
    ]
    below_1_and_3 = [
        stats.gamma(1 / 1.5**2, scale=4 * 1.5**2).cdf([1, 3]),
        stats.poisson(3).cdf([1, 3]),
        stats.nbinom(1.5, 1 / 3).cdf([1, 3]),
        0.6 + 0.4 * stats.expon(scale=5).cdf([1, 3]),
        [0.75, 0.75],
        [0, 1],
    ]
    points = [Stockpoint(k, lead_time=1, target=0.9, **law) for k, law in enumerate(laws)]
    demand, expected = drawn(Network(points, 1)), np.array(below_1_and_3)
    seen = (demand[..., None] <= [1, 3]).mean(axis=0)
    assert (abs(seen - expected) <= ERRORS * np.sqrt(expected * (1 - expected) / len(demand))).all()
    assert (demand[:, 1:3] % 1 == 0).all()


def test_the_far_tail_is_drawn_as_often_as_it_should_be():
    law, level = stats.gamma(1 / 4, scale=400), 4500  # exceeded once in 1,600,000 periods
    network = single(100, 200, lead_time=0, depot_lead_time=0)
    result = fastsim.simulate(network, base_stock(level), replications=20_000, seed=1)
    short = law.expect(lambda x: x - level, lb=level) / 100
    row = result.table.iloc[0]
    assert abs(1 - row.fill_rate - short) < ERRORS * (row.fill_rate_high - row.fill_rate) / 1.96


@pytest.mark.parametrize("seed", range(6))
def test_each_history_reaches_its_own_stockpoint_among_others(seed):
    """The kernel reads neighbours together, so these stand in runs of every length."""
    rng, points = np.random.default_rng(seed), []
    resampled = rng.random(24) < 0.75
    for k, supplier in enumerate(rng.choice([None, "north", "south"], 24)):
        law = {"distribution": "constant", "mean": 100 * k + 50}
        if resampled[k]:
            law = {"distribution": "history", "values": 100 * k + np.arange(10.0)}
        points.append(Stockpoint(k, lead_time=1, target=0.9, supplier=supplier, **law))
    network = Network(points, 1, depots=[fastsim.Depot(name, 1) for name in ("north", "south")])
    path = fastsim.simulate(network, "linear", replications=1, periods=200, seed=seed).path()
    demand = path.pivot(index="period", columns="name", values="demand")
    rows = demand[list(network.names)].to_numpy() - 100 * np.arange(24)
    assert (rows[:, ~resampled] == 50).all()
    assert (rows[:, resampled] == rows[:, resampled][:, :1]).all()
    assert set(rows[:, resampled].flat) == set(range(10))


@pytest.mark.parametrize("block", [1, 4])
def test_a_history_is_resampled_by_whole_periods(block):
    rows = np.arange(10.0)
    points = [
        Stockpoint(k, lead_time=0, target=0.9, distribution="history", values=values)
        for k, values in enumerate((rows, 100 - rows))
    ]
    first, second = drawn(Network(points, 1, block_length=block)).T
    assert (first + second == 100).all()
    follows = (first[1:] == (first[:-1] + 1) % 10).mean()
    joins = len(first) / block
    assert abs(follows - (1 - 0.9 / block)) < ERRORS * math.sqrt(0.09 / joins) / block
    assert (
        np.abs(np.bincount(first.astype(int)) / len(first) - 0.1).max() < ERRORS * 0.3 / joins**0.5
    )
