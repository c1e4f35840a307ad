"""Depots, costs, lost sales and packs in network and policy files."""

import json
import re
from dataclasses import replace

import pytest
from support import CASES, EXAMPLES, single

import fastsim
from fastsim import Depot, InputError, Network, Policy, Stockpoint
from fastsim.cli.inputs import read_policy, take_network
from fastsim.cli.parser import build_parser

TREE_TEXT = (CASES / "tree.toml").read_text()
TREE_POLICY = json.loads((CASES / "tree-policy.json").read_text())
TREE = Network(
    [
        Stockpoint("a", 40, 30, 1, 0.95, supplier="dock"),
        Stockpoint("b", 15, 25, 0, 0.9, supplier="dock", holding_cost=2),
        Stockpoint("c", 25, 20, 2, supplier="north", shortage_cost=9),
        Stockpoint("web", 20, 30, 0, 0.98),
    ],
    3,
    4,
    depots=[
        Depot("north", 1, holds_stock=True, holding_cost=0.5),
        Depot("dock", 0, supplier="north"),
    ],
    shipping_period=2,
    depot_holds_stock=True,
    depot_holding_cost=0.25,
)
SETTINGS = {
    "depot_lead_time": {2: 0.25, 5: 0.75},
    "shipping_period": 1,
    "depot_holds_stock": True,
    "depot_holding_cost": 0,
    "lost_sales": True,
    "pack": 1,
    "order_multiple": 24,
}


def test_a_tree_and_a_shop():
    assert fastsim.load_network(CASES / "tree.toml") == TREE
    shop = fastsim.load_network(CASES / "shop.toml")
    assert (shop.lost_sales, shop.pack, shop.order_multiple) == (True, 6, 24)
    costs = [(point.target, point.shortage_cost) for point in shop.stockpoints]
    assert costs == [(0.95, 5), (0.9, 0), (None, 12)]


@pytest.mark.parametrize(
    "network",
    [
        TREE,
        replace(TREE, depots=[Depot("north", {1: 1 / 3, 4: 2 / 3}), Depot("dock", 0)]),
        single(holding_cost=0),
        single(holding_cost=1 / 3),
        single(target=None, shortage_cost=1e-7),
        *(replace(single(), **{key: value}) for key, value in SETTINGS.items()),
    ],
)
def test_whatever_is_new_comes_back_from_format_2(network, tmp_path):
    fastsim.save_network(network, path := tmp_path / "n.toml")
    assert path.read_text().startswith("format_version = 2\n")
    assert fastsim.load_network(path) == network


def test_what_is_not_new_is_written_as_the_release_wrote_it(tmp_path):
    stored = CASES / "format-1" / "study" / "network.toml"
    network = fastsim.load_network(stored, lost_sales=False, depot_holding_cost=1)
    fastsim.save_network(network, tmp_path / "n.toml")
    assert (tmp_path / "n.toml").read_text("utf-8") == stored.read_text("utf-8")


@pytest.mark.parametrize("source", ["stores.toml", "stores.csv"])
def test_settings_beside_a_file(stores, source):
    expected = replace(stores, **SETTINGS)
    assert fastsim.load_network(EXAMPLES / source, **SETTINGS) == expected
    given = "--depot-lead-time 2:0.25,5:75% --shipping-period 1 --depot-holds-stock "
    given += "--depot-holding-cost 0 --lost-sales --pack 1 --order-multiple 24"
    flags = build_parser().parse_args(["plan", str(EXAMPLES / source), *given.split()])
    assert take_network(vars(flags)) == expected


