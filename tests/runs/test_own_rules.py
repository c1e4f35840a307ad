"""Own rules in runs, in calibration and in today's order, with their parameters and globals."""

import pickle
from dataclasses import replace
from enum import IntEnum

import numba
import numpy as np
import pandas as pd
import pytest
from rule_cases import MINE, NETWORK, POLICY, SHORT, STOCK, costs
from rules import min_max
from support import ERRORS, base_stock, single, standard_error

import fastsim
from fastsim import InputError
from fastsim.engine import own_rules

THRESHOLD = 300


def test_new_parameters_compile_nothing():
    first, compiled = costs(MINE), len(own_rules._compiled)
    later = costs(*(MINE.with_rules(parameters={"low": low}) for low in (310.0, 250.5, True)))
    assert len(own_rules._compiled) == compiled
    assert (later[0] == first).all() and later[1].mean() != first.mean()


def with_a_network(depot, customers, p):
    inputs = np.array([depot.position, depot.due[p.ahead]])
    return (np.maximum(p.weights @ inputs + p.bias, 0) * p.out).sum()


def test_arrays_and_whole_numbers_as_parameters():
    given = {"weights": [[-1, 0], [0, 0.0]], "bias": [400, 1], "out": [1, 0], "ahead": 1}
    ours, own = costs(POLICY, POLICY.with_rules(with_a_network, parameters=given))
    assert own == pytest.approx(ours)


@numba.njit
def room(position):
    return max(THRESHOLD - position, 0.0)


def up_to_a_global(depot, customers, p, more=100):
    return room(depot.position - more)


def test_globals_are_read_when_the_rule_is_given(monkeypatch):
    first = POLICY.with_rules(up_to_a_global)
    monkeypatch.setitem(globals(), "THRESHOLD", 250)
    second = POLICY.with_rules(up_to_a_global)
    assert first != second and first.order_rule.name == second.order_rule.name
    found = costs(POLICY, first, second)
    assert found[1] == pytest.approx(found[0]) and found[2].mean() != found[1].mean()


def test_a_policy_with_rules_can_be_pickled():
    copy = pickle.loads(pickle.dumps(MINE))
    assert copy == MINE and hash(copy) == hash(MINE)
    assert (costs(copy) == costs(MINE)).all()


def test_the_same_bits_on_any_number_of_threads():
    one, three = (fastsim.simulate(NETWORK, MINE, seed=1, periods=2000, threads=n) for n in (1, 3))
    assert one.to_dict() == three.to_dict()
    assert one.system["imbalance"] == one.system["imbalance_high"] == 0


def test_a_comparison_tells_rules_apart_and_a_rule_from_itself():
    other = MINE.with_rules(parameters={"low": 250})
    found = fastsim.compare(NETWORK, [MINE, MINE, other], **SHORT).system
    assert found["policy"].tolist() == [f"min_max and in_order ({k})" for k in (2, 3)]
    assert found["cost_low"][0] == found["cost_high"][0] == 0
    assert found["fill_rate_high"][1] < 0


def test_stock_that_a_rule_keeps_at_a_stockless_depot_is_counted():
    network = replace(NETWORK, depot_holds_stock=False)
    keeping, holding = (
        fastsim.simulate(n, MINE, **SHORT | {"warmup": 400}) for n in (network, NETWORK)
    )
    assert keeping.depots["on_hand_low"][0] > 0
    assert keeping.system["cost"] == pytest.approx(holding.system["cost"], rel=0.05)


def halves(depot, customers, p, ship):
    ship[:] = depot.on_hand / 2


