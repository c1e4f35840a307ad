"""Runs from a given stock."""

import naive
import numpy as np
import pandas as pd
import pytest
from generated import random_policy, random_shop_of_all_sorts, random_state, random_tree
from reference import assert_same_measures, assert_same_path
from support import EXAMPLES, base_stock, single

import fastsim
from fastsim import InputError, Network, Stockpoint


@pytest.mark.parametrize("seed", range(24))
def test_a_run_from_a_stock_table_agrees_with_the_reference(seed):
    network, policy = random_shop_of_all_sorts(seed)
    stock, orders, state = random_state(network, seed, latest=[3, 9, 70][seed % 3])
    run = {"replications": 1, "periods": 100, "seed": seed}
    result = fastsim.simulate(network, policy, start=(stock, orders), **run)
    demand = result.path()["demand"].dropna().to_numpy().reshape(100, -1)
    expected = naive.run(network, policy, demand.tolist(), start=state)
    assert result.run["warmup"] == 0
    assert not expected.ties
    assert_same_measures(result, expected)
    assert_same_path(result, expected)


@pytest.mark.parametrize("seed", range(6))
def test_a_policy_s_own_stock_is_the_usual_start(seed):
    network, policy = random_shop_of_all_sorts(seed, random_lead_times=True)
    run = {"replications": 20, "periods": 40, "seed": 1}
    given = fastsim.evaluate(network, policy, start=policy, **run)
    usual = fastsim.evaluate(network, policy, warmup=0, **run)
    np.testing.assert_allclose(given["cost"], usual["cost"], rtol=1e-9)


def test_compared_policies_start_from_the_same_stock():
    network = single(10, 0, lead_time=0, depot_lead_time=5)
    stock = pd.DataFrame({"name": ["depot", "only"], "on_hand": [0, 25], "in_transit": 0})
    found = fastsim.compare(network, [base_stock(60), base_stock(900)], start=stock, periods=5)
    assert [result.system["fill_rate"] for result in found.results.values()] == [0.5, 0.5]


def test_a_warm_up_may_follow_the_start():
    network = random_tree(1, stockpoints=3)
    policy, (stock, *_) = random_policy(network, 1), random_state(network, 1)
    run = {"start": stock, "replications": 4, "seed": 1}
    whole, first = (fastsim.evaluate(network, policy, periods=n, **run)["cost"] for n in (30, 10))
    rest = fastsim.evaluate(network, policy, periods=20, warmup=10, **run)["cost"]
    np.testing.assert_allclose(30 * whole, 10 * first + 20 * rest)


def test_from_the_command_line(cli, write, stores):
    rows = "".join(f"{name},0,0\n" for name in ["depot", *stores.names])
    start = "--start", write("stock.csv", f"name,on_hand,in_transit\n{rows}")
    ran = cli(
        "simulate", EXAMPLES / "stores.toml", "--method", "linear", *start, "--periods", 5, "--json"
    )
    assert ran.json["system"]["fill_rate"]["estimate"] == 0


def test_what_is_no_start():
    network = Network([Stockpoint("a", 1, 1, 1, 0.9)], 1)
    with pytest.raises(InputError, match="start must be a policy, a stock table"):
        fastsim.simulate(network, base_stock(5), start=7)
