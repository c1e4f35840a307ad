"""Today's order and shipments, for one network."""

import itertools
from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pytest
from generated import random_demand, random_policy, random_tree
from support import CASES

import fastsim
from fastsim import Depot, InputError, Network, Policy, Stockpoint

POINTS = [Stockpoint("a", 10, 5, 1, 0.9), Stockpoint("b", 20, 5, 2, 0.9)]
PAIR = Network(POINTS, 2, depot_holds_stock=True)
POLICY = Policy(200, [30, 70], [0.25, 0.75])
FOLLOWING = replace(POLICY, smoothing=0.5)
STOCK = "name,on_hand,in_transit\n(depot),24,60\na,5,10\nb,25,20\n"


def by_hand(network, policy, demand, seed, from_history=False):
    """Keeps the books of a firm that calls `allocate` every morning. Gives all that was sent."""
    n, depots = len(network), network.depots
    names = [*network.names, "(depot)", *(depot.name for depot in depots)]
    lead_times = [p.lead_time for p in network.stockpoints]
    lead_times += [network.depot_lead_time, *(depot.lead_time for depot in depots)]
    stock = np.array(naive.run(network, policy, []).start, dtype=float)
    due = np.zeros((len(demand) + max(lead_times) + 1, len(names)))
    forecasts, sent = np.array([point.mean for point in network.stockpoints]), []
    for t, asked in enumerate(demand):
        stock += due[t]
        report = pd.DataFrame(
            {
                "name": names,
                "on_hand": stock.clip(0),
                "in_transit": due[t + 1 :].sum(axis=0),
                "backorders": np.append(-stock[:n].clip(max=0), np.zeros(len(depots) + 1)),
            }
        )
        history = demand[:t] if from_history and t else None
        if history is None:
            report["forecast"] = pd.Series(forecasts)
        today = fastsim.allocate(
            network, policy, report[::-1], history=history, period=t, seed=seed
        )
        sent.append([{"(depot)": today.order, **today.shipments}[name] for name in names])
        for j, quantity in enumerate(sent[-1]):
            (due[t + lead_times[j]] if lead_times[j] else stock)[j] += quantity
        for shipment in today.to_dict()["shipments"]:
            stock[names.index(shipment["supplier"])] -= shipment["quantity"]
        stock[:n] -= np.minimum(asked, stock[:n]) if network.lost_sales else asked
        forecasts += policy.smoothing * (asked - forecasts)
    return pd.DataFrame(sent, columns=names)


def assert_as_replayed(network, policy, demand, seed=0, **how):
    sent = by_hand(network, policy, demand, seed, **how)
    path = fastsim.replay(network, policy, demand, seed=seed).path()
    shipped = path.pivot(index="period", columns="name", values="shipped")
    shipped["(depot)"] = path.groupby("period")["order"].first()
    np.testing.assert_allclose(sent, shipped[sent.columns], rtol=1e-9, atol=1e-7)
    assert sent.to_numpy().any()
    return sent


KINDS = list(itertools.product([False, True], [None, 6], [0, 0.3]))


def generated_case(seed, periods):
    lost_sales, pack, smoothing = KINDS[seed % len(KINDS)]
    network = random_tree(
        seed,
        stockpoints=2 + seed % 7,
        longest=3,
        lost_sales=lost_sales,
        pack=pack,
        order_multiple=24 if seed % 3 == 0 else None,
    )
    return network, random_policy(network, seed, smoothing), random_demand(network, seed, periods)


@pytest.mark.parametrize(
    "seed", [0, 3, 6, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(8, 72))]
)
def test_driving_it_by_hand_gives_the_path_of_replay(seed):
    assert_as_replayed(*generated_case(seed, 20 if seed < 8 else 40))


def test_forecasts_from_a_history_give_that_path_too():
    assert_as_replayed(*generated_case(7, 14), from_history=True)


