"""Files of every released format version still open whole."""

import io
import shutil
import warnings

import pandas as pd
import pytest
from support import CASES

import fastsim
from fastsim import Depot, Network, Policy, Stockpoint

FORMAT_1 = CASES / "format-1"
TREE = CASES / "format-2" / "tree"
ASSORTMENT = CASES / "format-2" / "assortment"  # all but its two inputs written by release 0.2.0


def test_a_network():
    points = [
        Stockpoint("north", 40, 30, {1: 0.75, 3: 0.25}, 0.95),
        Stockpoint("007", 2, 5, 0, 0.9, distribution="intermittent", zero_probability=0.5),
        Stockpoint("Zürich", None, None, 1, 0.9, distribution="history", values=[3, 0, 8.5, 4]),
    ]
    assert fastsim.load_network(FORMAT_1 / "network.toml") == Network(points, 3, 2, block_length=2)


def test_a_policy():
    policy = fastsim.load_policy(FORMAT_1 / "policy.json")
    assert policy == Policy(520.5, [260, 30, 20.25], [0.75, 0.125, 0.125])
    assert (policy.names, policy.method) == (("north", "007", "Zürich"), "calibrated")


def test_a_study_opens_and_is_recognised_as_its_own(tmp_path):
    stored = pd.read_csv(FORMAT_1 / "study" / "results.csv")
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    for study in (fastsim.load_study(folder), fastsim.study(folder / "study.toml", folder)):
        assert study.table["fill_rate"].round(12).equals(stored["fill_rate"].round(12))
        assert study.scenarios["status"].tolist() == ["ok", "failed"]


def test_format_2(tmp_path):
    law = {"lead_time": 1, "target": 0.9, "distribution": "history"}
    points = [Stockpoint("a", values=range(1, 9), **law), Stockpoint("b", values=[4] * 8, **law)]
    network = fastsim.load_network(CASES / "format-2" / "study" / "networks" / "50%25.toml")
    assert network == Network(points, 2, block_length=4, bounce=True)
    policy = fastsim.load_policy(CASES / "format-2" / "policy.json")
    assert policy == Policy(40, [12, 8], [0.75, 0.25], smoothing=0.25)

    stored = pd.read_csv(CASES / "format-2" / "study" / "policies.csv")
    folder = shutil.copytree(CASES / "format-2" / "study", tmp_path / "study")
    for study in (fastsim.load_study(folder), fastsim.study(folder / "study.toml", folder)):
        pd.testing.assert_frame_equal(study.policies[stored.columns[:-2]], stored.iloc[:, :-2])


def test_a_tree_and_its_policy():
    points = [
        Stockpoint("007", 40, 30, 1, 0.95, supplier="dock"),
        Stockpoint("b", 15, 25, 0, 0.9, supplier="Süd", holding_cost=2, shortage_cost=4),
        Stockpoint("web", 6, None, 0, distribution="poisson", shortage_cost=9),
    ]
    depots = [
        Depot("Süd", {1: 0.75, 2: 0.25}, holds_stock=True, holding_cost=0.5),
        Depot("dock", 0, supplier="Süd"),
    ]
    centre = {"depot_holds_stock": True, "depot_holding_cost": 0.25, "shipping_period": 2}
    goods = {"lost_sales": True, "pack": 6, "order_multiple": 24}
    network = Network(points, {2: 0.5, 3: 0.5}, 4, depots=depots, **centre, **goods)
    assert fastsim.load_network(TREE / "network.toml") == network

    policy = fastsim.load_policy(TREE / "policy.json")
    above = {"Süd": {"level": 400, "fraction": 0.875}, "dock": {"level": 180, "fraction": 0.75}}
    assert policy == Policy(720, [180, 70, 20], [1, 0.25, 0.125], smoothing=0.1, depots=above)
    assert policy.suppliers == {"007": "dock", "b": "Süd", "dock": "Süd"}


def test_a_study_of_a_tree_opens_and_is_recognised_as_its_own(tmp_path):
    folder = shutil.copytree(TREE / "study", tmp_path / "study")
    for study in (fastsim.load_study(folder), fastsim.study(folder / "study.toml", folder)):
        assert study.scenarios["status"].tolist() == ["ok", "failed"] * 2
        for name in ("scenarios", "depots", "policies"):
            stored = pd.read_csv(TREE / "study" / f"{name}.csv").drop(columns="format_version")
            opened = pd.read_csv(io.StringIO(getattr(study, name).to_csv(index=False)))
            pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)


