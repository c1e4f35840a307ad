"""The lower bound, against published costs, a closed form, and the cost of policies."""

from dataclasses import replace

import numpy as np
import pytest
from generated import random_policy, random_tree
from published import CHAINS, WAREHOUSES, chain, warehouse
from scipy import integrate, stats
from support import ERRORS, gamma_excess, seeds, single

import fastsim
from fastsim import InputError, Network, Stockpoint


@pytest.mark.parametrize("row", WAREHOUSES[:5], ids=lambda row: row.instance)
def test_warehouses(row):
    assert fastsim.lower_bound(warehouse(row)) == pytest.approx(row.lower_bound, rel=1e-4)


@pytest.mark.parametrize("row", CHAINS, ids=lambda row: row.case)
def test_it_is_the_optimal_cost_of_a_chain(row):
    assert fastsim.lower_bound(chain(row)[0]) == pytest.approx(row.cost, rel=2e-4)


@pytest.mark.parametrize("cv", [0.05, 0.5, 2, 5])
@pytest.mark.parametrize("shortage_cost", [0.5, 9, 1000])
def test_one_stockpoint_is_a_newsvendor(cv, shortage_cost):
    shape, scale = 4 / cv**2, 100 * cv**2
    level = stats.gamma.isf(1 / (1 + shortage_cost), shape, scale=scale)
    cost = level - 400 + (1 + shortage_cost) * gamma_excess(shape, scale, level)
    network = single(sd=100 * cv, shortage_cost=shortage_cost)
    assert fastsim.lower_bound(network) == pytest.approx(cost, rel=2e-4)


def test_a_long_tail():
    law = stats.lognorm(np.log(5) ** 0.5, scale=5**-0.5)
    level = law.ppf(0.9)
    cost = level - 1 + 10 * integrate.quad(law.sf, level, np.inf)[0]
    network = single(1, 2, 0, 0, distribution="lognormal", shortage_cost=9)
    assert fastsim.lower_bound(network) == pytest.approx(cost, rel=2e-4)


@pytest.mark.parametrize("shortage_cost", [1e-4, 1e6])
def test_extreme_ratios_of_costs(shortage_cost):
    test_one_stockpoint_is_a_newsvendor(0.5, shortage_cost)


def test_a_depot_that_holds_stock_for_free_leaves_the_stockpoint_its_own_lead_time():
    free = replace(single(shortage_cost=9), depot_holds_stock=True, depot_holding_cost=0)
    alone = fastsim.lower_bound(single(depot_lead_time=0, shortage_cost=9))
    assert fastsim.lower_bound(free) == pytest.approx(alone, rel=1e-5)


def test_what_need_cost_nothing():
    assert fastsim.lower_bound(single(2.5, 0, shortage_cost=9)) == 0
    assert fastsim.lower_bound(single(shortage_cost=9, holding_cost=0)) == 0


def with_shortage_costs(seed):
    rng = np.random.default_rng([seed, 23])
    law = {"distribution": "poisson", "pack": 1} if seed % 3 == 0 else {}
    review = None if seed % 4 == 0 else 1
    network = random_tree(seed, stockpoints=1 + seed % 6, costs=True, review_period=review, **law)
    points = [
        replace(p, target=None, shortage_cost=p.holding_cost * rng.uniform(2, 40))
        for p in network.stockpoints
    ]
    return replace(network, stockpoints=points)


@pytest.mark.parametrize("seed", seeds(1, 4, 100))
def test_no_policy_lies_below_it(seed):
    network = with_shortage_costs(seed)
    policies = [fastsim.plan(network), random_policy(network, seed)]
    costs = fastsim.evaluate(network, policies, replications=256, periods=6000, seed=1)["cost"]
    bound = fastsim.lower_bound(network)
    print(f"R {network.review_period} gap {costs[0].mean() / bound - 1:.5f}")
    assert (costs.mean(axis=1) + ERRORS * costs.std(axis=1) / 16 >= bound).all()


PRICED = single(shortage_cost=9)


@pytest.mark.parametrize(
    ("network", "reason"),
    [
        (single(), "without a shortage cost, which is missing at 'only'"),
        (replace(PRICED, lost_sales=True), "with lost sales"),
        (replace(PRICED, depot_lead_time={1: 0.5, 2: 0.5}), "with random lead times"),
        (single(shortage_cost=9, profile=[1, 2]), "with a profile"),
        (
            Network(
                [
                    Stockpoint(
                        "a", lead_time=1, shortage_cost=9, distribution="history", values=[1, 2]
                    )
                ],
                1,
            ),
            "with a history",
        ),
    ],
)
def test_it_is_refused_with_the_reason(network, reason):
    with pytest.raises(InputError, match=f"there is no lower bound {reason}"):
        fastsim.lower_bound(network)


def test_a_report_has_the_gap(tmp_path):
    fastsim.simulate(PRICED, replications=200, periods=2000, seed=1).report(tmp_path / "r.html")
    assert "which no policy can beat" in (tmp_path / "r.html").read_text("utf-8")
