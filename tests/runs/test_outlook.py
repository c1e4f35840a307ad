"""`outlook`, against `allocate`, the reference simulator, closed forms and the long run."""

import random
import re
import tracemalloc
from dataclasses import replace

import naive
import numpy as np
import pandas as pd
import pytest
import rules
from generated import (
    random_demand,
    random_policy,
    random_shop_of_all_sorts,
    random_state,
    random_tree,
)
from scipy import stats
from support import ERRORS, base_stock, gamma_excess, single

import fastsim
from fastsim import InputError, Network, Policy, Stockpoint


def by_period(found, column, names):
    return found.table.pivot(index="period", columns="name", values=column)[names].to_numpy()


def assert_near(found, column, names, truth, truths_error=0.0):
    low, value, high = (by_period(found, column + end, names) for end in ("_low", "", "_high"))
    error = np.hypot(np.maximum(high - value, value - low) / 1.96, truths_error)
    assert (np.abs(value - truth) <= ERRORS * error + 1e-9).all()


@pytest.mark.parametrize("seed", range(24))
def test_period_0_is_what_allocate_prints(seed):
    network, policy = random_shop_of_all_sorts(seed, random_lead_times=seed % 2 == 1)
    if seed % 8 == 2:
        policy = policy.with_rules(rules.up_to_the_level, "fair-share")
    stock, orders, _ = random_state(network, seed)
    stock["forecast"] = stock["name"].map({p.name: 1.2 * p.mean for p in network.stockpoints})
    today = {"period": 40 + seed} if seed % 5 < 3 else {}
    found = fastsim.outlook(network, policy, stock, open_orders=orders, replications=32, **today)
    allocation = fastsim.allocate(network, policy, stock, **today)
    order = found.to_dict()["orders"][0]["quantity"]
    assert [*order.values()] == pytest.approx([allocation.order] * 3, abs=1e-9)
    central = stock["on_hand"][0] + allocation.order * (network.depot_lead_time == 0)
    sent = allocation.table.query("supplier == '(depot)'")["quantity"].sum()
    assert by_period(found, "on_hand", "(depot)")[0] == pytest.approx(central - sent, abs=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_without_chance_every_period_is_that_of_the_reference(seed):
    network, policy = random_shop_of_all_sorts(seed, pack=None)
    steady = [replace(point, sd=0) for point in network.stockpoints]
    network, policy = replace(network, stockpoints=steady), replace(policy, smoothing=0)
    stock, orders, state = random_state(network, seed)
    late = {"(depot)": 3, "s0": 40}
    found = fastsim.outlook(
        network,
        policy,
        stock,
        open_orders=orders,
        periods=60,
        delay=late,
        today=0 if seed % 5 == 1 else None,
    )
    state = {n: (s, [(t + late.get(n, 0), q) for t, q in due]) for n, (s, due) in state.items()}
    demand = [
        [p.mean * (p.profile or [1])[t % len(p.profile or [1])] for p in steady] for t in range(60)
    ]
    expected = naive.run(network, policy, demand, start=state)
    short = np.subtract(demand, expected.by_period("served"))
    for column, truth in (
        ("short", short),
        ("shortage_chance", short > 1e-6),
        ("on_hand", np.clip(expected.net_stock, 0, None)),
    ):
        for end in ("_low", "", "_high"):
            np.testing.assert_allclose(
                by_period(found, column + end, network.names), truth, atol=1e-6
            )
    np.testing.assert_allclose(by_period(found, "order", "(depot)"), expected.orders, atol=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_with_chance_it_agrees_with_many_runs_of_the_reference(seed):
    network = random_tree(seed, stockpoints=3, lost_sales=seed == 1, pack=[None, 6][seed // 2])
    policy, (stock, orders, state) = random_policy(network, seed), random_state(network, seed)
    found = fastsim.outlook(network, policy, stock, open_orders=orders)
    futures = random_demand(network, seed, 8 * 400).reshape(400, 8, -1)
    runs = [
        naive.run(network, policy, d.tolist(), rng=random.Random(1), start=state) for d in futures
    ]
    short = futures - [run.by_period("served") for run in runs]
    on_hand = np.clip([run.net_stock for run in runs], 0, None)
    for column, values in (
        ("short", short),
        ("shortage_chance", short > 1e-9),
        ("on_hand", on_hand),
    ):
        # What 400 runs have not seen may still happen once in 400.
        unseen = by_period(found, column + "_high", network.names) * ((values > 0).sum(axis=0) < 20)
        error = np.maximum(
            values.std(axis=0) / 20, np.maximum(unseen / 2, (column[-1] == "e") / 400)
        )
        assert_near(found, column, network.names, values.mean(axis=0), error)


def test_a_long_outlook_settles_on_the_figures_of_simulate():
    network = random_tree(2, stockpoints=4, review_period=1, random_lead_times=True)
    policy, (stock, *_) = random_policy(network, 2), random_state(network, 2)
    found = fastsim.outlook(network, policy, stock, periods=300, replications=1024)
    long_run = fastsim.simulate(network, policy, seed=1).table
    short = (1 - long_run["fill_rate"]) * [point.mean for point in network.stockpoints]
    for column, truth in (("on_hand", long_run["on_hand"]), ("short", short)):
        low, value, high = (
            by_period(found, column + e, network.names)[-1] for e in ("_low", "", "_high")
        )
        assert (np.abs(value - truth) <= ERRORS * (high - low) / (2 * 1.96)).all()


SHELF = pd.DataFrame({"name": ["depot", "only"], "on_hand": [0, 520], "in_transit": 0})


@pytest.mark.long
@pytest.mark.parametrize(("replications", "cv"), [(64, 0.5), (512, 2)])
def test_intervals_cover(replications, cv):
    """Nothing arrives, so the stock is 520 less a sum of gammas."""
    network, shape, sold = single(100, 100 * cv, 1, 20), cv**-2, np.arange(1, 9)
    excess = np.array([gamma_excess(n * shape, 100 / shape, 520) for n in range(9)])
    truth = {
        "shortage_chance": stats.gamma.sf(520, sold * shape, scale=100 / shape),
        "short": np.diff(excess),
        "on_hand": 520 - 100 * sold + excess[1:],
    }
    if cv > 1:  # a demand that is next to nothing is no shortage
        del truth["shortage_chance"]
    run, covered = {"replications": replications, "threads": 1}, []
    for seed in range(400):
        (point,) = fastsim.outlook(network, base_stock(0), SHELF, seed=seed, **run).to_dict()[
            "stockpoints"
        ]
        covered.append(
            [
                row[name]["low"] <= values[t] <= row[name]["high"]
                for name, values in truth.items()
                for t, row in enumerate(point["periods"])
            ]
        )
    shares = np.mean(covered, axis=0)
    assert shares.mean() >= 0.94
    assert shares.min() >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / 400)


def test_the_fan_has_the_quantiles_of_the_stock():
    (point,) = fastsim.outlook(single(100, 50, 1, 20), base_stock(0), SHELF).to_dict()[
        "stockpoints"
    ]
    for share, stock in point["periods"][3]["net_stock"].items():
        chance = float(share[:-1]) / 100
        error = np.sqrt(chance * (1 - chance) / 4096)
        assert abs(stats.gamma.sf(520 - stock, 16, scale=25) - chance) <= ERRORS * error


def test_threads_change_nothing_and_memory_does_not_grow():
    def run(replications, threads):
        tracemalloc.start()
        found = fastsim.outlook(
            single(), base_stock(400), SHELF, replications=replications, threads=threads
        )
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found.to_dict(), peak

    assert run(20_000, 1)[0] == run(20_000, 2)[0]
    assert run(400_000, 1)[1] < 1.5 * run(20_000, 1)[1]


def test_a_week_s_cycle_goes_on_from_today():
    days = Stockpoint("only", lead_time=1, target=0.9, distribution="history", values=[1, 2, 4] * 4)
    network = Network([days], 20, 3, block_length=6, cycle=3)
    found = fastsim.outlook(network, base_stock(0), SHELF, period=61, periods=5)
    assert (520 - by_period(found, "on_hand", "only")).tolist() == [2, 6, 7, 9, 13]


def shelf(in_transit):
    return SHELF.assign(in_transit=[0, in_transit])


def due(network, stock, **keywords):
    return by_period(
        fastsim.outlook(network, base_stock(0), stock, **keywords), "due", "only"
    ).tolist()


@pytest.mark.parametrize(
    ("lead_time", "keys", "expected"),
    [
        (1, {}, [0, 60, 0, 0, 0, 0]),
        (4, {}, [0, 20, 20, 20, 0, 0]),
        (4, {"pack": 12}, [0, 24, 12, 24, 0, 0]),
        (6, {"review_period": 2}, [0, 0, 30, 0, 30, 0]),
        ({1: 0.5, 3: 0.5}, {}, [0, 30, 30, 0, 0, 0]),
    ],
)
def test_what_is_in_transit_arrives_evenly_when_it_can(lead_time, keys, expected):
    network = replace(single(lead_time=lead_time), **keys)
    with pytest.warns(fastsim.FastsimWarning, match="spread evenly"):
        assert due(network, shelf(60), periods=6) == expected


@pytest.mark.parametrize(
    "text",
    [
        "name,quantity,due\nonly,20,1\nONLY,40,3\n",
        "PO;Store;Open qty;ETA\n7;only;20,0;07.01.2026\n8;only;40;26.01.2026\n9;only;0;\n",
        "name,quantity,due\nonly,20,1\nonly,15,2026-01-20\nonly,25,2026-01-26\nTotal,60,\n",
    ],
)
def test_open_orders_as_people_save_them(write, text):
    today = {"today": "2026-01-05", "per": "week"}
    assert due(single(), shelf(60), open_orders=write("o.csv", text), periods=4, **today) == [
        0,
        20,
        0,
        40,
    ]


def test_a_table_without_orders_says_that_nothing_is_due(write):
    assert not any(due(single(), shelf(0), open_orders=write("o.csv", "name,quantity,due\n")))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("only,50,2", "o.csv: the open orders of 'only' add up to 50, but its in_transit is 60"),
        ("only,60,0", "line 2: this order is due 0, so it is overdue"),
        ("only,60,2025-12-30", "due 2025-12-30, and today is 2026-01-05, so it is overdue"),
        ("only,60,1.5", "line 2: due must be a whole number"),
        ("only,60,", "line 2: it does not say when"),
        ("only,60,202603", "202603 is a month"),
        ("only,60,soon", "line 2, column 'due'"),
        ("only,60,03/02/2026", "--date-order"),
        ("only,70,1\nonly,-10,2", "line 3: quantity must be at least 0"),
        ("olny,60,1", "no location 'olny'"),
    ],
)
def test_open_orders_that_cannot_be(write, rows, message):
    orders = write("o.csv", f"name,quantity,due\n{rows}\n")
    with pytest.raises(InputError, match=re.escape(message)):
        due(single(), shelf(60), open_orders=orders, today="2026-01-05", per="week")


SUNDAYS = pd.DataFrame({"week": pd.date_range(end="2025-12-28", periods=9, freq="W"), "only": 300})


def test_what_is_doubted():
    orders = pd.DataFrame({"name": ["only"], "order qty": 90, "open qty": 60, "due": 800})
    found = fastsim.outlook(single(), base_stock(0), shelf(60), open_orders=orders, history=SUNDAYS)
    for doubt in ("far beyond the lead time", "recent demand is well above"):
        assert doubt in " ".join(found.warnings)


def test_other_mistakes():
    dated = pd.DataFrame({"name": ["only"], "quantity": 60, "due": "2026-01-20"})
    in_days = dated.rename(columns={"due": "Due (days)"}).assign(**{"Due (days)": 14})
    for keywords, message in (
        ({"open_orders": dated}, "--today and --per"),
        ({"open_orders": in_days, "today": "2026-01-05", "per": "week"}, "counts in days"),
        ({"delay": {"north": 2}}, "no location 'north'"),
        ({"delay": "only=-1"}, "the delay of 'only'"),
        ({"open_orders": in_days.rename(columns={"Due (days)": "ETA (week no)"})}, "may number"),
        ({"open_orders": dated, "history": SUNDAYS}, "first day or its last"),
        ({"delay": {"depot": 1, "(depot)": 3}}, "twice"),
        ({"periods": 0}, "periods"),
    ):
        with pytest.raises(InputError, match=message):
            due(single(), shelf(60), **keywords)
    with pytest.raises(InputError, match="whole packs of 7"):
        due(replace(single(), pack=7), SHELF.assign(in_transit=[60, 0]))


def test_it_says_when_demand_has_left_the_network_s_level():
    policy = replace(base_stock(400), smoothing=0.2)
    found = fastsim.outlook(single(), policy, SHELF.assign(forecast=[None, 200]))
    assert "recent demand is well above" in found.warnings[-1]


def test_an_assortment_with_its_report(tmp_path):
    points = [Stockpoint("full", 10, 3, 1, 0.9), Stockpoint("<b>low", 10, 3, 1, 0.9)]
    networks = dict.fromkeys(["tea", "jam", "rice"], Network(points, 9))
    policies = dict.fromkeys(networks, Policy(0, [0, 0], [0.5, 0.5]))
    stock = pd.DataFrame(
        {"item": ["tea"] * 3 + ["jam"] * 3, "name": ["depot", "full", "<b>low"] * 2}
    ).assign(on_hand=[0, 500, 500, 0, 500, 25], in_transit=[0, 0, 0, 0, 0, 100])
    orders = pd.DataFrame({"item": ["jam"], "name": "<b>low", "quantity": 100, "due": 1})
    on_time, late = (
        fastsim.outlook_items(networks, policies, stock, open_orders=orders, delay=delay)
        for delay in (None, {"<b>low": 4})
    )
    assert "No replication ran short" in str(on_time)
    assert "jam at <b>low, with a chance of 1.00, from period 2." in str(late).splitlines()[0]
    assert [*late.failures] == ["rice"]
    late.report(tmp_path / "outlook.html")
    page = (tmp_path / "outlook.html").read_text("utf-8")
    assert "<b>" not in page
    assert "<img" in page


def test_sales_that_only_give_the_date_may_have_gaps():
    gappy = SUNDAYS.assign(only=[100, None, *[100] * 7])
    found = fastsim.outlook(single(), base_stock(0), shelf(60), history=gappy, replications=16)
    clean = fastsim.outlook(single(), base_stock(0), shelf(60), history=SUNDAYS, replications=16)
    pd.testing.assert_frame_equal(found.table, clean.table)
    following = replace(base_stock(0), smoothing=0.2)
    with pytest.raises(fastsim.InputError, match="--missing"):
        fastsim.outlook(single(), following, shelf(60), history=gappy)
    skipping = fastsim.outlook(single(), following, shelf(60), history=gappy, missing="unknown")
    assert skipping.table["date"].equals(clean.table["date"])


def test_days_on_which_nothing_ever_sells_are_no_periods():
    sales = pd.DataFrame({"day": pd.bdate_range(end="2025-12-19", periods=30), "only": 100})
    found = fastsim.outlook(single(), base_stock(0), shelf(60), history=sales, periods=6)
    days = pd.bdate_range("2025-12-22", periods=6).strftime("%Y-%m-%d")
    assert found.table["date"].unique().tolist() == days.tolist()
