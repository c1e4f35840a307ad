"""Depots, costs, lost sales and packs in studies."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from support import CASES, EXAMPLES

import fastsim
from fastsim import FastsimWarning, InputError
from fastsim.studies.design import load_design
from fastsim.studies.factors import vary

TREE, SHOP = (fastsim.load_network(CASES / f"{name}.toml") for name in ("tree", "shop"))
RUN = {"replications": 32, "periods": 200, "seed": 1}
ITEMS = """item,name,supplier,lead_time,holds_stock,mean,sd,target,pack
tea,hub,,"2: 0.75, 4: 0.25",yes,,,,
tea,Süd,hub,1,no,,,,
tea,a,Süd,1,,40,30,0.9,
tea,b,hub,2,,10,5,0.9,
rum,hub,,3,no,,,,6
rum,a,hub,1,,40,30,0.9,6
gin,hub,,3,no,,,,
gin,a,hbu,1,,40,30,0.9,
"""


def study_file(write, top, factors=""):
    run = "".join(f"{key} = {value}\n" for key, value in RUN.items())
    return write("s.toml", f"{top}\n[factors]\n{factors}\n[run]\nmethod = 'linear'\n{run}")


@pytest.mark.parametrize("network", [TREE, SHOP])
def test_what_is_not_varied_is_kept(network):
    assert vary(network, {"method": "linear"}) == network


def test_each_factor_reaches_its_key():
    settings = {"shipping_period": 1, "depot_holds_stock": False, "depot_holding_cost": 0.1}
    settings |= {"lost_sales": True, "pack": 2, "order_multiple": 10}
    assert vary(TREE, settings) == replace(TREE, **settings)
    varied = vary(
        TREE, {"holds_stock": True, "holding_cost": 3, "shortage_cost": 7, "target": None}
    )
    assert [(d.holds_stock, d.holding_cost) for d in varied.depots] == [(True, 0.5), (True, 1)]
    assert {(p.holding_cost, p.shortage_cost, p.target) for p in varied.stockpoints} == {
        (3, 7, None)
    }


def test_the_tree_follows_the_number_of_stockpoints():
    more = vary(TREE, {"stockpoints": 7})
    assert more.depots == TREE.depots
    assert more.stockpoints[6] == replace(TREE.stockpoints[2], name="c #2")
    backwards = replace(TREE, stockpoints=TREE.stockpoints[::-1])
    kept = [vary(backwards, {"stockpoints": count}).depots for count in (1, 2, 3)]
    assert kept == [(), TREE.depots[:1], TREE.depots]


def test_a_scenario_of_a_tree_is_the_same_as_simulate(write, tmp_path):
    factors = "depot_holding_cost = [0.25, 0.1]\npack = ['none', 4]"
    file = study_file(write, f"network = '{CASES / 'tree.toml'}'", factors)
    study = fastsim.study(file, tmp_path / "out")
    expected = fastsim.simulate(replace(TREE, depot_holding_cost=0.1, pack=4), "linear", **RUN)
    points, depots = (t.query("scenario == 3").reset_index() for t in (study.table, study.depots))
    pd.testing.assert_frame_equal(depots[expected.depots.columns], expected.depots)
    assert points["cost"].tolist() == expected.table["cost"].tolist()
    assert points["supplier"].tolist() == ["dock", "dock", "north", "(depot)"]
    assert points["target"].isna().tolist() == [False, False, True, False]

    scenario = study.scenarios.iloc[3]
    assert scenario["cost"] == pytest.approx(points["cost"].sum() + depots["cost"].sum())
    assert scenario["depot_on_hand"] == pytest.approx(scenario["on_hand"] - points["on_hand"].sum())
    assert scenario["worst_shortfall"] == (points["target"] - points["fill_rate"]).max()
    assert study.scenarios["pack"].fillna(0).tolist() == [0, 4, 0, 4]

    rows = pd.read_csv(tmp_path / "out" / "policies.csv").query("scenario == 3").set_index("name")
    assert rows.index.tolist() == [*TREE.names, "(depot)", "north", "dock"]
    for name, entry in expected.policy.depots.items():
        assert rows.loc[name, ["level", "fraction"]].to_dict() == pytest.approx(entry)
    assert rows["lead_time"].tolist() == [1, 0, 2, 0, 3, 1, 0]
    assert rows["fill_rate"].isna().tolist() == [False] * 4 + [True] * 3

    again = fastsim.study(tmp_path / "out" / "study.toml", tmp_path / "out")
    assert again.to_dict() == study.to_dict()


def test_a_study_without_targets_has_a_report(write, tmp_path):
    factors = "target = 'none'\nshortage_cost = 9\nlost_sales = [false, true]\npack = ['none', 1]"
    file = study_file(write, f"network = '{CASES / 'worked.toml'}'", factors)
    study = fastsim.study(file, tmp_path / "out")
    assert study.scenarios["worst_shortfall"].isna().all()
    assert (study.scenarios["backorders"] > 0).tolist() == [True, True, False, False]
    study.report(tmp_path / "r.html")
    assert "By lost sales" in (tmp_path / "r.html").read_text("utf-8")


def test_a_factor_s_value_none_is_shown_like_any_other(write, tmp_path):
    file = study_file(write, f"network = '{CASES / 'tree.toml'}'", "pack = ['none', 6]")
    study = fastsim.study(file, tmp_path / "out")
    study.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "By pack" in page
    assert ">none, 6<" in page
    (axes,) = fastsim.plots.against_factor(study.scenarios, "pack", "cost").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["none", "6"]
    assert axes.lines[0].get_ydata().tolist() == study.scenarios["cost"].tolist()


def test_a_table_of_items_with_trees(write, tmp_path):
    write("items.csv", ITEMS)
    study = fastsim.study(study_file(write, "items = 'items.csv'"), tmp_path / "out")
    scenarios = study.scenarios
    assert scenarios["depot_lead_time"][:2].tolist() == [2.5, 3]
    assert scenarios["pack"][:2].fillna(0).tolist() == [0, 6]
    assert scenarios["reason"][2].startswith("line 9: stockpoint 'a': unknown supplier 'hbu'")
    assert study.policies["name"][:5].tolist() == ["a", "b", "(depot)", "Süd", "a"]
    assert (tmp_path / "out" / "depots.csv").read_text("utf-8").startswith("\ufeff")


@pytest.mark.parametrize(
    ("top", "factors", "version"),
    [
        ("", "cv = [1, 2]", 1),
        ("lost_sales = false", "", 1),
        ("lost_sales = true", "", 2),
        ("depot_lead_time = {1 = 0.5, 2 = 0.5}", "", 2),
        ("", "holding_cost = [1]", 2),
        ("", "target = 'none'", 2),
    ],
)
def test_the_oldest_format_that_will_do(write, top, factors, version):
    file = study_file(write, f"network = '{EXAMPLES / 'stores.toml'}'\n{top}", factors)
    assert load_design(file).format_version == version


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ("lost_sales = ['yes']", "lost_sales must be true or false"),
        ("pack = [0, 6]", "pack must be at least 1"),
        ("holding_cost = ['none']", "holding_cost must be a number"),
        ("holds_stock = [true]", "for the central one it is depot_holds_stock"),
    ],
)
def test_a_bad_factor(write, factors, message):
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        load_design(study_file(write, f"network = '{EXAMPLES / 'stores.toml'}'", factors))


@pytest.mark.parametrize("top", ["pack = 'none'", "pack = [6, 12]", "review_period = [2, 4]"])
def test_a_factor_at_the_top_is_not_passed_over(write, top):
    with pytest.raises(InputError, match=r"belongs under \[factors\]"):
        load_design(study_file(write, f"network = '{CASES / 'shop.toml'}'\n{top}"))


@pytest.mark.parametrize("source", ["network", "items"])
def test_a_study_of_format_1_resumes_without_the_columns_that_it_ignored(write, tmp_path, source):
    table = "item,name,mean,sd,lead_time,target,{}\ntea,a,40,30,1,0.9,2\n"
    file = study_file(write, f"{source} = 't.csv'\ndepot_lead_time = 2")
    write("t.csv", table.format("remark"))
    before = fastsim.study(file, tmp_path / "out").table
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["format_version"] == 1
    next((tmp_path / "out" / "parts").iterdir()).unlink()
    write("t.csv", table.format("holding_cost"))
    with pytest.warns(FastsimWarning, match="not used: 'holding_cost'"):
        assert fastsim.study(file, tmp_path / "out").table.equals(before)
    anew = fastsim.study(file, tmp_path / "new").table
    assert anew["cost"][0] == pytest.approx(2 * anew["on_hand"][0])