def test_calibrate_sets_the_levels_of_a_shipping_rule(stores):
    network = replace(stores, stockpoints=stores.stockpoints[:3], depot_holds_stock=True)
    policy = fastsim.calibrate(network, fastsim.plan(network, "linear").with_rules(ship="priority"))
    table = fastsim.simulate(network, policy, seed=5, replications=256).table
    assert policy.ship_rule.name == "priority"
    assert table["fill_rate"].to_numpy() == pytest.approx(table["target"].to_numpy(), abs=0.002)
    with pytest.raises(InputError, match="reads no level"):
        fastsim.calibrate(NETWORK, MINE)
    with pytest.raises(InputError, match="'halves' reads no level"):
        fastsim.calibrate(NETWORK, POLICY.with_rules(ship=halves))


def test_allocate_runs_rules():
    today = fastsim.allocate(NETWORK, MINE, STOCK)
    assert (today.order, today.shipments) == (200, {"a": 15, "b": 35})
    assert "min_max" in str(today) and today.table["rationed"].tolist() == [False, False, True]


def replaces_sales(depot, customers, p):
    return customers.last_demand.sum() + depot.period + depot.due[1]


def remembers(depot, customers, p):
    return depot.memory[0]


def test_allocate_refuses_a_rule_that_needs_state_which_it_was_not_given():
    policy, sales = POLICY.with_rules(replaces_sales), pd.DataFrame({"a": [9, 90], "b": [7, 70]})
    given = {"history": sales, "period": 6}
    assert fastsim.allocate(NETWORK, policy, STOCK, **given).order == 175
    for stock, keywords, field in (
        (STOCK.assign(in_transit=5), given, "due"),
        (STOCK, {"period": 6}, "last_demand"),
        (STOCK, {"history": sales}, "period"),
    ):
        with pytest.raises(InputError, match=f"'replaces_sales' reads `{field}`"):
            fastsim.allocate(NETWORK, policy, stock, **keywords)
    with pytest.raises(InputError, match="reads `memory`"):
        fastsim.allocate(NETWORK, POLICY.with_rules(remembers), STOCK, **given)


def test_rules_that_differ_only_in_what_they_call_share_no_code():
    def make(first, second, third):
        return lambda depot, customers, p: first(1.0) + second(2.0) + third(3.0)

    def same(x):
        return x

    def twice(x):
        return 2 * x

    one, other = (POLICY.with_rules(make(same, f, twice)).order_rule for f in (same, twice))
    assert one != other and one.code_hash != other.code_hash
    one, other = (numba.vectorize(lambda x, k=k: x + k) for k in (1, 2))
    rules = [POLICY.with_rules(make(f, f, f)).order_rule for f in (one, other)]
    assert rules[0].code_hash != rules[1].code_hash


def constant(depot, customers, p):
    return p.size


@pytest.mark.parametrize("size", [9.5, 10.35])
def test_a_rule_without_a_long_run_gets_a_warning(size):
    network = fastsim.Network([fastsim.Stockpoint("shop", 10, 5, 1, shortage_cost=9)], 1)
    policy = base_stock(40).with_rules(constant, parameters={"size": size})
    assert "grow for ever" in fastsim.simulate(network, policy, periods=1000, seed=1).warnings[-1]


def test_an_own_reorder_point_costs_what_ours_does_though_demand_is_steady():
    network = fastsim.Network([fastsim.Stockpoint("shop", 10, 1, 1, 0.9)], 1, order_cost=500)
    ours = replace(base_stock(3012), reorder_point=15)
    own = base_stock(3012).with_rules(min_max, parameters={"low": 15, "high": 3012})
    found = fastsim.compare(network, [ours, own], replications=256, periods=1000, seed=1).system
    assert abs(found["cost"][0]) < ERRORS * standard_error(found, "cost")[0]


def test_a_rule_may_name_an_enum():
    class Day(IntEnum):
        QUIET, BUSY = range(2)

    def by_day(depot, customers, p):
        return 9.0 if depot.period % 2 == Day.BUSY else 11.0

    path = fastsim.replay(single(), base_stock(0).with_rules(by_day), [[10]] * 4).path()
    assert path["order"].tolist() == [11, 9, 11, 9]
