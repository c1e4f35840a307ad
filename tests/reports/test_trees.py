"""What is printed, saved and drawn of trees, costs, lost sales and packs."""

import io
import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from generated import random_policy, random_tree
from support import CASES, EXAMPLES

import fastsim
from fastsim import Depot, Network, Policy, Stockpoint

QUICK = {"replications": 32, "periods": 200, "seed": 1}
RUN = [f"--{key}={value}" for key, value in QUICK.items()]
OUTLINE = ["(depot)", "  web", "  north", "    c", "    dock", "      a", "      b"]


def given(case):
    return [CASES / f"{case}.toml", "--policy", CASES / f"{case}-policy.json"]


def load(case):
    network, _, policy = given(case)
    return fastsim.load_network(network), fastsim.load_policy(policy)


def replayed(cli, case):
    expected = json.loads((CASES / f"{case}-expected.json").read_text())
    return cli("replay", *given(case), "--demand", CASES / f"{case}-demand.csv").out, expected


def outlines(text):
    """The indented names in each table of locations."""
    tables = [block.splitlines()[1:] for block in text.split("\n\n") if block[:9] == "location "]
    return [
        [*dict.fromkeys(line[: line.index(name := line.split()[0]) + len(name)] for line in table)]
        for table in tables
    ]


def cell(text, name, header):
    """Figures end where their header does."""
    lines = next(b for b in text.split("\n\n") if f"  {header}" in b.split("\n")[0]).splitlines()
    line = next(line for line in lines[1:] if line.strip().startswith(f"{name} "))
    end = lines[0].index(f"  {header}") + len(header) + 2
    return line.ljust(end)[:end].rpartition(" ")[2]


def test_a_replay_shows_where_the_stock_and_the_cost_are(cli):
    text, expected = replayed(cli, "tree")
    assert outlines(text) == [[*OUTLINE, "(system)"]]
    stock = {row["name"]: row["on_hand"] for row in expected["depots"] + expected["stockpoints"]}
    for name, on_hand in stock.items():
        assert float(cell(text, name, "on hand")) == pytest.approx(on_hand, rel=1e-3)
    assert float(cell(text, "north", "cost")) == pytest.approx(0.5 * stock["north"], rel=1e-3)
    depots = ["(depot)", "north", "dock"]
    assert [cell(text, name, "level") for name in depots] == ["880", "440", "205"]
    assert [cell(text, name, "reserve") for name in depots] == ["365", "110", ""]
    assert cell(text, "c", "target") == "-"
    share = stock["(depot)"] / sum(stock.values())
    assert cell(text, "central depot", "of all stock") == f"{share:.0%}"
    assert f"A period costs {expected['cost']:.4g}." in text


def test_what_does_not_apply_is_left_out(cli):
    text, _ = replayed(cli, "shop")
    assert "order up to 205 at mean demand" in text
    assert "is lost. Goods move in packs of 6. Orders are multiples of 24." in text
    assert "backorders" not in text
    assert "predicted" not in text


@pytest.mark.parametrize(
    ("command", "tables"),
    [
        (["plan", CASES / "tree.toml", "--method", "linear"], 1),
        (["plan", CASES / "tree.toml", "--method", "linear", "--no-simulation"], 1),
        (["simulate", *given("tree"), *RUN], 1),
        (["tradeoff", *given("tree"), "--points", 3, *RUN], 1),
        (["compare", *given("tree"), "--method", "linear", *RUN], 3),
    ],
)
def test_every_command_shows_the_tree(cli, command, tables):
    text = cli(*command).out
    assert len(outlines(text)) == tables
    assert outlines(text)[0][: len(OUTLINE)] == OUTLINE
    assert float(cell(text, "north", "reserve")) < float(cell(text, "north", "level"))


def test_the_paper_s_network_gets_none_of_this(cli):
    text = cli("compare", EXAMPLES / "stores.toml", "--method=linear", "--method=exact", *RUN).out
    assert not any(word in text for word in ("depot", "cost", "location"))


@pytest.mark.parametrize("case", ["tree", "shop"])
def test_the_plan_s_table_holds_the_whole_policy(cli, tmp_path, case):
    outputs = ["--out", tmp_path / "p.csv", "--out", tmp_path / "p.json"]
    assert cli("plan", CASES / f"{case}.toml", "--method", "linear", *outputs).status == 0
    network, policy = load(case)[0], fastsim.load_policy(tmp_path / "p.json")
    exact = dict.fromkeys(["level", "fraction"], lambda text: float(text or "nan"))  # to the bit
    table = pd.read_csv(tmp_path / "p.csv", index_col="name", converters=exact)
    points, depots = table.loc[network.names], table.loc[[*policy.depots]]
    assert policy == Policy(
        table.loc["(depot)", "level"],
        points["level"],
        points["fraction"],
        depots=depots[["level", "fraction"]].to_dict("index"),
    )
    assert points["supplier"].tolist() == [p.supplier or "(depot)" for p in network.stockpoints]
    terms = table.loc["(depot)", ["holds_stock", "shipping_period", "lost_sales"]]
    assert terms.tolist() == [True, network.shipping_period, network.lost_sales]
    assert table["pack"].fillna(0).tolist() == [network.pack or 0] * len(table)


