"""Levels that follow demand: how they are planned, stored and compared."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ERRORS, base_stock, fit, moving_sales, single, standard_error

import fastsim
from fastsim import InputError, Network, Policy, Stockpoint
from fastsim.base.options import SMOOTHINGS
from fastsim.planning.calibration import smoothing as choice


@pytest.fixture(scope="module")
def network():
    return fit(moving_sales()).network


@pytest.fixture(scope="module")
def policy(network):
    return fastsim.plan(network, "adaptive")


def worst_miss(network, policy):
    table = fastsim.simulate(network, policy, precision=0.0003, seed=1).table
    return (table["fill_rate"] - table["target"]).abs().max()


def test_moving_demand_needs_less_stock_with_levels_that_follow_it(network, policy):
    with pytest.warns(fastsim.FastsimWarning, match="try the method 'adaptive'"):
        fixed = fastsim.plan(network)
    assert fixed.smoothing == 0 < policy.smoothing
    assert fastsim.compare(network, [fixed, policy], seed=1).system["on_hand_high"][0] < 0
    assert worst_miss(network, policy) <= 0.002


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 40))]
)
def test_targets_are_met_on_the_network_s_own_demand(seed):
    rng = np.random.default_rng(seed)
    sales = moving_sales(seed, rng.integers(40, 200), rng.integers(1, 12), rng.uniform(0.005, 0.03))
    sales *= 1 + rng.uniform(0, 0.5) * np.sin(np.arange(len(sales)) / rng.uniform(2, 9))[:, None]
    network = fastsim.fit(
        sales,
        depot_lead_time=rng.integers(0, 7),
        lead_time=[1, 0, {1: 0.7, 3: 0.3}][seed % 3],
        review_period=rng.integers(1, 4),
        target=rng.uniform(0.85, 0.99),
    ).network
    print(f"worst miss {(miss := worst_miss(network, 'adaptive')):.5f}")
    assert miss <= 0.002


@pytest.mark.parametrize("season", [4, 7, 8, 12, 40])
def test_the_first_smoothings_choose_as_all_of_them_do(monkeypatch, season):
    # At 7 the cost rises up to a smoothing of 0.5, and yet is least at 0.8.
    sales = moving_sales(periods=160, stores=2, growth=0.004)
    sales *= 1 + 0.5 * np.sin(2 * np.pi * np.arange(160) / season)[:, None]
    network = fastsim.fit(sales, depot_lead_time=0, lead_time=0, target=0.9).network
    chosen = fastsim.plan(network, "adaptive").smoothing
    monkeypatch.setattr(choice, "_TRIED_FIRST", SMOOTHINGS)
    assert chosen == fastsim.plan(network, "adaptive").smoothing


@pytest.mark.parametrize("block_length", [None, 20])
def test_on_independent_demand_it_is_calibrated(block_length):
    network = fit(moving_sales(growth=0), block_length=block_length).network
    policy = fastsim.plan(network, "adaptive")
    assert (policy, policy.smoothing, policy.method) == (fastsim.plan(network), 0, "adaptive")


def test_calibrate_keeps_the_smoothing(stores):
    policy = fastsim.calibrate(stores, replace(fastsim.plan(stores, "linear"), smoothing=0.2))
    assert policy.smoothing == 0.2
    assert worst_miss(stores, policy) <= 0.002


def test_net_stock_has_the_spread_of_the_forecast_error():
    """With no lead times it is S + (f − μ) − d, whose variance is 2σ²/(2 − α), and it is normal."""
    network = single(100, 5, 0, 0, distribution="normal")
    table = fastsim.simulate(network, replace(base_stock(100), smoothing=0.4), seed=1).table
    expected = 5 * np.sqrt(2 / 1.6 / (2 * np.pi))
    assert abs(table["backorders"][0] - expected) < ERRORS * standard_error(table, "backorders")[0]


def test_a_point_on_a_curve_is_that_policy_simulated(network, policy):
    settings = {"replications": 32, "periods": 500, "warmup": 100, "seed": 1}
    point = fastsim.tradeoff(network, policy, **settings).iloc[5]
    levels = (point.level, *policy.levels[1:])
    raised = replace(policy, order_up_to=policy.order_up_to + point.offset, levels=levels)
    simulated = fastsim.simulate(network, raised, **settings).table["fill_rate"][0]
    assert simulated == pytest.approx(point.fill_rate, 1e-9)


def test_the_formulas_for_fixed_levels_are_left_out(cli, network, policy, tmp_path):
    assert fastsim.predict(network, policy)[["fill_rate", "imbalance"]].isna().all(axis=None)
    fastsim.save_network(network, tmp_path / "n.toml")
    fastsim.save_policy(policy, tmp_path / "p.json")
    run = ["simulate", tmp_path / "n.toml", "--policy", tmp_path / "p.json", "--periods", 200]
    printed = cli(*run, "--json", "--report", tmp_path / "r.html").json
    assert printed["stockpoints"][0]["predicted"] == {"fill_rate": None, "imbalance": None}
    assert (printed["format_version"], printed["policy"]["smoothing"]) == (2, policy.smoothing)


def test_only_what_needs_it_is_saved_as_format_2(network, policy, tmp_path):
    for saved, version in ((policy, 2), (replace(policy, smoothing=0), 1)):
        fastsim.save_policy(saved, tmp_path / "p.json")
        assert json.loads((tmp_path / "p.json").read_text())["format_version"] == version
        assert fastsim.load_policy(tmp_path / "p.json") == saved
    for saved, version in ((network, 2), (replace(network, bounce=False), 1)):
        fastsim.save_network(saved, tmp_path / "n.toml")
        assert (tmp_path / "n.toml").read_text().startswith(f"format_version = {version}")
        assert fastsim.load_network(tmp_path / "n.toml") == saved


@pytest.mark.parametrize("smoothing", [-0.1, 1.5, "fast", True])
def test_a_bad_smoothing(smoothing):
    with pytest.raises(InputError, match="smoothing must be"):
        Policy(1, [1], [1], smoothing=smoothing)


@pytest.mark.parametrize("first_day", [0, 3])
def test_weekly_orders_are_planned_for_their_own_day(tmp_path, first_day):
    means = np.resize(np.roll([10, 10, 10, 15, 30, 60, 1], -first_day), 1403)
    sales = pd.DataFrame(np.random.default_rng(1).poisson(means, (2, 1403)).T, columns=["a", "b"])
    network = fit(sales.rename_axis("day"), review_period=7).network
    fastsim.save_network(network, tmp_path / "n.toml")
    assert fastsim.load_network(tmp_path / "n.toml").cycle == 7
    result = fastsim.simulate(
        network, "adaptive", replications=64, periods=1386, seed=1, keep_replications=True
    )
    assert not any("too short" in note for note in result.warnings)
    played = fastsim.replay(network, result.policy, sales, warmup=17).table["fill_rate"]
    assert (abs(played - 0.9) < ERRORS * result.replications["fill_rate"].std()).all()


def test_a_higher_target_does_not_turn_the_following_off(network, policy):
    strict = replace(network, stockpoints=[replace(p, target=0.999) for p in network.stockpoints])
    assert fastsim.plan(strict, "adaptive").smoothing >= policy.smoothing > 0


def test_fixed_levels_on_moving_demand_are_said_wherever_they_are_judged(network):
    assert (
        "try the method 'adaptive'" in fastsim.simulate(network, "linear", periods=99).warnings[0]
    )
    single_periods = replace(network, block_length=1)
    assert "fit the history again" in fastsim.plan(single_periods, "adaptive").warnings[0]


def test_levels_that_were_planned_for_other_means_are_doubted(tmp_path):
    points = [Stockpoint(name, mean, 5, 1, 0.9) for name, mean in (("a", 10), ("b", 20))]
    network = Network(points, 2)
    following = replace(fastsim.plan(network, "linear"), smoothing=0.2)
    fastsim.save_policy(fastsim.calibrate(network, following), tmp_path / "policy.json")
    policy, run = fastsim.load_policy(tmp_path / "policy.json"), {"periods": 10}
    refitted = Network([replace(points[1], mean=22), points[0]], 2)
    with pytest.warns(fastsim.FastsimWarning, match="planned for other means at 'b';"):
        fastsim.simulate(refitted, policy, **run)
    assert "other means" in fastsim.replay(refitted, policy, np.ones((50, 2))).warnings[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fastsim.simulate(Network(points[::-1], 2), policy, **run)
        fastsim.simulate(refitted, fastsim.calibrate(refitted, policy), **run)
    assert not [each for each in caught if "other means" in str(each.message)]
