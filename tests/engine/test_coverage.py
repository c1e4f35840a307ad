"""Intervals hold the truth as often as they say."""

import numpy as np
import pytest
from support import (
    base_stock,
    covers,
    gamma_fill_rate,
    single,
)

import fastsim
from fastsim import Network, Policy, Stockpoint

pytestmark = pytest.mark.long

# 93% and 97% lie four standard errors from 95%.
SEEDS = range(2000)


def assert_coverage(hits):
    print(f"coverage {np.mean(hits):.4f} of {len(hits)}")
    assert 0.93 <= np.mean(hits) <= 0.97


def results(network, policy, **settings):
    return (fastsim.simulate(network, policy, seed=seed, threads=1, **settings) for seed in SEEDS)


@pytest.mark.parametrize(
    ("sd", "level", "review_period", "settings"),
    [
        (50, 520, 1, {"replications": 12, "periods": 1000}),
        (200, 1300, 3, {"replications": 64, "periods": 900}),
        (50, 520, 1, {"replications": 128, "periods": 200}),
        (200, 1100, 1, {"replications": 128, "periods": 600}),
        (100, 700, 1, {"precision": 0.002, "periods": 100}),
    ],
    ids=["few", "erratic", "controls", "erratic controls", "precision"],
)
def test_coverage_of_the_closed_form(sd, level, review_period, settings):
    network = single(sd=sd, review_period=review_period)
    truth, hits = gamma_fill_rate(network, level), []
    for result in results(network, base_stock(level), warmup=6, **settings):
        assert result.run["control_variates"] == (result.run["replications"] >= 100)
        hits.append(covers(result.system, truth))
    assert_coverage(hits)


def test_coverage_of_paired_differences():
    network = single(sd=100)
    truth = gamma_fill_rate(network, 650) - gamma_fill_rate(network, 600)
    policies, settings = [base_stock(600), base_stock(650)], {"replications": 112, "periods": 200}
    comparisons = (fastsim.compare(network, policies, seed=seed, **settings) for seed in SEEDS)
    found = (c.to_dict()["differences"][0]["system"]["fill_rate"] for c in comparisons)
    assert_coverage([interval["low"] <= truth <= interval["high"] for interval in found])


def test_simultaneous_intervals_hold_together():
    # Without a depot lead time the stockpoints are independent, and each has the closed form.
    network = Network([Stockpoint(k, 100, 50, 1, 0.9) for k in range(5)], 0)
    truth = gamma_fill_rate(single(depot_lead_time=0), 260)
    policy, hits = Policy(1300, [260] * 5, [0.2] * 5), []
    for result in results(network, policy, replications=32, periods=200, simultaneous=True):
        found = [point["fill_rate"] for point in result.to_dict()["stockpoints"]]
        hits.append(all(interval["low"] <= truth <= interval["high"] for interval in found))
    assert_coverage(hits)