def test_the_saved_table_has_the_depots_too(cli, tmp_path):
    printed = cli("simulate", *given("tree"), *RUN, "--json", "--out", tmp_path / "r.csv").json
    table = pd.read_csv(tmp_path / "r.csv", index_col="name")
    assert table.loc[["a", "web", "dock"], "supplier"].tolist() == ["dock", "(depot)", "north"]
    for measure in ("on_hand", "cost"):
        assert table[measure].sum() == pytest.approx(printed["system"][measure]["estimate"])


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_the_drawing_has_each_location_s_stock_and_cost():
    result = fastsim.simulate(*load("tree"), **QUICK)
    branches, *panels = fastsim.plots.tree(result).axes
    assert texts(branches) == [name.strip() for name in OUTLINE]
    figures = pd.concat([result.table, result.depots]).set_index("name").loc[texts(branches)]
    for axes, measure in zip(panels, ["on_hand", "cost"], strict=True):
        assert [bar.get_width() for bar in axes.containers[-1]] == figures[measure].tolist()


def test_the_drawing_of_a_large_tree_adds_up_what_it_leaves_out():
    network = random_tree(3, stockpoints=400, echelons=4, costs=True)
    result = fastsim.simulate(network, random_policy(network, 3), **QUICK)
    branches, *panels = fastsim.plots.tree(result).axes
    others = [int(text.split()[0]) for text in texts(branches) if "other location" in text]
    assert len(texts(branches)) - len(others) == 200
    assert sum(others) == 400 + len(result.depots) - 200
    for axes, measure in zip(panels, ["on_hand", "cost"], strict=True):
        drawn = sum(bar.get_width() for bar in axes.containers[-1])
        assert drawn == pytest.approx(result.system[measure], rel=1e-6)


def test_a_report_on_a_tree(tmp_path):
    network, policy = load("shop")
    points = [replace(p, name=f"<b>{p.name}") for p in network.stockpoints]
    fastsim.simulate(replace(network, stockpoints=points), policy, **QUICK).report(
        tmp_path / "r.html"
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "<h2>Where the stock is</h2>" in page
    assert 'alt="The tree' in page
    assert "<b>" not in page
    (inputs, results, *_) = page.split("<table>")[1:]
    assert "shortage cost" in inputs
    assert 'padding-left:1.85em">&lt;b&gt;a' in results


@pytest.mark.long
def test_a_report_on_a_long_tree_opens_with_the_missed_targets(tmp_path):
    points = [Stockpoint(f"s{k}", 10, 3, 0, 0.9, supplier=f"d{k}") for k in range(25)]
    network = Network(points, 0, depots=[Depot(f"d{k}", 0) for k in range(25)])
    levels = [5 if k in (3, 20) else 30 for k in range(25)]
    depots = {f"d{k}": {"level": level, "fraction": 0.04} for k, level in enumerate(levels)}
    policy = Policy(sum(levels), levels, [1] * 25, depots=depots)
    fastsim.simulate(network, policy, **QUICK).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    shown, _, rest = page.partition("<h2>Results</h2>")[2].partition("<details>")
    assert re.findall(r">([sd]\d+)<", shown) == ["s3", "s20"]
    assert shown.count('<tr class="marked">') == 2
    assert len(re.findall(r">([sd]\d+)<", rest.partition("</details>")[0])) == 50
    assert "No stockpoint had an imbalance." in page


def legend(figure):
    figure.savefig(io.BytesIO(), format="svg")
    return [text.get_text().strip() for text in figure.legends[0].texts]


def test_lost_sales_without_any_target():
    network = Network([Stockpoint("a", 10, 8, 1, shortage_cost=9)], 1, lost_sales=True)
    policy = Policy(35, [20], [1])
    result = fastsim.simulate(network, policy, **QUICK)
    assert "target " not in str(result)
    assert str(result).endswith("No stockpoint has a target.")
    assert legend(fastsim.plots.service(result)) == ["simulated"]
    assert legend(fastsim.plots.sample_path(result)) == ["stock", "lost sales", "demand"]
    curves = fastsim.tradeoff(network, policy, points=3, **QUICK)
    assert legend(fastsim.plots.tradeoff(curves)) == ["curve, with its interval"]


@pytest.mark.long
def test_a_study_and_a_backtest_without_targets(cli, write, tmp_path):
    fastsim.save_network(
        Network([Stockpoint("a", 10, 8, 1, shortage_cost=9)], 1), tmp_path / "n.toml"
    )
    study = write("s.toml", "network = 'n.toml'\n[factors]\ndepot_lead_time = [1, 2]")
    assert (
        cli("study", study, "--out", tmp_path / "out", "--report", tmp_path / "s.html").status == 0
    )
    assert "The 2 that come first" in (tmp_path / "s.html").read_text("utf-8")

    flags = ["--item=Cola", "--depot-lead-time=2", "--lead-time=1", "--shortage-cost=9"]
    flags += ["--depot-holds-stock", "--lost-sales", "--pack=6", "--method=calibrated"]
    ran = cli("backtest", EXAMPLES / "made-up-sales.csv", *flags, "--report", tmp_path / "b.html")
    assert outlines(ran.out)[0][:2] == ["(depot)", "  007"]
    assert "and a cost of" in ran.out
    assert 'alt="The tree' in (tmp_path / "b.html").read_text("utf-8")
