"""Fitting trees, costs, lost sales and packs."""

import pytest
from support import moving_sales

import fastsim
from fastsim import Depot, InputError

SALES = moving_sales(growth=0)
TREE = """name,supplier,lead_time,holds_stock,holding_cost,target,shortage_cost
hub,,4,yes,0.25,,
north,hub,2,yes,0.5,,
south,hub,1,,,,
store 0,north,1,,,0.9,
store 1,north,0,,2,,9
store 2,south,1,,,0.95,
"""


def terms(network):
    return [
        (p.supplier, p.lead_time, p.target, p.holding_cost, p.shortage_cost)
        for p in network.stockpoints
    ]


def test_every_new_flag_reaches_the_file(cli, tmp_path):
    SALES.to_csv(history := tmp_path / "sales.csv")
    flags = "--depot-lead-time 2:0.5,3:0.5 --lead-time 1 --shortage-cost 9 --holding-cost 2 "
    flags += "--review-period 4 --shipping-period 2 --depot-holds-stock --depot-holding-cost 0.5 "
    flags += "--lost-sales --pack 6 --order-multiple 24"
    assert cli("fit", history, *flags.split(), "--out", tmp_path / "n.toml").status == 0
    network = fastsim.load_network(tmp_path / "n.toml")
    assert terms(network) == [(None, 1, None, 2, 9)] * 3
    expected = {
        "depot_lead_time": {2: 0.5, 3: 0.5},
        "review_period": 4,
        "shipping_period": 2,
        "depot_holds_stock": True,
        "depot_holding_cost": 0.5,
        "lost_sales": True,
        "pack": 6,
        "order_multiple": 24,
    }
    assert {key: getattr(network, key) for key in expected} == expected


def test_a_table_makes_it_a_tree(cli, write, tmp_path):
    SALES.to_csv(history := tmp_path / "sales.csv")
    given = ("--stockpoints", write("tree.csv", TREE), "--holding-cost", 3)
    ran = cli("fit", history, *given, "--out", tmp_path / "n.toml")
    assert ran.err == ""
    assert ran.out.endswith("holds stock. The depots below the central one: 'north', 'south'.\n")
    network = fastsim.load_network(tmp_path / "n.toml")
    assert terms(network) == [
        ("north", 1, 0.9, 3, 0),
        ("north", 0, None, 2, 9),
        ("south", 1, 0.95, 3, 0),
    ]
    assert network.depots == (
        Depot("north", 2, holds_stock=True, holding_cost=0.5),
        Depot("south", 1),
    )
    centre = (network.depot_lead_time, network.depot_holds_stock, network.depot_holding_cost)
    assert centre == (4, True, 0.25)


def test_an_item_has_only_the_depots_on_its_way(write, tmp_path):
    long = SALES.reset_index().melt("week", var_name="store", value_name="units")
    sales = long.merge(long.iloc[:2].assign(item=["tea", "rum"])["item"], how="cross")
    sales = sales.query("item == 'tea' or store == 'store 2'")
    fastsim.fit_items(sales, tmp_path / "out", stockpoints=write("tree.csv", TREE), pack=1)
    tea, rum = (fastsim.load_network(tmp_path / f"out/networks/{n}.toml") for n in ("tea", "rum"))
    assert [[depot.name for depot in n.depots] for n in (tea, rum)] == [
        ["north", "south"],
        ["south"],
    ]
    assert tea.pack == rum.pack == 1


def test_a_location_that_the_tree_lacks_is_named(write):
    table = write("tree.csv", TREE.replace("store 1,north,0,,2,,9\n", ""))
    fitted = fastsim.fit(SALES, stockpoints=table, lead_time=3, target=0.8)
    assert terms(fitted.network)[1] == (None, 3, 0.8, 1, 0)
    assert any("lacks 'store 1', so the central depot" in note for note in fitted.warnings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("store 0,north", "store 0,nort", "tree.csv: line 5: .*unknown supplier 'nort'"),
        ("north,hub", "north,north", "tree.csv: line 3: the suppliers form a cycle"),
        ("store 0,north", "store 0,store 1", "has 'store 1' as a supplier, and a depot has no sal"),
        (",,9", ",,", "has no target for 'store 1'"),
        (",,9", ",,-9", "tree.csv: line 6: shortage_cost must be at least 0"),
        ("hub,,4", "hub,,", "depot_lead_time is missing"),
    ],
)
def test_a_faulty_tree(write, old, new, message):
    with pytest.raises(InputError, match=message):
        fastsim.fit(SALES, stockpoints=write("tree.csv", TREE.replace(old, new)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pack": 4, "order_multiple": 6}, "order_multiple must be a multiple of the pack"),
        ({"shipping_period": 2}, "shipping_period must divide"),
        ({"lost_sales": "no"}, "lost_sales must be true or false"),
        ({"holding_cost": -1}, "holding_cost must be at least 0"),
        ({"target": None, "shortage_cost": 0}, "target is missing"),
    ],
)
def test_a_wrong_keyword_is_refused_before_the_history_is_read(tmp_path, change, message):
    keywords = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9} | change
    with pytest.raises(InputError, match=f"^{message}"):
        fastsim.fit_items("absent.csv", tmp_path / "out", **keywords)
