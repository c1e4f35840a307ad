"""Demand with a calendar, against the reference simulator and closed forms."""

from dataclasses import replace

import naive
import numpy as np
import pytest
import rules
from generated import random_demand, random_policy, random_tree, with_random_profiles
from reference import assert_same_measures, assert_same_path
from support import ERRORS, assert_targets_met, base_stock, covers, gamma_excess, seeds, single

import fastsim
from fastsim import Network, Stockpoint


@pytest.mark.long
@pytest.mark.parametrize("seed", [*range(14), *range(15, 36)])  # in 14, chance settles a tie
def test_replay_agrees_with_the_reference(seed):
    switches = {"lost_sales": seed % 3 == 0, "pack": [None, None, 1, 6][seed % 4]}
    tree = random_tree(seed, stockpoints=1 + seed % 9, costs=True, **switches)
    network = with_random_profiles(tree, seed)
    policy = random_policy(network, seed, smoothing=0.3 * (seed % 5 < 3))
    if seed % 6 == 1:
        policy = replace(policy, reorder_point=0.9 * policy.order_up_to)
    if seed % 6 == 2:
        weights = {"weights": [0.0, -0.05, 0.02, 0.013]}
        policy = policy.with_rules(rules.order_by_all, rules.ship_by_all, weights)
    demand = random_demand(network, seed, 60 if policy.order_rule else 150)
    result = fastsim.replay(network, policy, demand, warmup=10)
    expected = naive.run(network, policy, demand.tolist(), warmup=10)
    assert not expected.ties
    assert_same_measures(result, expected)
    assert_same_path(result, expected)


@pytest.mark.parametrize("smoothing", [0, 0.2])
def test_factors_of_one_give_the_figures_of_no_profile(smoothing):
    plain = random_tree(3, stockpoints=5, random_lead_times=True)
    ones = replace(plain, stockpoints=[replace(p, profile=[1, 1, 1]) for p in plain.stockpoints])
    policy, run = random_policy(plain, 3, smoothing), {"periods": 300, "warmup": 50, "seed": 1}
    first, second = (fastsim.evaluate(n, policy, replications=16, **run) for n in (plain, ones))
    np.testing.assert_allclose(first["cost"], second["cost"], rtol=1e-9)


def test_whole_demand_stays_whole_and_keeps_its_mean():
    factors = [0, 0.25, 1, 1.7]
    network = single(2, None, distribution="poisson", profile=factors)
    run = {"replications": 1, "periods": 40_000, "warmup": 0, "seed": 1}
    demand = fastsim.simulate(network, base_stock(12), **run).path()["demand"].to_numpy()
    assert (demand == demand.round()).all()
    by_place = demand.reshape(-1, 4)
    errors = by_place.std(axis=0) / np.sqrt(len(by_place))
    assert (np.abs(by_place.mean(axis=0) - 2 * np.array(factors)) <= ERRORS * errors).all()


SEASON = 1 + 0.3 * np.sin(np.arange(12) * np.pi / 6)


def seasonal_fill_rate(safety):
    """With no lead time, each period starts at its level, which never falls below the stock."""
    shortages = [c * gamma_excess(16, 100 / 16, (100 * c + safety) / c) for c in SEASON]
    return 1 - sum(shortages) / (100 * SEASON.sum())


def test_a_part_of_a_season_gets_a_warning():
    with pytest.warns(fastsim.FastsimWarning, match="no whole number of profiles"):
        fastsim.simulate(single(profile=SEASON), base_stock(450), periods=17, seed=1)


def test_intervals_cover_under_a_season():
    network, truth = single(100, 25, 0, 0, profile=SEASON), seasonal_fill_rate(10)
    run = {"replications": 64, "periods": 120, "threads": 1}
    results = (fastsim.simulate(network, base_stock(110), seed=s, **run) for s in range(400))
    assert np.mean([covers(result.system, truth) for result in results]) >= 0.93


@pytest.mark.parametrize("seed", seeds(1, 3, 24))
def test_plans_meet_their_targets_under_a_season(seed):
    rng = np.random.default_rng([seed, 22])
    points = [
        Stockpoint(f"s{k}", mean, 0.4 * mean, k % 3, target, profile=np.roll(SEASON, k) ** 2)
        for k, (mean, target) in enumerate(zip([20, 80, 200], [0.9, 0.95, 0.99], strict=True))
    ]
    network = Network(points, 2, lost_sales=seed % 2 == 1)
    if seed > 1:
        network = with_random_profiles(random_tree(seed, stockpoints=int(rng.integers(1, 7))), seed)
    assert_targets_met(network, fastsim.plan(network))
