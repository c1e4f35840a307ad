"""Backtests with depots, costs, lost sales and packs."""

import naive
import pandas as pd
import pytest
from support import moving_sales

import fastsim
from fastsim import Policy

SALES = moving_sales(growth=0)
TREE = """name,supplier,lead_time,holds_stock,holding_cost,target,shortage_cost
hub,,2,yes,0.25,,
north,hub,1,yes,0.5,,
store 0,north,1,,1,0.9,
store 1,north,0,,2,,9
store 2,hub,1,,1,0.95,
"""


def test_the_rows_hold_a_policy_that_gives_their_figures(cli, write, tmp_path):
    SALES.to_csv(history := tmp_path / "sales.csv")
    tree, out, report = write("tree.csv", TREE), tmp_path / "b.csv", tmp_path / "b.html"
    flags = ["--stockpoints", tree, "--lost-sales", "--order-multiple", 50, "--method", "linear"]
    ran = cli("backtest", history, *flags, "--out", out, "--report", report, "--json")
    assert (ran.status, ran.json["format_version"]) == (0, 2)
    rows = pd.read_csv(out).set_index("name")
    assert rows.index.tolist() == [*SALES, "(depot)", "north"]
    assert rows["supplier"].fillna("").tolist() == ["north", "north", "(depot)", "", "(depot)"]
    assert rows["lost_sales"].all() and (rows["order_multiple"] == 50).all()

    policy = Policy(
        rows["order_up_to"].iloc[0],
        rows["level"][:3],
        rows["fraction"][:3],
        depots={"north": rows.loc["north", ["level", "fraction"]].to_dict()},
    )
    network = fastsim.fit(SALES[:60], stockpoints=tree, lost_sales=True, order_multiple=50).network
    expected = naive.run(network, policy, SALES.to_numpy().tolist(), warmup=60)
    for measure in ("on_hand", "cost"):
        figures = [expected.measures(j)[measure] for j in range(5)]
        assert rows[measure].tolist() == pytest.approx(figures, abs=1e-7)


def test_items_with_and_without_depots_share_their_columns(write):
    long = SALES.reset_index().melt("week", var_name="store", value_name="units")
    sales = pd.concat(
        [long.assign(item="tea"), long.query("store == 'store 2'").assign(item="rum")]
    )
    tree = write("tree.csv", TREE.replace("2,yes", "2,no"))
    tested = fastsim.backtest_items(sales, stockpoints=tree, pack=1, methods="linear")
    names = tested.table.groupby("item")["name"].agg(list).to_dict()
    assert names == {"tea": [*SALES, "(depot)", "north"], "rum": ["store 2"]}
    assert len({tuple(row) for row in tested._rows()}) == 1
    costs = tested.table.groupby("item")["cost"].sum().to_dict()
    assert tested.system.set_index("item")["cost"].to_dict() == pytest.approx(costs)


def test_goods_that_wait_at_a_stockless_depot_have_a_row():
    terms = {"depot_lead_time": {1: 0.5, 2: 0.5}, "review_period": 2, "shipping_period": 2}
    tested = fastsim.backtest(SALES, lead_time=1, target=0.9, methods="linear", **terms)
    assert tested.table["name"].tolist() == [*SALES, "(depot)"]
    assert tested.table["on_hand"].sum() == pytest.approx(tested.system["on_hand"][0])