def test_ties_between_packs_fall_as_in_replay():
    network = Network([Stockpoint(name, 1, 1, 1, 0.9) for name in "abcd"], 1, pack=4)
    policy, demand = Policy(16, [3] * 4, [0.25] * 4), np.ones((20, 4))
    first, second = (assert_as_replayed(network, policy, demand, seed) for seed in (1, 2))
    assert not first.equals(second)


@pytest.fixture
def allocate(write):
    def from_text(text, network=PAIR, policy=POLICY, **keywords):
        return fastsim.allocate(network, policy, write("stock.csv", text), **keywords)

    return from_text


def test_a_short_depot_rations_by_the_fractions(allocate):
    today = allocate(STOCK)
    # They want 15 and 25, which is 16 more than there is. The position is 144.
    assert (today.order, today.shipments) == (56, {"a": 15 - 4, "b": 25 - 12})
    assert today.table["rationed"].tolist() == [False, True, True]
    assert [line.split() for line in str(today).splitlines() if "RATIONED" in line] == [
        ["a", "30", "15", "15", "11", "RATIONED"],
        ["b", "70", "45", "25", "13", "RATIONED"],
    ]
    assert str(today).endswith("rationed at (depot): it ships 24, and its customers want 40.")


def test_a_depot_with_enough_keeps_the_rest(allocate):
    today = allocate(STOCK.replace("24,60", "100,60"))
    assert (today.order, today.shipments) == (0, {"a": 15, "b": 25})
    assert str(today).startswith("Order nothing.")
    assert str(today).endswith("No stock was rationed.")


def test_a_period_follows_the_schedule(allocate):
    network = replace(PAIR, review_period=4, shipping_period=2)
    decided = {t: allocate(STOCK, network, period=t) for t in (None, 8, 9, 10)}
    assert [(d.order, d.shipments["a"]) for d in decided.values()] == [
        (56, 11),
        (56, 11),
        (0, 0),
        (0, 11),
    ]
    assert "taken for a review" in str(decided[None])
    assert "the next is period 12. It is no shipping moment for '(depot)'." in str(decided[9])
    assert "RATIONED" not in str(decided[9])


def test_a_period_before_the_first_delivery_is_doubted(allocate):
    network = replace(PAIR, depot_lead_time=5, review_period=4, shipping_period=1)
    early, running = (allocate(STOCK, network, period=t) for t in (0, 8))
    assert early.shipments == {"a": 0, "b": 0}
    assert early.warnings[0].startswith("the stock at '(depot)' stays there")
    assert early.warnings[0].endswith("count from --period 8")
    assert (running.order, running.shipments, running.warnings) == (56, {"a": 11, "b": 13}, ())


@pytest.mark.parametrize(
    "text",
    [
        "Stock on Monday\n\nStore;Stock on hand (units);On order\nB;25,0;20\nDepot;24;60\nA;5;10\n",
        "name,on_hand,in_transit,backorders\n(depot),24,60,\na,0,18,3\nb,25,20,0\nTotal,49,98,3\n",
        "Name,Store ID,SOH,Inbound\nHub,central depot,24,60\nAston,a,5,10\nBow,b,25,20\n",
        "sku,name,on_hand,in_transit\nx,(depot),24,60\nx,a,5,10\nx,b,25,20\n",
    ],
)
def test_a_stock_report_in_other_guises(allocate, text):
    today = allocate(text)
    assert (today.order, today.shipments) == (56, {"a": 11, "b": 13})


def test_a_column_that_is_not_used_is_told(allocate):
    today = allocate("name,on_hand,in_transit,owed\n(depot),24,60,0\na,5,10,0\nb,25,20,3\n")
    assert today.warnings[0].endswith("columns that were not used: 'owed'")


