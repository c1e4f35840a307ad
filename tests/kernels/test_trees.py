"""Trees, depot stock, costs, lost sales and packs, against the reference simulator."""

import itertools
import random
from dataclasses import replace

import naive
import numpy as np
import pytest
from generated import random_demand, random_policy, random_tree
from reference import assert_same_measures, assert_same_path, by_name
from support import ERRORS, slow_but, standard_error

import fastsim

long = pytest.mark.long

# Lost sales, pack, order multiple and smoothing.
RULES = [
    {"lost_sales": lost, "pack": pack, "order_multiple": multiple, "smoothing": smoothing}
    for lost, pack, multiple, smoothing in itertools.product(
        [False, True], [None, 1, 6], [None, 48], [0, 0.2]
    )
]
MAIN_RULES = [rules for rules in RULES if rules["pack"] != 1 and not rules["order_multiple"]]


def named(rules):
    return "-".join(f"{key}={value}" for key, value in rules.items() if value) or "plain"


each_rule = pytest.mark.parametrize("rules", RULES, ids=named)
each_main_rule = pytest.mark.parametrize("rules", MAIN_RULES, ids=named)


def generated(seed, smoothing=0, **switches):
    network = random_tree(seed, **switches)
    return network, random_policy(network, seed, smoothing)


def assert_agrees(network, policy, seed, periods=75, warmup=None):
    """On demand with zeros, and by default after a warm-up of any length."""
    rng = np.random.default_rng(seed)
    demand = random_demand(network, seed, periods) * (rng.random((periods, len(network))) < 0.9)
    warmup = int(rng.integers(periods // 2)) if warmup is None else warmup
    expected = naive.run(network, policy, demand.tolist(), warmup, random.Random(seed))
    assert not expected.ties
    result = fastsim.replay(network, policy, demand, warmup=warmup)
    assert_same_path(result, expected)
    assert_same_measures(result, expected)


@each_rule
def test_a_small_tree(rules):
    seed = RULES.index(rules)
    assert_agrees(*generated(seed, stockpoints=7, costs=True, **rules), seed)


@long
@pytest.mark.parametrize("rules", slow_but(RULES, *range(0, len(RULES), 5)), ids=named)
def test_every_combination_of_keys(rules):
    shapes = itertools.product([2, 3, 4], [False, True, None], [False, True], [1, 4])
    for seed, (echelons, stock, costs, review) in enumerate(shapes, 100 * RULES.index(rules)):
        keys = {"echelons": echelons, "depot_stock": stock, "costs": costs, "review_period": review}
        assert_agrees(*generated(seed, stockpoints=1 + seed % 11, **keys, **rules), seed)


SHAPES = {
    "any": ({}, 100),
    "no lead times": ({"stockpoints": 9, "longest": 0, "echelons": 4}, 70),
    "long lead times": ({"stockpoints": 6, "longest": 70}, 400),
    "long review period": ({"stockpoints": 6, "review_period": 36}, 250),
    "deep": ({"stockpoints": 12, "echelons": 12, "longest": 2}, 100),
    "chain": ({"stockpoints": 1, "echelons": 5}, 100),
    "one wide depot": ({"stockpoints": 150, "echelons": 2}, 70),
    "wide tree": ({"stockpoints": 300, "echelons": 4}, 70),
}


@pytest.mark.parametrize("rules", slow_but(MAIN_RULES, 0, len(MAIN_RULES) - 1), ids=named)
@pytest.mark.parametrize(
    "shape",  # the reference simulator is slow on wide networks
    [pytest.param(name, marks=pytest.mark.slow if "wide" in name else long) for name in SHAPES],
)
def test_shapes(shape, rules):
    keys, periods = SHAPES[shape]
    for seed in 3 * RULES.index(rules) + np.arange(3):
        assert_agrees(*generated(seed, costs=True, **keys, **rules), int(seed), periods)


@long
def test_a_wide_tree():
    rules = {"lost_sales": True, "pack": 6}
    assert_agrees(*generated(1, stockpoints=150, echelons=3, costs=True, **rules), 1, 40)


@pytest.mark.parametrize("warmup", [0, 1, 5, 31, 33, 66])
def test_a_warmup_that_ends_between_two_shipments(warmup):
    network, policy = generated(3, stockpoints=5, echelons=4, review_period=6)
    assert_agrees(replace(network, shipping_period=3), policy, 3, periods=70, warmup=warmup)


@long
@each_rule
def test_policies_that_nobody_would_choose(rules):
    """Levels and reserves are far off, also below zero, and some fractions are zero."""
    for seed in range(10 * RULES.index(rules), 10 * RULES.index(rules) + 6):
        network, policy = generated(seed, stockpoints=6, costs=True, **rules)
        rng, places = np.random.default_rng(seed), [*network.stockpoints, *network.depots]
        suppliers = np.array([str(place.supplier) for place in places])
        siblings = suppliers[:, None] == suppliers
        eldest = siblings.argmax(axis=1) == np.arange(len(places))
        weights = rng.exponential(size=len(places)) * (eldest | (rng.random(len(places)) < 0.6))
        fractions = weights / (siblings @ weights)
        depots = {
            depot.name: {
                "level": policy.depots[depot.name]["level"] * rng.uniform(-0.5, 2),
                "fraction": fraction,
            }
            for depot, fraction in zip(network.depots, fractions[6:], strict=True)
        }
        wild = replace(
            policy,
            order_up_to=policy.order_up_to * rng.uniform(-0.2, 2),
            levels=policy.levels * rng.uniform(-1, 3, 6),
            fractions=fractions[:6],
            depots=depots,
        )
        assert_agrees(network, wild, seed)


def nearly_fixed(lead_time, rng):
    """A chance of 1e-12 is never drawn, but the lead time is random, and may set the moments."""
    other = int(rng.choice([time for time in range(9) if time != lead_time]))
    return {lead_time: 1 - 1e-12, other: 1e-12} if rng.random() < 0.7 else lead_time


@each_main_rule
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=long) for seed in range(1, 8))])
def test_random_lead_times_with_one_likely_outcome(seed, rules):
    seed = 100 * seed + RULES.index(rules)
    network, policy = generated(seed, stockpoints=5, **rules)
    rng = np.random.default_rng(seed)
    places = {
        key: [replace(p, lead_time=nearly_fixed(p.lead_time, rng)) for p in getattr(network, key)]
        for key in ("stockpoints", "depots")
    }
    lead_time = nearly_fixed(network.depot_lead_time, rng)
    assert_agrees(replace(network, depot_lead_time=lead_time, **places), policy, seed)


