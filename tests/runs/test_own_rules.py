"""Own rules as a user meets them: mistakes, parameters, files, commands and studies."""

import json
import pickle
import random
from dataclasses import replace
from enum import IntEnum
from functools import partial

import numba
import numpy as np
import pandas as pd
import pytest
from rules import in_order, min_max
from support import CASES, ERRORS, base_stock, single, standard_error

import fastsim
from fastsim import FastsimWarning, InputError, Policy
from fastsim.engine import own_rules
from fastsim.studies.own_methods import source_hash

NETWORK = fastsim.load_network(CASES / "terms.toml")
POLICY = Policy(400, [95, 110], [0.45, 0.55])
MINE = POLICY.with_rules(min_max, in_order, {"low": 310, "high": 400})
SHORT = {"replications": 32, "periods": 200, "warmup": 50, "seed": 1}
STOCK = pd.DataFrame({"name": ["(depot)", "a", "b"], "on_hand": [50, 80, 70], "in_transit": 0})
SOURCE = """
def min_max(depot, customers, p):
    return p.high - depot.position if depot.position <= p.low else 0.0

def mine(network):
    import fastsim
    policy = fastsim.plan(network, "linear")
    bounds = {"low": policy.order_up_to - 40, "high": policy.order_up_to + 40}
    return policy.with_rules(min_max, "priority", bounds)
"""
THRESHOLD = 300


def costs(*policies):
    return fastsim.evaluate(NETWORK, policies, **SHORT)["cost"]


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
    assert "test_own_rules.py, line" in told[1] and line in told[2]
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


def test_a_file_holds_names_and_runs_nothing(tmp_path, write, cli):
    ran, path = tmp_path / "ran", tmp_path / "policy.json"
    code = write("rules.py", f"{SOURCE}\nopen({str(ran)!r}, 'w').close()")
    fastsim.save_policy(MINE.with_rules(ship="priority", memory=3), path)
    saved = json.loads(path.read_text())
    assert (saved["format_version"], saved["ship_rule"]) == (3, "priority")
    assert saved["order_rule"].startswith("min_max@") and "depot.position" not in path.read_text()

    assert fastsim.load_policy(path) == MINE.with_rules(ship="priority", memory=3)
    command = (
        "replay",
        CASES / "terms.toml",
        "--policy",
        path,
        "--demand",
        CASES / "terms-demand.csv",
    )
    refused = cli(*command)
    assert refused.status == 2 and "policy.json" in refused.err and "--rules" in refused.err
    assert not ran.exists()

    played = cli(*command, "--rules", code, "--json")
    expected = fastsim.replay(NETWORK, MINE, CASES / "terms-demand.csv").system["cost"]
    assert played.json["system"]["cost"]["estimate"] == pytest.approx(expected)
    assert played.json["policy"]["order_rule"] == saved["order_rule"]
    assert "source" not in played.err

    changed = write("changed.py", SOURCE.replace("<=", "<"))
    assert "has changed since" in cli(*command, "--rules", changed).err
    assert "not among the rules" in cli(*command, "--rules", write("none.py", "x = 1")).err
    assert "bad.py: line 2: NameError" in cli(*command, "--rules", write("bad.py", "\nx")).err
    assert "typo.py: line 1:" in cli(*command, "--rules", write("typo.py", "def (")).err


def test_an_own_rule_never_passes_for_ours_of_that_name(tmp_path):
    def priority(depot, customers, p, ship):
        pass

    fastsim.save_policy(POLICY.with_rules(ship=priority), tmp_path / "p.json")
    with pytest.raises(InputError, match="holds no code"):
        costs(fastsim.load_policy(tmp_path / "p.json"))


def test_an_older_file_may_have_notes_called_parameters(write):
    fields = {"format_version": 1, **POLICY.to_dict(), "parameters": "by hand"}
    with pytest.warns(FastsimWarning, match="not used: 'parameters'"):
        assert fastsim.load_policy(write("p.json", json.dumps(fields))) == POLICY


@pytest.mark.long
@pytest.mark.parametrize("command", ["simulate", "compare", "calibrate", "tradeoff", "allocate"])
def test_every_command_takes_rules(command, cli, tmp_path):
    policy = POLICY.with_rules(ship=in_order)
    fastsim.save_policy(policy, path := tmp_path / "p.json")
    STOCK.to_csv(tmp_path / "stock.csv", index=False)
    run = ["--replications", 32, "--periods", 200]
    more = {
        "simulate": [*run, "--report", tmp_path / "r.html"],
        "compare": [*run, "--method", "linear"],
        "calibrate": ["--no-simulation"],
        "tradeoff": [*run, "--points", 3],
        "allocate": ["--stock", tmp_path / "stock.csv"],
    }[command]
    code = CASES.parent / "rules.py"
    ran = cli(command, CASES / "terms.toml", "--policy", path, "--rules", code, *more, "--json")
    assert ran.status == 0 and str(policy.ship_rule) in ran.out


