"""Large orders that are served from the depot."""

from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pytest
from generated import random_demand, random_shop_of_all_sorts
from reference import assert_same_measures, assert_same_path
from support import ERRORS, assert_targets_met, gamma_excess, paper_network

import fastsim
from fastsim import InputError, Network, Policy, Stockpoint


def with_cutoff(network, cutoff):
    points = [replace(p, cutoff=cutoff, overflow_to="direct") for p in network.stockpoints]
    return replace(network, stockpoints=[*points, Stockpoint("direct", 0, 0, 0, 0.95)])


SHOP = with_cutoff(Network([Stockpoint("shop", 100, 100, 1, 0.9)], 2), 150)
POLICY = Policy(600, [250, 80], [0.6, 0.4], smoothing=0.2)


@pytest.mark.parametrize("seed", [s for s in range(20) if s % 6 and s % 5 != 1])
def test_replay_agrees_with_the_reference(seed):
    network, policy = random_shop_of_all_sorts(seed)
    *others, taker = network.stockpoints
    # Empirical demand has exact means after the move, which the start and the forecasts need.
    points = [
        replace(
            p,
            distribution="empirical",
            values=[0, 2 * p.mean],
            sd=None,
            cutoff=1.5 * p.mean,
            overflow_to=taker.name,
        )
        for p in others
    ]
    means = [0.75 * p.mean for p in others] + [taker.mean + sum(0.25 * p.mean for p in others)]
    demand, network = (
        random_demand(network, seed, 100),
        replace(network, stockpoints=[*points, taker]),
    )
    result = fastsim.replay(network, policy, demand)
    expected = naive.run(network, policy, demand.tolist(), means=means)
    assert not expected.ties
    assert_same_measures(result, expected)
    assert_same_path(result, expected)


def test_drawn_demand_and_the_first_forecasts_are_those_after_the_move():
    result = fastsim.simulate(
        SHOP, POLICY, replications=200, periods=500, seed=1, keep_replications=True
    )
    over, demand = (
        gamma_excess(1, 100, 150),
        result.replications.groupby("name", sort=False)["demand"],
    )
    assert result.path()["forecast"][:2].tolist() == pytest.approx([100 - over, over], rel=1e-6)
    assert (np.abs(demand.mean() - [500 * (100 - over), 500 * over]) < ERRORS * demand.sem()).all()


def test_sales_are_demand_before_the_move():
    sales = pd.DataFrame({"week": [1, 2], "shop": [400, 100]})
    path = fastsim.replay(SHOP, POLICY, sales).path()
    assert path["demand"].tolist() == [150, 250, 100, 0]
    stock = pd.DataFrame({"name": ["depot", "shop", "direct"], "on_hand": 0, "in_transit": 0})
    today = fastsim.allocate(SHOP, POLICY, stock, history=sales[:1])
    assert today.table["forecast"][1:].tolist() == pytest.approx(path["forecast"][2:].tolist())


def table_case(table, cutoff, stock):
    return pytest.param(
        table, cutoff, stock, marks=() if (table, cutoff) == ("T8", 400) else pytest.mark.slow
    )


@pytest.mark.parametrize(
    ("table", "cutoff", "stock"),
    [
        table_case(table, cutoff, stock)
        for table, stocks in {
            "T6": (7190, 6580, 4990, 3890),
            "T8": (4220, 4400, 3570, 2910),
        }.items()
        for cutoff, stock in zip((None, 800, 400, 200), stocks, strict=True)
    ],
)
def test_plans_meet_their_targets_with_the_stock_that_a_prototype_needed(table, cutoff, stock):
    network = paper_network(table, "gamma")
    network = replace(network, stockpoints=[replace(p, target=0.95) for p in network.stockpoints])
    network = with_cutoff(network, cutoff) if cutoff else network
    on_hand = assert_targets_met(network, fastsim.plan(network)).system["on_hand"]
    print(f"stock {on_hand:.0f} for {stock}")
    assert on_hand == pytest.approx(stock, rel=0.03)


def test_files_and_tables(write, tmp_path):
    fastsim.save_network(SHOP, tmp_path / "n.toml")
    assert fastsim.load_network(tmp_path / "n.toml") == SHOP
    assert "format_version = 3" in (tmp_path / "n.toml").read_text()
    header = "name,mean,sd,lead_time,target,Cutoff"
    table = write(
        "n.csv", f"{header},Overflow to\nshop,100,100,1,0.9,150,direct\ndirect,0,0,0,0.95,,\n"
    )
    assert fastsim.load_network(table, depot_lead_time=2) == SHOP
    with pytest.warns(fastsim.FastsimWarning, match="'Cutoff': cutoff and overflow_to go only"):
        hours = fastsim.load_network(
            write("h.csv", f"{header}\nshop,100,100,1,0.9,14\n"), depot_lead_time=2
        )
    assert hours.stockpoints[0].cutoff is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"overflow_to": "dirct"}, "did you mean 'direct'"),
        ({"overflow_to": "shop"}, "which has a cutoff too"),
        ({"overflow_to": None}, "go only together"),
        ({"cutoff": None, "overflow_to": None}, "'direct': mean must be above 0"),
        ({"cutoff": 1e5}, "'direct' has no demand"),
    ],
)
def test_what_cannot_be(changes, message):
    shop, direct = SHOP.stockpoints
    with pytest.raises(InputError, match=message):
        Network([replace(shop, **changes), direct], 2)


def test_it_is_a_factor_of_studies(write, tmp_path):
    fastsim.save_network(SHOP, tmp_path / "n.toml")
    run = '[run]\nmethod = "linear"\nreplications = 16\nperiods = 50'
    file = write(
        "s.toml", f'network = "n.toml"\n[factors]\ncutoff = ["none", 200]\nstockpoints = [2]\n{run}'
    )
    found = fastsim.study(file, tmp_path / "out")
    assert found.scenarios["stockpoints"].tolist() == [2, 3]
    assert found.table["overflow_to"].fillna("").tolist() == ["", "", "direct", "direct", ""]


def test_a_misspelt_taker_is_named_as_the_cause(write):
    rows = "name,mean,sd,lead_time,target,cutoff,overflow_to\n"
    rows += "a,9,8,2,0.9,25,Dirct\ndirect,0,0,0,0.9,,"
    with pytest.raises(fastsim.InputError, match="names no stockpoint: 'Dirct'; did you mean"):
        fastsim.load_network(write("n.csv", rows), depot_lead_time=1)