@each_main_rule
def test_simulate_runs_the_same_rules_as_replay(rules):
    network, policy = generated(5, stockpoints=6, echelons=3, costs=True, **rules)
    result = fastsim.simulate(network, policy, replications=1, periods=70, warmup=37, seed=5)
    demand = by_name(result.path(), "demand")[network.names].to_numpy()
    assert_same_measures(result, naive.run(network, policy, demand.tolist(), warmup=37))


@each_main_rule
def test_stock_is_conserved(rules):
    seed = RULES.index(rules)
    network, policy = generated(seed, stockpoints=12, echelons=4, random_lead_times=True, **rules)
    path = fastsim.simulate(network, policy, replications=1, periods=200, seed=seed).path()
    shipped, arrived, stock = (by_name(path, c) for c in ("shipped", "arrived", "net_stock"))
    left = by_name(path, "served" if network.lost_sales else "demand").fillna(0)
    lead_times = {"(depot)": network.depot_lead_time}
    for place in (*network.stockpoints, *network.depots):
        left[place.supplier or "(depot)"] += shipped[place.name]
        lead_times[place.name] = place.lead_time
    np.testing.assert_allclose(stock.diff()[1:], (arrived - left)[1:], atol=1e-7)
    assert (shipped >= 0).all(axis=None)
    assert (stock.drop(columns=[] if network.lost_sales else network.names) > -1e-7).all(axis=None)

    for name, lead_time in lead_times.items():
        times = [lead_time] if isinstance(lead_time, int) else list(lead_time)
        sent, received = shipped[name].cumsum(), arrived[name].cumsum()
        assert (received <= sent.shift(min(times), fill_value=0) + 1e-6).all()
        assert (received >= sent.shift(max(times), fill_value=0) - 1e-6).all()
        # Shipments arrive whole and in order.
        assert abs(received.to_numpy()[:, None] - np.append(sent, 0)).min(axis=1).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "review_period", "shipping_period", "smoothing", "rules"),
    [
        (1, 1, None, 0, {}),
        (2, 3, None, 0.1, {}),
        (3, 4, 2, 0, {"depot_stock": False}),
        (4, 2, 2, 0, {"lost_sales": True, "pack": 6, "order_multiple": 24}),
    ],
)
def test_random_lead_times_to_depots(seed, review_period, shipping_period, smoothing, rules):
    keys = {"stockpoints": 4, "echelons": 4, "longest": 3, "review_period": review_period}
    network = random_tree(seed, costs=True, random_lead_times=True, **keys, **rules)
    network = replace(
        network,
        depot_lead_time={1: 0.5, 2: 0.3, 9: 0.2},
        depots=[replace(depot, lead_time={0: 0.6, 5: 0.4}) for depot in network.depots],
        shipping_period=shipping_period,
    )
    policy = random_policy(network, seed, smoothing)
    result = fastsim.simulate(network, policy, periods=300, warmup=60, seed=seed)
    rng = random.Random(seed)
    runs = [
        naive.run(network, policy, random_demand(network, run, 360).tolist(), 60, rng)
        for run in range(200)
    ]
    for table, first in ((result.table, 0), (result.depots, len(network))):
        for measure in {"fill_rate", "imbalance", "on_hand", "backorders", "cost"} & set(table):
            places = range(first, first + len(table))
            values = np.array([[r.measures(j)[measure] for j in places] for r in runs])
            error = np.hypot(
                values.std(0, ddof=1) / len(runs) ** 0.5, standard_error(table, measure)
            )
            gap = abs(table[measure] - values.mean(0))
            assert (gap.isna() == np.isnan(values[0])).all()
            assert not (gap > ERRORS * error.fillna(0) + 1e-9).any(), measure