OWING = "name,on_hand,in_transit,backorders\n(depot),24,60,{}\na,0,10,{}\nb,25,20,0\n"


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (STOCK.replace("a,5,10\n", ""), {}, "there is no row for 'a'"),
        (STOCK.replace("(depot),24,60\n", ""), {"depot_holds_stock": False}, "its open orders"),
        (STOCK.replace("(depot),24,60\n", ""), {"depot_lead_time": 0}, r"no row for '\(depot"),
        (STOCK + "A,1,1\n", {}, "line 5: 'a' has a second row; its first is line 3"),
        (STOCK + "c,1,1\n", {}, "line 5: the network has no location 'c'$"),
        (STOCK.replace("b,", "bb,"), {}, "no location 'bb'; did you mean 'b'"),
        (STOCK.replace("(depot)", "Hub"), {}, "if that is the central depot, use --depot-name Hub"),
        (STOCK + ",1,1\n", {}, "line 5: the name is missing"),
        (STOCK.replace("a,5,10", "a,5,(10)"), {}, "in_transit is -10, and cannot be negative"),
        (STOCK.replace("a,5,10", "a,5,"), {}, "in_transit is missing; write 0"),
        (STOCK.replace("a,5", "a,few"), {}, "line 3, column 'on_hand': 'few' is not a number"),
        (STOCK, {"pack": 5}, "whole packs of 5, and 24 is not; .* make 20"),
        (OWING.format(2, 0), {}, "a depot has no backorders"),
        (OWING.format(0, 2), {"lost_sales": True}, "line 3, 'a': .* demand is lost"),
        (STOCK.replace("on_hand", "on_hand (cases)"), {}, "must count the units that demand is in"),
        (STOCK.replace("on_hand", "Stock (€)"), {}, "must count the units that demand is in"),
        (STOCK.replace("on_hand", "Stock (months)"), {}, "must count the units that demand is in"),
        ("name,stock,transit,Forecast (cases)\na,1,1,1", {}, "must count the units that demand"),
        (STOCK.replace("in_transit", "In transit W+1"), {}, "no column in_transit; the headers"),
        (STOCK.replace("in_transit", "in_transt"), {}, "no column in_transit; is 'in_transt'"),
        ("name,stock,in transit,on order\na,1,1,1", {}, "could each be in_transit"),
        ("item,name,on_hand,in_transit\nx,a,1,1\ny,a,1,1", {}, "2 items .* choose one with --item"),
    ],
)
def test_bad_stock(allocate, text, changes, message):
    with pytest.raises(InputError, match=f"stock.csv: .*{message}"):
        allocate(text, replace(PAIR, **changes))


def test_a_depot_that_never_has_goods_needs_no_row(allocate):
    points = [replace(point, supplier="dock") for point in POINTS]
    network = Network(points, 0, depots=[Depot("dock", 0)])
    policy = Policy(100, [30, 70], [0.25, 0.75], depots={"dock": {"level": 100, "fraction": 1}})
    today = allocate("name,on_hand,in_transit\na,5,10\nb,25,20\n", network, policy)
    assert (today.order, today.shipments) == (40, {"a": 15, "b": 25, "dock": 40})


def test_following_levels_take_the_table_s_forecasts_or_a_history(allocate, write):
    text = "name,on_hand,in_transit,forecast\n(depot),100,0,\na,5,10,15\nb,25,20,{}\n"
    sales = write("sales.csv", "week,b,a,c\n1,20,14,1\n2,12,18,1\n")
    for today in (
        allocate(text.format(16), policy=FOLLOWING),
        allocate(STOCK.replace("24,60", "100,0"), policy=FOLLOWING, history=sales),
    ):
        # The forecasts are 5 above and 4 below the means, over 2 and 3 periods, and 2 more for S.
        assert today.table["forecast"].tolist()[1:] == [15, 16]
        assert (today.order, today.shipments) == (40, {"a": 15 + 10, "b": 25 - 12})
    assert "from 2 periods of sales, from 1 to 2" in str(today)
    assert "gave way" in allocate(text.format(1), policy=FOLLOWING, history=sales).warnings[0]
    assert "history was not used" in allocate(STOCK, history=sales).warnings[0]
    with pytest.raises(InputError, match="the forecast is missing for 'b'"):
        allocate(text.format(""), policy=FOLLOWING)
    with pytest.raises(InputError, match=r"need forecasts: .* --history"):
        allocate(STOCK, policy=FOLLOWING)


