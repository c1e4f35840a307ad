"""Intervals hold the truth as often as they say."""

import numpy as np
import pytest
from support import (
    MEASURES,
    base_stock,
    covers,
    gamma_fill_rate,
    single,
    slow_but,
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
    slow_but(
        [
            (50, 520, 1, {"replications": 12, "periods": 1000}),
            (200, 1300, 3, {"replications": 64, "periods": 900}),
            (50, 520, 1, {"replications": 128, "periods": 200}),
            (200, 1100, 1, {"replications": 128, "periods": 600}),
            (100, 700, 1, {"precision": 0.002, "periods": 100}),
        ],
        0,
        3,
    ),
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


def test_stock_is_covered_where_shortages_are_rare():
    network, level = single(10, 5, 0, 0, target=0.9999), 38
    # With no lead times, stock is the level minus the demand, plus what was short.
    truth = level - 10 * gamma_fill_rate(network, level)
    runs = results(network, base_stock(level), replications=128, periods=52)
    assert_coverage([covers(result.system, truth, "on_hand") for result in runs])


def test_targets_that_are_met_are_seldom_marked():
    # Without a depot lead time each has the closed form, which for Erlang demand `linear` solves.
    network = Network([Stockpoint(k, 10, 5, 1, 0.95) for k in range(100)], 0)
    policy = fastsim.plan(network, "linear")
    assert gamma_fill_rate(single(10, 5, 1, 0), policy.levels[0]) == pytest.approx(0.95)
    runs = (
        fastsim.simulate(network, policy, replications=30, periods=365, seed=s) for s in range(400)
    )
    marked = np.mean([result.table["missed"].any() for result in runs])
    print(f"a false mark in {marked:.4f} of runs")
    assert marked <= 0.05


def six(cv, **law):
    return Network([Stockpoint(k, 100, 100 * cv, 1 + k % 2, 0.95, **law) for k in range(6)], 3)


def shared_spike(stores):
    """Histories that share one week of twelve times the usual demand."""
    values = np.random.default_rng(1).gamma(9, 100 / 9, (stores, 156))
    values[:, 70] *= 12
    law = {"lead_time": 1, "target": 0.95, "distribution": "history"}
    return Network([Stockpoint(k, values=row, **law) for k, row in enumerate(values)], 3)


SHORT_RUNS = {
    "gamma, cv 0.5": (six(0.5), 128, 52),
    "gamma, cv 2": (six(2), 128, 52),
    "lognormal, cv 1": (six(1, distribution="lognormal"), 256, 52),
    "lognormal, cv 2": (six(2, distribution="lognormal"), 1024, 52),
    "6 histories with a shared spike": (shared_spike(6), 256, 52),
    "40 histories with a shared spike": (shared_spike(40), 100, 104),
}


@pytest.mark.parametrize("name", slow_but(SHORT_RUNS, 1))
def test_every_measure_is_covered_in_short_runs(name):
    """The truth is the plain mean of a run 1,000 times as large, on other streams."""
    network, replications, periods = SHORT_RUNS[name]
    policy = fastsim.plan(network, "linear")

    def figures(result, part):
        document = result.to_dict()
        rows = [*document["stockpoints"], document["system"]]
        return np.array([[row[measure][part] for measure in MEASURES] for row in rows], float)

    large = {"replications": 1000 * replications, "seed": len(SEEDS), "control_variates": False}
    truth = figures(fastsim.simulate(network, policy, periods=periods, **large), "estimate")
    hits = np.array(
        [
            ~((figures(result, "low") > truth) | (figures(result, "high") < truth))
            for result in results(network, policy, replications=replications, periods=periods)
        ]
    )
    stockpoints, system = hits[:, :-1].mean(axis=(0, 1)), hits[:, -1].mean(axis=0)
    cells = (f"{100 * a:.1f} / {100 * b:.1f}" for a, b in zip(stockpoints, system, strict=True))
    print(f"| {name} | {replications:,} × {periods} | {' | '.join(cells)} |")
    assert min(*stockpoints, *system) >= 0.93
    assert system[[0, 2, 3]].max() <= 0.97  # a rare imbalance has a bound, which covers more
