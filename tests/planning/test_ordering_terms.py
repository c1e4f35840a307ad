"""Order costs, minimums, maximums and caps: published costs, and plans."""

from dataclasses import replace

import numpy as np
import pytest
from generated import random_tree
from published import (
    CAPACITIES,
    LOST_SALES,
    ORDER_COSTS,
    WAREHOUSES,
    lost_sales_shop,
    warehouse,
    with_capacity,
    with_order_cost,
)
from support import (
    ERRORS,
    assert_targets_met,
    base_stock,
    dearer,
    seeds,
    single,
    standard_error,
)

import fastsim
from fastsim import InputError, Network, Stockpoint


def some(rows, *quick, slow=()):
    marks = dict.fromkeys(quick, ()) | dict.fromkeys(slow, pytest.mark.slow)
    return [
        pytest.param(row, id=str(k), marks=marks.get(k, pytest.mark.long))
        for k, row in enumerate(rows)
    ]


def assert_costs(network, policy, published, printed_to):
    system = fastsim.simulate(network, policy, replications=256, seed=1).system
    assert abs(system["cost"] - published) <= ERRORS * standard_error(system, "cost") + printed_to


@pytest.mark.parametrize("row", some(ORDER_COSTS, 0, 17, 19, 25))
def test_an_order_cost(row):
    network, published = with_order_cost(row)
    assert_costs(network, published, row.cost, 0.005 if row.lost_sales else 0.0005)
    policy = fastsim.plan(network, cap_orders=row.order_cap > 0)
    assert dearer(network, policy, published) < 0.005
    assert policy.reorder_point is not None and (policy.order_cap is None) == np.isnan(
        row.order_cap
    )


@pytest.mark.parametrize("row", some(CAPACITIES, 1, 7))
def test_a_maximum_order(row):
    network, published = with_capacity(row)
    assert_costs(network, published, row.cost, 0.00005)
    assert dearer(network, fastsim.plan(network), published) < 0.005


@pytest.mark.parametrize("row", some(LOST_SALES, 3, 27))
def test_a_cap_with_lost_sales(row):
    network = lost_sales_shop(row)
    published = replace(base_stock(row.capped_level), order_cap=row.cap)
    assert_costs(network, published, row.capped_cost, 0.0005)
    assert dearer(network, fastsim.plan(network, cap_orders=True), published) < 0.003


@pytest.mark.parametrize("row", some(WAREHOUSES[5:], slow=range(1, 5)))
def test_a_cap_at_a_warehouse(row):
    network = warehouse(row)
    policy = fastsim.plan(network, cap_orders=True)
    assert fastsim.simulate(network, policy, seed=1).system["cost_high"] < row.release_cost


@pytest.mark.parametrize("seed", seeds(0, 2, 60))
def test_plans_with_terms_meet_their_targets_and_beat_ordering_each_time(seed):
    rng = np.random.default_rng([seed, 21])
    pack = [None, 1, None, 6][seed % 4]
    network = random_tree(
        seed, stockpoints=int(rng.integers(1, 7)), costs=True, lost_sales=seed % 3 == 2, pack=pack
    )
    usual = 6 * np.ceil(sum(p.mean for p in network.stockpoints) * network.review_period / 6)
    terms = {
        "minimum_order": [None, 2 * usual][seed % 2],
        "maximum_order": [None, 5 * usual][seed % 5 < 2],
    }
    network = replace(network, order_cost=usual * rng.uniform(3, 30), **terms)
    policy = fastsim.plan(network, cap_orders=seed % 2 == 0)
    assert_targets_met(network, policy)
    assert dearer(network, policy, fastsim.plan(replace(network, order_cost=0))) < 0.01


def test_there_is_no_long_run_under_too_low_a_limit():
    network = single(review_period=2)
    for work in (fastsim.plan, lambda n: fastsim.simulate(n, base_stock(900))):
        with pytest.raises(InputError, match=r"maximum_order allows .* 200, .* no long run"):
            work(replace(network, maximum_order=200))
    capped = replace(base_stock(900), order_cap=190)
    with pytest.raises(InputError, match="order_cap allows"):
        fastsim.simulate(network, capped)
    short = {"replications": 16, "periods": 100}
    for rounded_up_or_lost in (
        {"order_multiple": 150},
        {"minimum_order": 250},
        {"lost_sales": True},
    ):
        assert fastsim.simulate(replace(network, **rounded_up_or_lost), capped, **short)
    assert fastsim.replay(network, capped, np.full((9, 1), 100)).path()["order"].max() == 190
    with pytest.raises(fastsim.PlanningError, match="they take 180 for each review period"):
        fastsim.plan(replace(network, maximum_order=170, lost_sales=True))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"minimum_order": 10, "pack": 6}, "multiple of 6"),
        ({"maximum_order": 30, "order_multiple": 20}, "multiple of 20"),
        ({"minimum_order": 10, "maximum_order": 9}, "is above maximum_order"),
        ({"maximum_order": 0}, "leave it out for no limit"),
        ({"order_cost": -1}, "at least 0"),
    ],
)
def test_impossible_terms(terms, cause):
    with pytest.raises(InputError, match=cause):
        replace(single(), **terms)


def test_only_a_search_chooses_a_cap_and_only_when_asked():
    network = lost_sales_shop(LOST_SALES[3])
    assert fastsim.plan(network).order_cap is None
    with pytest.raises(InputError, match="only with the methods calibrated and adaptive"):
        fastsim.plan(network, "linear", cap_orders=True)


@pytest.mark.long
@pytest.mark.parametrize("sd", [0, 0.5])
def test_intervals_cover_where_steady_demand_keeps_the_orders_in_step(sd):
    """It orders every 7th period, so the stock averages 100 − 40, and orders cost 10 a period."""
    network = Network([Stockpoint("shop", 10, sd, 0, 0.9)], 0, order_cost=70)
    policy, run = replace(base_stock(100), reorder_point=35), {"replications": 128, "periods": 100}
    runs = [fastsim.simulate(network, policy, seed=seed, **run).system for seed in range(300)]
    assert np.mean([found["cost_low"] <= 70 <= found["cost_high"] for found in runs]) > 0.95 - 0.04


def test_a_plan_that_serves_nothing_says_so():
    shop = Stockpoint("shop", 1, None, 1, distribution="poisson", shortage_cost=2)
    policy = fastsim.plan(Network([shop], 1, lost_sales=True, pack=1, order_cost=50))
    assert "serves nothing" in policy.warnings[0]