def test_forecasts_for_another_period_are_doubted(allocate, write):
    days = pd.date_range("2024-01-01", periods=70)
    sales = write("sales.csv", "day,a,b\n" + "".join(f"{day:%F},1,3\n" for day in days))
    (doubt,) = allocate(STOCK, policy=FOLLOWING, history=sales).warnings
    assert "add up to 4.000 a period, and the network's mean demand to 30.00" in doubt
    assert "--per" in doubt
    assert not allocate(STOCK, policy=FOLLOWING, history=sales, per="week").warnings

    monthly = "name,on_hand,in_transit,Forecast (month)\n(depot),9,0,\na,5,10,43\nb,25,20,87\n"
    assert "add up to 130.0" in allocate(monthly, policy=FOLLOWING).warnings[0]
    erratic = replace(PAIR, stockpoints=[replace(point, sd=100) for point in POINTS])
    assert not allocate(monthly, erratic, FOLLOWING).warnings


def test_the_command_prints_and_saves(cli, write, tmp_path):
    rows = "(depot),48,24,\na,10,6,20\nb,3,0,7\nc,20,12,12\n"
    stock = write("stock.csv", f"name,on_hand,in_transit,forecast\n{rows}")
    command = ["allocate", CASES / "shop.toml", "--policy", CASES / "shop-policy.json"]
    printed = cli(*command, "--stock", stock, "--json", "--out", tmp_path / "today.csv").json
    # S less the position is 82. Of 48, the shares are 30.6, 9 and 8.4.
    assert printed["order"] == 96
    assert [(s["name"], s["supplier"], s["quantity"]) for s in printed["shipments"]] == [
        ("a", "(depot)", 30),
        ("b", "(depot)", 12),
        ("c", "(depot)", 6),
    ]
    lines = (tmp_path / "today.csv").read_text().splitlines()
    assert [line.split(",")[:3] for line in lines[:3]] == [
        ["name", "supplier", "quantity"],
        ["(depot)", "", "96"],
        ["a", "(depot)", "30"],
    ]
    assert "would replace an input" in cli(*command, "--stock", stock, "--out", stock).err
    assert "--policy is required" in cli(*command[:2], "--stock", stock).err
    assert "no such file or folder" in cli("allocate", tmp_path / "stdy", "--stock", stock).err
    table = cli(*command[:3], tmp_path / "today.csv", "--stock", stock)
    assert "today.csv: a policy is a JSON file, as from plan --out" in table.err


def test_a_stockpoint_with_the_name_of_the_central_depot_is_refused():
    network = Network([Stockpoint("(depot)", 10, 5, 1, 0.9)], 2)
    stock = pd.DataFrame({"name": ["(depot)"], "on_hand": [3], "in_transit": [0]})
    with pytest.raises(InputError, match="rename that stockpoint"):
        fastsim.allocate(network, Policy(50, [20], [1]), stock)


def test_levels_for_other_means_are_doubted_in_the_results_too():
    policy = replace(FOLLOWING, means=(10, 18))
    places = {"item": "x", "name": ["a", "b", "(depot)"], "forecast": [10, 20, None]}
    stock = pd.DataFrame(places | {"on_hand": 9, "in_transit": 0})
    for call in (
        lambda: fastsim.allocate(PAIR, policy, stock),
        lambda: fastsim.allocate_items({"x": PAIR}, {"x": policy}, stock),
        lambda: fastsim.simulate(PAIR, policy, replications=32, periods=100, seed=1),
    ):
        with pytest.warns(fastsim.FastsimWarning) as caught:
            kept = call().to_dict()["warnings"]
        assert kept == [str(warning.message) for warning in caught]
        assert sum("planned for other means at 'b'" in note for note in kept) == 1
