"""What a user is told of a rule that is refused, does not compile, or fails in a run."""

import random
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from rule_cases import MINE, NETWORK, POLICY, SHORT, costs
from rules import in_order, min_max
from support import CASES

import fastsim
from fastsim import InputError


def misspelt(depot, customers, p):
    return 400 - depot.positon


def lacks_a_parameter(depot, customers, p):
    wish = p.low
    return wish + p.size


def describe(value):
    return pd.Series(value)


def calls_what_does_not_compile(depot, customers, p):
    return describe(depot.position)


def writes_to_the_state(depot, customers, p):
    customers.position[0] = 0
    return 0.0


def may_return_nothing(depot, customers, p):
    if depot.position < 300:
        return 100.0


def adds_text(depot, customers, p):
    return depot.position + "1"


def returns_its_shipments(depot, customers, p, ship):
    return customers.mean


@pytest.mark.parametrize(
    ("rule", "cause", "line"),
    [
        (misspelt, "depot has no 'positon'; did you mean 'position'", "depot.positon"),
        (lacks_a_parameter, "p has no 'size'; choose from high, low", "wish + p.size"),
        (calls_what_does_not_compile, "Series", "pd.Series(value)"),
        (writes_to_the_state, "may write only to", "customers.position[0] = 0"),
        (may_return_nothing, "on every way through it", "def may_return_nothing"),
        (adds_text, "add(float64", 'depot.position + "1"'),
        (returns_its_shipments, "must fill `ship`", "def returns_its_shipments"),
    ],
)
def test_a_rule_that_does_not_compile_gets_its_own_line(rule, cause, line):
    step = "ship" if rule is returns_its_shipments else "order"
    with pytest.raises(InputError) as error:
        costs(replace(MINE, ship_rule=None).with_rules(**{step: rule}))
    told = str(error.value).splitlines()
    assert f"the {step} rule '{rule.__name__}' does not compile" in told[0] and cause in told[0]
    assert "test_rule_faults.py, line" in told[1] and line in told[2]
    assert len(told) == 3 and len(told[0]) < 250


def order_fails(depot, customers, p):
    if depot.period < 7:
        return 50.0
    if p.how == 0:
        raise ValueError("too late")
    if p.how == 1:
        return customers.position[2]
    if p.how == 2:
        return depot.memory[-65] + depot.due[1]
    if p.how == 3:
        return 1 / (depot.period - 7)
    if p.how == 4:
        return customers.mean[np.array([0, 10**12])].sum()
    if p.how == 5:
        return p.table[1, int(depot.position)]
    return (-1.0, np.nan, np.inf)[int(p.how) - 6]


def shipping_fails(depot, customers, p, ship):
    if depot.period == 9 and p.how < 3:
        ship[1] = (-2.0, np.nan, depot.on_hand + 0.001)[int(p.how)]
    elif depot.period == 9:
        ship[2] = 1


@pytest.mark.parametrize(
    ("rule", "how", "cause"),
    [
        (order_fails, 0, r"ValueError: too late.*\n.*line \d+\n +raise ValueError"),
        (order_fails, 1, r"IndexError: index 2 .*\n.*\n +return customers.position\[2\]"),
        (order_fails, 2, "IndexError: index -65"),
        (order_fails, 3, "ZeroDivisionError"),
        (order_fails, 4, "IndexError: index 1000000000000"),
        (order_fails, 5, "IndexError"),
        (order_fails, 6, "it returned -1,"),
        (order_fails, 7, "it returned nan"),
        (order_fails, 8, "it returned inf"),
        (shipping_fails, 0, "it ships -2 to 'b'"),
        (shipping_fails, 1, "it ships nan to 'b'"),
        (shipping_fails, 2, r"it ships [\d.]+ in all, but has only [\d.]+ on hand"),
        (shipping_fails, 3, r"IndexError: index 2 .*\n.*\n +ship\[2\] = 1"),
    ],
)
def test_a_fault_names_the_rule_the_period_and_the_location(rule, how, cause):
    step, period = ("order", 7) if rule is order_fails else ("ship", 9)
    policy = POLICY.with_rules(**{step: rule}, parameters={"how": how, "table": np.ones((2, 3))})
    where = rf"the {step} rule '{rule.__name__}' failed in period {period} at '\(depot\)': "
    with pytest.raises(InputError, match=where + cause):
        fastsim.simulate(NETWORK, policy, **SHORT)


def fails_at_times(depot, customers, p, ship):
    if depot.index == p.depot and customers.last_demand[0] > p.most:
        raise ValueError("too much")
    in_order(depot, customers, p, ship)


def test_a_fault_in_a_tree_is_the_same_on_any_number_of_threads():
    network = fastsim.load_network(CASES / "tree.toml")
    given = {"depot": len(network) + 1, "most": 5 * network.stockpoints[0].mean}
    policy = fastsim.load_policy(CASES / "tree-policy.json").with_rules(None, fails_at_times, given)
    told = set()
    for threads in (1, 3):
        with pytest.raises(InputError, match=f"at '{network.depots[0].name}': ValueError") as error:
            fastsim.simulate(network, policy, seed=1, threads=threads)
        told.add(str(error.value))
    assert len(told) == 1


def rebinds(depot, customers, p, ship):
    ship = customers.mean * 2  # noqa: F841


def recursive(depot, customers, p):
    return recursive(depot, customers, p)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"order": in_order}, r"must take the arguments \(depot, customers, p\)"),
        ({"ship": min_max}, r"must take the arguments \(depot, customers, p, ship\)"),
        ({"order": partial(min_max)}, "must be a plain function"),
        ({"order": recursive}, "is recursive"),
        ({"order": lambda depot, customers, p: np.random.rand()}, "draws random"),  # noqa: NPY002
        ({"order": lambda depot, customers, p: random.gauss(1, 1)}, "draws random"),
        ({"order": lambda depot, customers, p: depot.due.flat[99]}, "cannot be checked"),
        ({"ship": rebinds}, r"use ship\[:\]"),
        ({"ship": "fairshare"}, "did you mean 'fair-share'"),
        ({"order": "priority"}, "holds no code"),
        ({"parameters": {"a b": 1}}, "can follow `p.`"),
        ({"parameters": {"low": "high"}}, "must be a number or an array"),
        ({"parameters": {"low": [[1], [2, 3]]}}, "must be a number or an array"),
        ({"parameters": {"low": np.nan}}, "must be finite"),
        ({"parameters": [1, 2]}, "must map names"),
        ({"memory": -1}, "at least 0"),
    ],
)
def test_what_is_refused_at_once(given, cause):
    with pytest.raises(InputError, match=cause):
        POLICY.with_rules(**given)