def test_a_stored_table_of_policies_gives_today_s_order():
    folder = CASES / "format-2" / "study"
    stock = {"item": "50%", "name": ["(depot)", "a", "b"], "on_hand": [0, 3, 2], "in_transit": 10}
    report = pd.DataFrame(stock | {"forecast": [None, 4.5, 4]})
    today = fastsim.allocate_items(folder, folder / "policies.csv", report)
    assert today.orders == {"50%": pytest.approx(41.91250908281778 - 35)}


@pytest.mark.parametrize("source", ["study", "fitted"])
def test_an_assortment_gives_the_orders_that_it_gave(source):
    stored = pd.read_csv(ASSORTMENT / "orders.csv").drop(columns="format_version")
    policies, stock = ASSORTMENT / "study" / "policies.csv", ASSORTMENT / "stock.csv"
    today = fastsim.allocate_items(ASSORTMENT / source, policies, stock).table
    opened = pd.read_csv(io.StringIO(today.to_csv(index=False)))
    pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)


def test_the_study_of_an_assortment_is_recognised_by_the_file_that_fit_wrote(tmp_path):
    folder = shutil.copytree(ASSORTMENT / "study", tmp_path / "study")
    for study in (
        fastsim.load_study(folder),
        fastsim.study(ASSORTMENT / "fitted/study.toml", folder),
    ):
        stored = pd.read_csv(ASSORTMENT / "study" / "results.csv").drop(columns="format_version")
        opened = pd.read_csv(io.StringIO(study.table.to_csv(index=False)))
        pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)


def test_a_planned_policy_that_follows_demand():
    policy = fastsim.load_policy(ASSORTMENT / "tea.json")
    assert policy == Policy(368, [62, 127], [0.36152919070018896, 0.638470809299811], smoothing=0.3)
    assert policy.means == pytest.approx((1055 / 36, 2199 / 36))


def test_fitted_networks_are_not_taken_for_edited_ones(tmp_path):
    folder = shutil.copytree(ASSORTMENT / "fitted", tmp_path / "fitted")
    fastsim.fit_items(ASSORTMENT / "sales.csv", folder, depot_lead_time=1, lead_time=1, target=0.8)
    assert sorted(path.name for path in (folder / "networks").iterdir()) == ["jam.toml", "tea.toml"]


def test_a_calendar_in_format_3():
    shop = Stockpoint("shop", 5, 2, 1, 0.9, profile=[0.5, 0, 2.5, 1], forecast_scale=4.5)
    dates = {"first_date": "2024-01-01", "last_date": "2024-01-15", "step": "week"}
    expected = Network([shop], 1, **dates, profile_ends=True, usual_smoothing=0.06)
    assert fastsim.load_network(CASES / "format-3" / "calendar.toml") == expected


def test_format_3(tmp_path):
    folder = shutil.copytree(CASES / "format-3", tmp_path / "copy")
    shop = Stockpoint("shop", 5, None, 2, distribution="poisson", shortage_cost=14)
    terms = {"order_cost": 5, "minimum_order": 4, "maximum_order": 12}
    network = Network([shop], 0, lost_sales=True, pack=1, **terms)
    assert fastsim.load_network(folder / "network.toml") == network
    expected = Policy(23, [23], [1], reorder_point=17, order_cap=7)
    assert fastsim.load_policy(folder / "policy.json") == expected

    with warnings.catch_warnings(action="error"):  # such as that the source has changed
        own = fastsim.load_policy(folder / "own.json", rules=folder / "rules.py")
    assert (own.order_rule.name, own.ship_rule.name, own.memory) == ("steady", "priority", 2)
    assert own.parameters == {"size": 5, "weights": [[0.5, 1.0]]}

    stored = pd.read_csv(folder / "study" / "policies.csv").drop(columns="format_version")
    again = folder / "study" / "study.toml", folder / "study"
    for study in (fastsim.load_study(again[1]), fastsim.study(*again, rules=folder / "rules.py")):
        opened = pd.read_csv(io.StringIO(study.policies.to_csv(index=False)))
        pd.testing.assert_frame_equal(opened[stored.columns], stored, check_dtype=False)


def test_a_paired_study_with_cutoffs_in_format_3_finishes(tmp_path):
    folder = shutil.copytree(CASES / "format-3" / "paired", tmp_path / "copy")
    stored = pd.read_csv(folder / "differences.csv")
    assert fastsim.load_network(folder / "network.toml").stockpoints[0].overflow_to == "direct"
    found = fastsim.study(folder / "study.toml", folder).differences
    assert found["cost"][0] == pytest.approx(stored["cost"][0], rel=1e-12)  # from the stored part
    assert found["cutoff"].tolist() == [25, 40]
    assert stored["cost_low"][1] < found["cost"][1] < stored["cost_high"][1]
