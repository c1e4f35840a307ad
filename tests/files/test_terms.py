"""Ordering terms in files, tables, flags and studies."""

import json

import pandas as pd
import pytest
from support import CASES, EXAMPLES

import fastsim
from fastsim import FastsimWarning

TERMS = {"order_cost": 150, "minimum_order": 150, "maximum_order": 200}
TABLE = "name,mean,sd,lead_time,target,Order cost,Minimum order\na,30,9,1,0.9,50,80\n"
TABLE += "b,20,9,2,0.9,50,{}\n"


def test_terms_as_flags_reach_the_plan_its_table_and_its_order(cli, tmp_path):
    flags = [word for key, value in TERMS.items() for word in ("--" + key.replace("_", "-"), value)]
    network, saved = CASES / "worked.toml", [tmp_path / "p.json", tmp_path / "p.csv"]
    flags[-1] = 2000
    plan = cli("plan", network, *flags, "--out", saved[0], "--out", saved[1], "--json").json
    assert plan["format_version"] == 3 and plan["network"]["order_cost"] == 150
    assert plan["depots"][0]["cost"]["estimate"] > 0
    table = pd.read_csv(saved[1])
    assert table["reorder_point"][0] == pytest.approx(plan["policy"]["reorder_point"])
    assert (table["maximum_order"] == 2000).all()
    told = cli("simulate", network, "--policy", saved[0], "--replications", 16).err
    assert "planned for order_cost 150, but the network has 0" in told


def test_files_without_terms_keep_their_format(cli, tmp_path):
    saved = [tmp_path / "p.json", tmp_path / "p.csv"]
    command = "plan", EXAMPLES / "regions.toml", "--method", "linear", "--no-simulation", "--json"
    ran = cli(*command, "--out", saved[0], "--out", saved[1])
    assert ran.json["format_version"] == json.loads(saved[0].read_text())["format_version"] == 2
    for text in (ran.out, *(path.read_text() for path in saved)):
        assert not any(key in text for key in (*TERMS, "reorder_point", "_rule", "memory"))


def test_terms_in_a_table(write):
    network = fastsim.load_network(write("n.csv", TABLE.format(80)), depot_lead_time=1)
    assert (network.order_cost, network.minimum_order) == (50, 80)


def test_a_minimum_for_each_store_is_no_term_even_in_a_tree(write):
    tree = pd.read_csv(write("n.csv", TABLE.format(12))).assign(supplier="hub")
    tree.loc[2, ["name", "lead_time"]] = "hub", 1
    with pytest.warns(FastsimWarning, match="'Minimum order': minimum_order must be the same"):
        assert fastsim.load_network(tree, depot_lead_time=1).minimum_order is None
    with pytest.warns(FastsimWarning, match="only the central depot has order_cost"):
        assert not fastsim.load_network(tree.assign(**{"Order cost": [5, None, None]})).order_cost


def test_terms_as_factors(write, tmp_path):
    write("n.csv", "name,mean,lead_time,shortage_cost,distribution\nshop,5,2,14,poisson\n")
    top = 'network = "n.csv"\ndepot_lead_time = 0\nlost_sales = true\npack = 1\n'
    factors = "[factors]\norder_cost = [0, 5]\ncap_orders = [false, true]\n[run]\nreplications = 64"
    rows = fastsim.study(write("s.toml", top + factors), tmp_path / "out").scenarios
    assert rows["reorder_point"].notna().tolist() == [False, False, True, True]
    assert rows["order_cap"].notna().tolist() == rows["cap_orders"].tolist() == [False, True] * 2
    assert rows["cost"][2:].tolist() == pytest.approx([11.62, 11.5], rel=0.005)
