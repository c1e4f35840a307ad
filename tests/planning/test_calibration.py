"""Calibrated plans meet their targets on streams that calibration has not seen."""

import numpy as np
import pytest
from scipy import stats
from support import (
    EXAMPLES,
    gamma_fill_rate,
    paper_network,
    random_network,
    single,
)

import fastsim
from fastsim import Network, Policy, Stockpoint
from fastsim.paper.cases import simulated_cases


def assert_on_target(network, policy):
    table = fastsim.simulate(network, policy, precision=0.0003, seed=1).table
    worst = np.abs(table["fill_rate"] - table["target"]).max()
    print(f"worst miss {worst:.5f}")
    assert worst <= 0.002
    assert not table["missed"].any()


@pytest.mark.parametrize("case", simulated_cases(), ids=lambda case: case.name)
def test_the_paper_s_cases(case):
    assert_on_target(case.network, fastsim.plan(case.network))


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