def test_a_flag_switches_off_what_the_file_says():
    given = ["plan", str(CASES / "shop.toml"), "--no-lost-sales", "--no-depot-holds-stock"]
    network = take_network(vars(build_parser().parse_args(given)))
    assert (network.lost_sales, network.depot_holds_stock, network.pack) == (False, False, 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"north"\nshortage', '"nort"\nshortage', "'c': unknown supplier 'nort'.*mean 'north'"),
        ('"north"\nshortage', '"web"\nshortage', "'c': its supplier 'web' is a stockpoint"),
        ("holding_cost = 0.5", 'supplier = "dock"', "form a cycle.*'dock', 'north'"),
        ('supplier = "dock"', "", "no location names 'dock' as its supplier"),
        ("shortage_cost = 9", "", "stockpoint 'c': target is missing; give a target or a short"),
        ("shortage_cost = 9", "shortage_cost = -9", "'c': shortage_cost must be at least 0"),
        ("shortage_cost", "shortage", "'c': unknown key 'shortage'; did you mean 'shortage_cost'"),
        ("\nholds_stock", "\nhold_stock", "depot 'north': unknown key.*did you mean 'holds_stock'"),
        ("\nholds_stock = true", '\nholds_stock = "no"', "'north': holds_stock must be true or"),
        ("depot_holds_stock", "holds_stock", "did you mean 'depot_holds_stock'"),
        ("[[depot]]", "[[depots]]", "did you mean 'depot'"),
        ('name = "dock"', "", "depot 2: name is missing"),
        ('name = "dock"', 'name = "web"', "duplicate names: 'web'"),
        ('"north"\nlead_time = 1', '"north"', "depot 'north': lead_time is missing"),
        ("holding_cost = 0.5", "pack = 6", r"'north': pack belongs at the top.*\[\[depot"),
        ("holding_cost = 0.5", "mean = 6", r"depot 'north': mean belongs to a \[\[stockpoint"),
        ("target = 0.98", "holds_stock = true", r"'web': holds_stock belongs to a \[\[depot"),
        ("shipping_period = 2", "shipping_period = 3", "must divide the review period of 4"),
        ("shipping_period = 2", "pack = 4\norder_multiple = 6", "a multiple of the pack of 4"),
        ("shipping_period = 2", "lost_sale = true", "did you mean 'lost_sales'"),
    ],
)
def test_a_bad_tree_names_the_file_the_place_and_the_cause(write, old, new, message):
    assert old in TREE_TEXT
    path = write("bad.toml", TREE_TEXT.replace(old, new))
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{message}"):
        fastsim.load_network(path)


def test_a_depot_in_single_brackets(write):
    text = (CASES / "worked.toml").read_text() + "\n[depot]\nholds_stock = true"
    with pytest.raises(InputError, match=r"each depot starts with \[\[depot\]\]"):
        fastsim.load_network(write("n.toml", text))


def test_a_policy_for_a_tree_comes_back(tmp_path):
    depots = {"north": {"level": 440, "fraction": 0.75}, "dock": {"level": 205, "fraction": 0.7}}
    policy = Policy(880, [150, 50, 125, 75], [0.6, 0.4, 0.3, 0.25], depots=depots)
    assert read_policy(CASES / "tree-policy.json", TREE) == policy

    suppliers = {"a": "dock", "b": "dock", "c": "north", "dock": "north"}
    fastsim.save_policy(replace(policy, suppliers=suppliers), path := tmp_path / "p.json")
    assert json.loads(path.read_text())["format_version"] == 2
    assert (fastsim.load_policy(path), fastsim.load_policy(path).suppliers) == (policy, suppliers)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depots": ["north"]}, "depots must map names"),
        ({"depots": {"north": {"level": 1}}}, "depot 'north': fraction is missing"),
        ({"depots": {"north": {"levels": 1}}}, "did you mean 'level'"),
        ({"depots": {"north": {"level": 1, "fraction": 1}}}, "no level for the depot 'dock'"),
        ({"fractions": [0.6, 0.3, 0.3, 0.25]}, "customers of 'dock': fractions must sum to 1"),
        (
            {"names": TREE.names, "suppliers": {"a": "north"}},
            "another tree: it has 'a' supplied by 'north', not by 'dock'",
        ),
    ],
)
def test_a_bad_policy_for_a_tree(write, change, message):
    with pytest.raises(InputError, match=rf"p\.json: .*{message}"):
        read_policy(write("p.json", json.dumps(TREE_POLICY | change)), TREE)


def test_notes_in_a_policy_of_format_1_may_have_the_new_names(write):
    plain = json.loads((CASES / "worked-policy.json").read_text())
    noted = plain | {"depots": {"Venlo": "since May"}, "suppliers": ["Acme"]}
    expected = fastsim.load_policy(CASES / "worked-policy.json")
    assert fastsim.load_policy(write("p.json", json.dumps(noted))) == expected
