"""Ordering terms and own rules, against the reference simulator and against our own rule."""

import math
from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pytest
import rules
from generated import random_demand, random_policy, random_tree
from reference import assert_same_measures, assert_same_path

import fastsim
from fastsim import Network, Policy, Stockpoint


def generated(seed, **switches):
    """A tree with some of the terms, lost sales, packs and following levels, by its seed."""
    rng = np.random.default_rng([seed, 20])
    pack, count = [None, None, 1, 6][seed % 4], int(rng.integers(1, 9))
    network = random_tree(
        seed, stockpoints=count, costs=True, lost_sales=seed % 3 == 0, pack=pack, **switches
    )
    usual, step = sum(p.mean for p in network.stockpoints) * network.review_period, (pack or 1) * 2

    def perhaps(value):
        return value if rng.random() < 0.6 else None

    network = replace(
        network,
        order_cost=perhaps(40) or 0,
        order_multiple=perhaps(step),
        minimum_order=perhaps(step * math.ceil(usual * rng.uniform(0.5, 1.5) / step)),
        maximum_order=perhaps(step * math.ceil(usual * rng.uniform(1.5, 3) / step)),
    )
    policy = random_policy(network, seed, smoothing=0.2 * (seed % 5 < 2))
    point = policy.order_up_to - usual * rng.uniform(0, 2.5)
    return network, replace(policy, reorder_point=perhaps(point), order_cap=perhaps(2.3 * usual))


def assert_as_the_reference(network, policy, seed, periods):
    demand = random_demand(network, seed, periods)
    result = fastsim.replay(network, policy, demand, warmup=10)
    expected = naive.run(network, policy, demand.tolist(), warmup=10)
    assert not expected.ties
    assert_same_measures(result, expected)
    assert_same_path(result, expected)


@pytest.mark.parametrize("seed", range(40))
def test_terms(seed):
    assert_as_the_reference(*generated(seed), seed, 150)


@pytest.mark.long
@pytest.mark.parametrize("seed", [*range(10), *range(11, 30)])  # in 10, chance settles a tie
def test_rules_that_read_everything(seed):
    network, policy = generated(seed, longest=[4, 4, 70][seed // 10])
    order, ship = [(rules.order_by_all, None), (None, rules.ship_by_all)][seed % 2]
    if seed % 7 < 4:
        order, ship = rules.order_by_all, rules.ship_by_all
    policy = policy.with_rules(order, ship, {"weights": [0.0, -0.05, 0.02, 0.013]})
    assert_as_the_reference(network, policy, seed, 110 if seed >= 20 else 50)


@pytest.mark.parametrize("seed", range(8))
def test_an_order_rule_that_reads_only_its_depot(seed):
    network, policy = generated(seed)
    bounds = {"low": 0.8 * policy.order_up_to, "high": 1.1 * policy.order_up_to}
    assert_as_the_reference(network, policy.with_rules(rules.min_max, None, bounds), seed, 100)


@pytest.mark.parametrize("seed", range(12))
def test_our_own_rule_as_a_user_s_gives_our_figures(seed):
    network, policy = generated(seed, random_lead_times=True)
    policy = replace(policy, reorder_point=None, order_cap=None)
    rewritten = policy.with_rules(rules.up_to_the_level, rules.linear_shares)
    runs = fastsim.evaluate(network, [policy, rewritten], replications=20, periods=300, seed=seed)
    for measure in ("fill_rate", "on_hand", "backorders", "cost"):
        np.testing.assert_allclose(*runs.stockpoints[measure], rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(*runs["cost"], rtol=1e-7)
    assert not runs["imbalance"][1].any()


def books_balance(depot, customers):
    whole = depot.on_hand + depot.due.sum() + customers.position.sum()
    if abs(depot.position - whole) > 1e-6:
        raise ValueError("at the depot")
    for c in range(len(customers)):
        own = customers.net_stock[c] + customers.due[c].sum()
        if customers.target[c] > 0 and abs(customers.position[c] - own) > 1e-6:
            raise ValueError("at a stockpoint")


def audited_order(depot, customers, p):
    books_balance(depot, customers)
    return rules.up_to_the_level(depot, customers, p)


def audited_shipping(depot, customers, p, ship):
    books_balance(depot, customers)
    rules.in_order(depot, customers, p, ship)


@pytest.mark.parametrize("seed", range(6))
def test_with_random_lead_times_a_position_is_the_stock_and_what_is_due(seed):
    network, policy = generated(seed, random_lead_times=True)
    runs = fastsim.evaluate(
        network, policy.with_rules(audited_order, audited_shipping), replications=32, periods=200
    )
    assert (runs["on_hand"] > 0).all()


def test_a_whole_position_is_seen_exactly_under_a_level_that_is_not_whole():
    shop = Stockpoint("shop", 3, None, 1, 0.9, distribution="poisson")
    network, policy = Network([shop], 2, pack=1), Policy(1000.1, [1000.1], [1])
    own = policy.with_rules(rules.min_max, parameters={"low": 12, "high": 30})
    demand = np.random.default_rng(1).poisson(3, (3000, 1))
    orders = fastsim.replay(network, own, demand).path()["order"]
    assert orders.tolist() == naive.run(network, own, demand.tolist()).orders


@pytest.mark.parametrize(
    ("name", "on_hand", "holds_stock", "expected"),
    [
        ("proportional", 30, True, [5, 10, 15, 0]),
        ("proportional", 100, True, [10, 20, 30, 0]),
        ("proportional", 100, False, [20, 30, 40, 10]),
        ("priority", 25, True, [10, 15, 0, 0]),
        ("priority", 100, True, [10, 20, 30, 0]),
        ("priority", 100, False, [20, 30, 40, 10]),
        # They last 2, 1, 0.5 and 9 periods, and at their levels 3, 2, 1.25 and 4.
        ("fair-share", 10, True, [0, 0, 10, 0]),
        ("fair-share", 26, True, [0, 2, 24, 0]),
        ("fair-share", 45, True, [0, 15, 30, 0]),
        ("fair-share", 56, True, [6, 20, 30, 0]),
        ("fair-share", 100, True, [10, 20, 30, 0]),
        ("fair-share", 150, False, [10, 40, 100, 0]),
    ],
)
def test_the_rules_that_come_with_fastsim(name, on_hand, holds_stock, expected):
    points = [
        Stockpoint(k, mean, 1, 1, 0.9) for k, mean in zip("abcd", [10, 20, 40, 5], strict=True)
    ]
    network = Network(points, 2, depot_holds_stock=holds_stock)
    policy = Policy(500, [30, 40, 50, 20], [0.25] * 4).with_rules(ship=name)
    stock = {"name": ["(depot)", *"abcd"], "on_hand": [on_hand, 20, 20, 20, 45], "in_transit": 0}
    shipments = fastsim.allocate(network, policy, pd.DataFrame(stock)).shipments
    assert [*shipments.values()] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["proportional", "priority", "fair-share"])
@pytest.mark.parametrize("seed", [0, 1, 4, 5])
def test_they_leave_nothing_at_a_stockless_depot_and_pass_no_level_at_another(name, seed):
    network = random_tree(seed, stockpoints=9, depot_stock=seed > 1, lost_sales=seed % 2 == 1)
    policy = random_policy(network, seed).with_rules(ship=name)
    assert_as_the_reference(network, policy, seed, 60)
    result = fastsim.replay(network, policy, random_demand(network, seed, 200))
    if seed > 1:
        highest = result.path().groupby("name")["net_stock"].max()[network.names]
        assert (highest <= np.array(policy.levels) + 1e-9).all()
    else:
        assert not result.depots["on_hand"].any()
