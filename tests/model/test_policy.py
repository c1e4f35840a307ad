"""What a policy knows of its names, of its method and of the network that it was planned for."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fastsim
from fastsim import Depot, FastsimWarning, InputError, Network, Policy, Stockpoint

POINTS = [Stockpoint("a", 10, 5, 1, 0.9), Stockpoint("b", 20, 5, 2, 0.9, supplier="east")]
PACKED = Network(POINTS, 2, depots=[Depot("east", 1)], pack=12, depot_holds_stock=True)
STOCK = pd.DataFrame({"name": ["a", "b", "east", "depot"], "on_hand": 12, "in_transit": 0})


@pytest.fixture
def saved(tmp_path):
    fastsim.save_policy(fastsim.plan(PACKED, "linear"), tmp_path / "p.json")
    return tmp_path / "p.json"


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"pack": None}, "pack 12, but the network has none"),
        ({"depot_holds_stock": False}, "depot_holds_stock True, but the network has False"),
        ({"depot_lead_time": 3}, "depot_lead_time 2, but the network has 3"),
        ({"review_period": 2}, "review_period 1, but the network has 2"),
        ({"lost_sales": True}, "lost_sales False, but the network has True"),
        ({"order_multiple": 24}, "order_multiple 12, but the network has 24"),
        ({"depots": [Depot("east", 1, holds_stock=True)]}, "'east' with holds_stock False, but"),
        (
            {"stockpoints": [POINTS[1], replace(POINTS[0], lead_time=4)]},
            "'a' with lead_time 1, but",
        ),
    ],
)
def test_another_setting_is_named_wherever_a_plan_is_used(saved, changes, told):
    network, policy = replace(PACKED, **changes), fastsim.load_policy(saved)
    for result in (
        fastsim.allocate(network, policy, STOCK),
        fastsim.allocate_items({"x": network}, {"x": policy}, STOCK.assign(item="x")),
        fastsim.replay(network, policy, np.ones((20, 2))),
        fastsim.simulate(network, policy, replications=32, periods=50, seed=1),
    ):
        assert sum(told in note for note in result.warnings) == 1


def test_the_same_settings_in_another_order_need_no_word(saved):
    network = replace(PACKED, stockpoints=POINTS[::-1], order_multiple=12, depot_holding_cost=3)
    assert fastsim.allocate(network, fastsim.load_policy(saved), STOCK).warnings == ()
    played = fastsim.replay(network, fastsim.load_policy(saved), np.ones((20, 2)))
    assert str(played).startswith("Policy: linear")


def test_the_record_is_no_part_of_equality_and_calibration_renews_it():
    network = Network(POINTS[:1], 2)
    policy, slower = fastsim.plan(network, "linear"), replace(network, depot_lead_time=3)
    assert {policy} == {replace(policy, planned_for=None)}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        renewed = fastsim.calibrate(slower, policy)
    assert (renewed.method, renewed.planned_for["depot_lead_time"]) == ("calibrated", 3)


def test_an_edited_plan_loses_its_method(saved, write):
    policy, document = fastsim.load_policy(saved), json.loads(saved.read_text())
    assert policy.method == "linear"
    for edit in (
        {"order_up_to": policy.order_up_to + 1},
        {"levels": policy.levels[::-1]},
        {"smoothing": 0.1},
        {"depots": {"east": policy.depots["east"] | {"level": 1}}},
    ):
        assert replace(policy, **edit).method is None
        assert replace(policy, **edit, method="mine").method == "mine"
        edited = fastsim.load_policy(write("e.json", json.dumps(document | edit)))
        assert str(fastsim.replay(PACKED, edited, np.ones((9, 2)))).startswith("Policy: as given")


def test_keys_that_are_not_used_are_named(write):
    plain = {"order_up_to": 9, "levels": [4], "fractions": [1], "planned_for": "May", "note": ""}
    with pytest.warns(FastsimWarning, match=r"p\.json: keys that were not used: 'min_order'$"):
        policy = fastsim.load_policy(write("p.json", json.dumps(plain | {"min_order": 5})))
    assert (policy, policy.planned_for) == (Policy(9, [4], [1]), None)


def test_policies_with_swapped_names_differ():
    plain = Policy(100, [30, 70], [0.25, 0.75])
    named, swapped = (replace(plain, names=names) for names in (["a", "b"], ["b", "a"]))
    assert named != swapped
    assert named == plain == swapped
    assert len({named, swapped, replace(named)}) == 2


@pytest.mark.parametrize("names", [("a", "b"), (102, 101)])
def test_a_series_is_taken_by_its_labels(names):
    a, b = names
    network = Network([Stockpoint(name, 10, 5, 1, 0.9) for name in names], 2)
    frame = pd.DataFrame({"name": names, "level": [30, 70], "fraction": [0.25, 0.75]})[::-1]
    levels, fractions = frame.set_index("name")["level"], pd.Series({a: 0.25, b: 0.75})
    for policy in (
        Policy(100, levels, fractions),
        Policy(100, levels, [0.25, 0.75], names=names),
        Policy(100, frame["level"], frame["fraction"], names=frame["name"]),
        Policy(100, pd.Series([30, 70]), pd.Series([0.25, 0.75], index=[4, 7])),
    ):
        used = fastsim.replay(network, policy, np.ones((9, 2))).policy
        assert (used.levels, used.fractions) == ((30, 70), (0.25, 0.75))
    with pytest.raises(InputError, match="fractions is labelled 'x', 'y', and not"):
        Policy(100, levels, pd.Series({"x": 0.25, "y": 0.75}))


@pytest.mark.parametrize(
    ("fractions", "pack", "warned"),
    [
        ([0.33333, 0.33333, 0.33334], 1, True),
        ([0.33, 0.33, 0.34], 6, True),
        ([0.33333, 0.33333, 0.33334], None, False),
        ([0.333333] * 3, 1, False),
        ([0.2, 0.3, 0.5], 1, False),
    ],
)
def test_rounding_that_becomes_a_priority_is_told(fractions, pack, warned):
    points = [Stockpoint(name, 3, None, 1, 0.9, distribution="poisson") for name in "abc"]
    network = Network(points, 2, pack=pack, depot_holds_stock=True, lost_sales=True)
    played = fastsim.replay(network, Policy(44, [10] * 3, fractions), np.ones((20, 3)))
    assert any("'c' loses every tie" in note for note in played.warnings) == warned
