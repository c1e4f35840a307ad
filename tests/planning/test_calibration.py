"""Calibrated plans meet their targets on streams that calibration has not seen."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import (
    EXAMPLES,
    FAULTS,
    gamma_fill_rate,
    paper_network,
    random_network,
    single,
)

import fastsim
from fastsim import Network, Policy, Stockpoint
from fastsim.engine.simulator import Simulator
from fastsim.paper.cases import simulated_cases


def assert_on_target(network, policy):
    table = fastsim.simulate(network, policy, precision=0.0003, seed=1).table
    worst = np.abs(table["fill_rate"] - table["target"]).max()
    print(f"worst miss {worst:.5f}")
    assert worst <= 0.002
    assert not table["missed"].any()


@pytest.mark.long
@pytest.mark.parametrize("case", simulated_cases(), ids=lambda case: case.name)
def test_the_paper_s_cases(case):
    assert_on_target(case.network, fastsim.plan(case.network))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1000, 1006))
def test_a_few_random_networks(seed):
    network = random_network(seed, seed % 6 * 2 + 1)
    assert_on_target(network, fastsim.plan(network))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_many_random_networks(seed):
    network = random_network(seed)
    assert_on_target(network, fastsim.plan(network))


@pytest.mark.parametrize("name", ["direct-customer", "product-family"])
def test_the_examples(name):
    network = fastsim.load_network(EXAMPLES / f"{name}.toml")
    assert_on_target(network, fastsim.plan(network))


def test_every_kind_of_demand():
    promotions = np.where(np.arange(50) % 10 < 2, 90.0, 10.0)
    laws = [
        {"mean": 20, "sd": 15, "distribution": "normal"},
        {"mean": 20, "sd": 15, "distribution": "lognormal"},
        {"mean": 0.4, "distribution": "poisson"},
        {"mean": 3, "sd": 4, "distribution": "negative-binomial"},
        {"mean": 2, "sd": 5, "distribution": "intermittent", "zero_probability": 0.8},
        {"values": [0, 12, 12, 48], "distribution": "empirical"},
        {"values": promotions, "distribution": "history"},
        {"values": promotions / 3, "distribution": "history"},
        {"mean": 7, "distribution": "constant"},
        {"distribution": stats.weibull_min(1.5, scale=9)},
    ]
    points = [Stockpoint(k, lead_time=k % 3, target=0.9, **law) for k, law in enumerate(laws)]
    network = Network(points, 3, block_length=3)
    assert_on_target(network, fastsim.plan(network))


@pytest.mark.parametrize("target", [0.05, 0.9, 0.9999])
def test_one_stockpoint_gets_the_closed_form_s_level(target):
    network = single(sd=120, target=target)
    reached = gamma_fill_rate(network, fastsim.plan(network).order_up_to)
    assert abs(reached - target) < min(0.002, 0.1 * (1 - target))


def stock_at_target(network, policy):
    """Stock on hand, with what little is left of the miss priced by the trade-off curves."""
    curves = fastsim.tradeoff(network, policy, points=120, replications=512, seed=1)
    return sum(
        np.interp(curve["target"].iloc[0], curve["fill_rate"], curve["on_hand"])
        for _, curve in curves.groupby("name")
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "best"), [("T6", 7149), ("T8", 4232), ("C2-a", 596), ("C2-c", 3014)]
)
def test_little_stock(case, best):
    """`best` is the least that an independent search over all fractions found."""
    network = paper_network(case, "gamma")
    ours, by_sd = (stock_at_target(network, method) for method in ("calibrated", "linear"))
    print(f"{case}: {ours:.0f}, by sd {by_sd:.0f}")
    assert ours <= 1.01 * best
    assert ours <= by_sd * 1.0002  # the curves are read between points


@pytest.mark.parametrize("sd", [0, 0.1])
def test_steady_demand_takes_a_share_of_the_swings(sd):
    """An independent scan found 86.5 at a fraction of 0.6 for the contract."""
    points = [Stockpoint("contract", 100, sd, 1, 0.9), Stockpoint("store", 30, 20, 1, 0.98)]
    result = fastsim.simulate(Network(points, 6), seed=1)
    assert result.system["on_hand"] <= 87.5
    assert not result.table["missed"].any()


def mixed_network(seed):
    """Of three, one has some steady demand, and one has histories that move together."""
    rng = np.random.default_rng([seed, 1])
    network = random_network(seed, rng.integers(2, 13), lowest_target=0.8)
    points, shared = list(network.stockpoints), rng.gamma(2, 0.5, 120)
    for k, point in enumerate(points):
        if seed % 3 == 1 and k and rng.random() < 0.5:
            points[k] = replace(point, sd=point.mean * rng.choice([0, 0.002, 0.03]))
        elif seed % 3 == 2:
            own, weight = rng.gamma(shape := rng.uniform(0.7, 9), 1 / shape, 120), rng.random()
            values = point.mean * (weight * shared + (1 - weight) * own)
            points[k] = replace(point, mean=None, sd=None, distribution="history", values=values)
    return Network(points, rng.integers(1, 13), network.review_period)


@pytest.mark.long
@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 100))]
)
def test_no_simple_rule_needs_less_stock(seed):
    network = mixed_network(seed)
    mean, sd = np.array([(point.mean, point.sd) for point in network.stockpoints]).T
    rules = [Policy(0, 0 * mean, weights / weights.sum()) for weights in (mean, sd, sd**2)]
    policies = [fastsim.plan(network), *(fastsim.calibrate(network, rule) for rule in rules)]
    results = fastsim.compare(network, policies, replications=128, seed=1).results.values()
    ours, *others = (result.system["on_hand"] for result in results)
    print(f"stock over the best rule's: {ours / min(others):.4f}")
    assert ours <= 1.01 * min(others)


@pytest.mark.long
def test_a_very_slow_mover_does_not_lengthen_the_whole_search(monkeypatch):
    def counted(self, *arguments, **keywords):
        (outcome,) = run(self, *arguments, **keywords)
        used = outcome.settings
        periods.append(used.replications * (used.warmup + used.periods))
        return [outcome]

    network, periods, run = fastsim.load_network(FAULTS / "slow-mover.toml"), [], Simulator.run
    with monkeypatch.context() as patch:
        patch.setattr(Simulator, "run", counted)
        policy = fastsim.plan(network)
    # The slowest needs about 40 million periods to set its level; trials of that length took 900.
    assert sum(periods) < 200e6
    assert_on_target(network, policy)


def test_a_user_s_fractions_are_kept(stores):
    own = Policy(0, [0] * 6, [0.3, 0.1, 0.1, 0.3, 0.2, 0.0])
    policy = fastsim.calibrate(stores, own)
    assert policy.fractions == own.fractions
    assert_on_target(stores, policy)


def test_calibration_is_repeatable_and_the_default(stores):
    policy = fastsim.plan(stores, threads=1)
    assert policy == fastsim.simulate(stores, periods=10, threads=3).policy
    assert policy != fastsim.plan(stores, seed=1)
    assert policy.method == "calibrated"