def test_calibrate_sets_the_levels_of_a_shipping_rule(stores):
    network = replace(stores, stockpoints=stores.stockpoints[:3], depot_holds_stock=True)
    policy = fastsim.calibrate(network, fastsim.plan(network, "linear").with_rules(ship="priority"))
    table = fastsim.simulate(network, policy, seed=5, replications=256).table
    assert policy.ship_rule.name == "priority"
    assert table["fill_rate"].to_numpy() == pytest.approx(table["target"].to_numpy(), abs=0.002)
    with pytest.raises(InputError, match="reads no level"):
        fastsim.calibrate(NETWORK, MINE)
    with pytest.raises(InputError, match="'shipping_fails' reads no level"):
        fastsim.calibrate(NETWORK, POLICY.with_rules(ship=shipping_fails))


def test_allocate_runs_rules():
    today = fastsim.allocate(NETWORK, MINE, STOCK)
    assert (today.order, today.shipments) == (200, {"a": 15, "b": 35})
    assert "min_max" in str(today) and today.table["rationed"].tolist() == [False, False, True]


def replaces_sales(depot, customers, p):
    return customers.last_demand.sum() + depot.period + depot.due[1]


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
        fastsim.allocate(NETWORK, POLICY.with_rules(order_fails), STOCK, **given)


def test_a_study_of_own_methods_and_its_orders(cli, write, tmp_path):
    items = "item,name,mean,sd,lead_time,target\ntea,a,30,9,1,0.9\ntea,b,20,9,2,0.9\n"
    write("items.csv", items)
    run = '[run]\nreplications = 32\nperiods = 200\nseed = 1\nmethod = ["linear", "mine"]'
    study = write("s.toml", f'items = "items.csv"\ndepot_lead_time = 2\n{run}')
    code, out = write("code.py", SOURCE), tmp_path / "out"
    assert "unknown method 'mine'" in cli("study", study, "--out", out).err
    assert cli("study", study, "--out", out, "--rules", code, "--json").json["format_version"] == 3
    rows = fastsim.load_study(out).scenarios.set_index("method")
    assert rows["status"].tolist() == ["ok", "ok"] and rows["ship_rule"]["mine"] == "priority"
    assert cli("study", out / "study.toml", "--out", out, "--rules", code).status == 0
    other = write("other.py", SOURCE.replace("<=", "<"))
    assert "other source" in cli("study", study, "--out", out, "--rules", other).err

    STOCK.assign(item="tea", on_hand=10).to_csv(stock := tmp_path / "stock.csv", index=False)
    command = "allocate", out, "--stock", stock, "--method", "mine", "--json"
    assert "--rules" in cli(*command).json["failures"][0]["reason"]
    order = cli(*command, "--rules", code).json["items"][0]["order"]
    assert order == pytest.approx(rows["order_up_to"]["mine"] + 40 - 30)


def test_a_method_that_fails_fails_its_scenario(write, tmp_path):
    study = write(
        "s.toml", f'network = "{CASES.as_posix()}/terms.toml"\n[run]\nmethod = "fine"\nperiods = 50'
    )
    methods = {
        "fine": lambda _: POLICY,
        "raises": lambda _: 1 / 0,
        "silent": partial(print, end=""),
    }
    for _ in range(2):
        reasons = fastsim.study(study, tmp_path / "out", methods=methods).scenarios["reason"]
    assert pd.isna(reasons[0])
    assert "raised ZeroDivisionError" in reasons[1] and "must return a Policy" in reasons[2]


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


def test_a_method_s_hash_has_its_settings_but_not_its_log():
    log, settings = [], {"high": 1}

    def method(network):
        log.append(network)
        return {}.update(settings)

    first = source_hash(method)
    method(None)
    assert source_hash(method) == first
    settings["high"] = 2
    assert source_hash(method) != first


def test_a_lambda_is_found_again_under_its_name_in_the_file(tmp_path):
    steady = {"steady": lambda depot, customers, p: p.flat + p.period}
    policy = POLICY.with_rules(steady["steady"], parameters={"flat": 150, "period": 0})
    fastsim.save_policy(policy, tmp_path / "p.json")
    assert (
        fastsim.allocate(
            NETWORK, fastsim.load_policy(tmp_path / "p.json", rules=steady), STOCK
        ).order
        == 150
    )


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
