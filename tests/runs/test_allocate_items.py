"""Today's orders and shipments, for an assortment."""

from dataclasses import replace

import pandas as pd
import pytest
from support import CASES

import fastsim
from fastsim import InputError, Network, Policy, Stockpoint

ITEMS = """item,name,mean,sd,lead_time,target,depot_lead_time
=x,a,10,5,1,0.9,2
=x,b,20,5,2,0.9,2
y,a,10,5,1,0.9,1
"""
POLICIES = """item,method,name,mean,lead_time,order_up_to,level,fraction,smoothing,reason
'=x,linear,a,10,1,200,30,0.25,0,
'=x,linear,b,20,2,200,70,0.75,0,
y,linear,a,10,1,50,30,1,0.5,
"""
STOCK = """item,name,on_hand,in_transit,forecast
y,a,20,0,12
=x,(depot),24,60,
=x,a,5,10,
y,(depot),8,0,
=x,b,25,20,
"""
# For y, S rises by 3 periods of a forecast that is 2 above the mean.
ORDERS = {"=x": 200 - 144, "y": 50 + 6 - 28}


@pytest.fixture
def files(write):
    def written(items=ITEMS, policies=POLICIES, stock=STOCK):
        return write("items.csv", items), write("policies.csv", policies), write("stock.csv", stock)

    return written


def test_tables_of_items(files):
    today = fastsim.allocate_items(*files())
    assert (today.orders, today.failures) == (ORDERS, {})
    assert today.table[["item", "name", "quantity"]].to_numpy().tolist() == [
        ["=x", "(depot)", 56],
        ["=x", "a", 11],
        ["=x", "b", 13],
        ["y", "(depot)", 28],
        ["y", "a", 8],
    ]
    assert "2 of 2 items were allocated, and stock was rationed for 2." in str(today)


def test_mappings_and_one_item_of_a_table(files):
    network = Network([Stockpoint("a", 10, 5, 1, 0.9)], 1)
    policy, stock = Policy(50, [30], [1], smoothing=0.5), files()[2]
    today = fastsim.allocate_items({"y": network}, {"y": policy}, stock)
    assert today.orders == {"y": fastsim.allocate(network, policy, stock, item="y").order}
    assert today.orders == {"y": ORDERS["y"]}
    assert today.failures == {"=x": "it is in the stock table, but has no network"}


@pytest.mark.parametrize(
    ("table", "old", "new", "reason"),
    [
        ("stock", "y,a,20,0", "y,a,20,-1", "stock.csv: line 2, 'a': in_transit is -1"),
        ("stock", "y,a,20", "y,a,#REF!", "line 2, column 'on_hand': '#REF!' is not a number"),
        ("stock", "y,a,20,0,12", "y,a,20,0,", "they need forecasts"),
        ("stock", "\ny,", "\nz,", "stock.csv: it has no rows"),
        ("items", "y,a,10,5", "y,a,10,-5", "items.csv: line 4"),
        ("items", "y,a,10,5,1", "y,a,10,5,3", "the plan is for lead_time 1, but the network has 3"),
        ("items", "y,a,10", "y,a,11", "the plan is for mean 10, but the network has 11"),
        ("policies", "y,linear,a,10", "y,linear,a,", "mean is missing, and levels that follow"),
        ("policies", "\ny,", "\nz,", "policies.csv: it has no policy"),
        ("policies", "a,10,1,50,30,1,0.5,", ",,,,,,,too odd", "could not be planned: too odd"),
        ("policies", "0.5,\n", "0.5,\ny,exact,a,10,1,5,3,1,0,\n", "choose one with --method"),
        ("policies", "0.5,\n", "0.5,\ny,linear,a,10,1,5,3,1,0,\n", "'a' has a second row"),
    ],
)
def test_a_bad_item_does_not_stop_the_rest(files, table, old, new, reason):
    text = {"stock": STOCK, "items": ITEMS, "policies": POLICIES}[table]
    today = fastsim.allocate_items(*files(**{table: text.replace(old, new)}))
    assert today.orders == {"=x": ORDERS["=x"]}
    assert reason in today.failures["y"]


def test_one_item_is_shown_in_full(files):
    today = fastsim.allocate_items(*files(), item="=x")
    assert (today.orders, today.failures) == ({"=x": 56}, {})
    assert str(today).count("RATIONED") == 2
    with pytest.raises(InputError, match="there is no item 'z', only '=x', 'y'"):
        fastsim.allocate_items(*files(), item="z")


def test_a_method_is_chosen(files):
    paths = files(policies=POLICIES + "y,exact,a,10,1,99,30,1,0,\n")
    assert fastsim.allocate_items(*paths, method="linear").orders == ORDERS
    assert fastsim.allocate_items(*paths, method="exact").orders == {"y": 99 - 28}


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ("name,on_hand,in_transit\na,1,1", "there is no column item"),
        (STOCK + ",a,1,1,\n", "line 7: the item is missing"),
    ],
)
def test_a_table_that_no_item_can_trust(files, stock, message):
    with pytest.raises(InputError, match=message):
        fastsim.allocate_items(*files(stock=stock))


def test_each_item_has_its_own_history(files, write):
    sales = "week,item,store,units\n1,y,a,14\n1,=x,a,99\n2,y,a,12\n2,=x,a,99\n3,=x,a,99\n"
    paths, history = files(stock=STOCK.replace(",12", ",")), write("sales.csv", sales)
    today = fastsim.allocate_items(*paths, history=history)
    assert today.orders == ORDERS
    assert "these sales end with 2, and the table with 3" in today.warnings[0]
    stopped = fastsim.allocate_items(*paths, history=history, missing="zero")
    assert stopped.orders["y"] == 50 + 3 * (6 - 10) - 28
    unlabelled = fastsim.allocate_items(*paths, history=write("s.csv", "week,a\n1,5\n2,7\n"))
    assert "no column of items" in unlabelled.failures["y"]


def test_a_study_s_folder_is_all_that_it_takes(cli, write, tmp_path):
    (tmp_path / "networks").mkdir()
    tree, shop = (fastsim.load_network(CASES / f"{name}.toml") for name in ("tree", "shop"))
    networks = {"a/b": tree, "shop": replace(shop, stockpoints=shop.stockpoints[:2])}
    rows = []
    for item, network in networks.items():
        fastsim.save_network(network, tmp_path / "networks" / f"{item.replace('/', '%2F')}.toml")
        names = ["(depot)", *network.names, *(depot.name for depot in network.depots)]
        rows += ([item, name, 18, 6 * k] for k, name in enumerate(names))
    stock = pd.DataFrame(rows, columns=["item", "name", "on_hand", "in_transit"])
    stock.to_csv(tmp_path / "stock.csv", index=False)
    run = "[run]\nmethod = 'linear'\nreplications = 32\nperiods = 100"
    fastsim.study(write("study.toml", f"networks = 'networks'\n{run}"), tmp_path / "plans")

    command = ["allocate", tmp_path / "plans", "--stock", tmp_path / "stock.csv"]
    ran = cli(*command, "--json", "--out", tmp_path / "today.csv")
    assert (ran.status, ran.json["failures"]) == (0, [])
    for entry, (item, network) in zip(ran.json["items"], networks.items(), strict=True):
        alone = fastsim.allocate(network, fastsim.plan(network, "linear"), stock, item=item)
        assert entry == {"item": item, **alone.to_dict()}
    assert len(pd.read_csv(tmp_path / "today.csv")) == len(stock)

    ran = cli(*command, "--review-period", 8, "--out", tmp_path / "today.csv")
    assert ran.status == 3
    assert "the plan is for review_period 4, but the network has 8" in ran.out
    assert pd.read_csv(tmp_path / "today.csv").empty


TREES = """item,name,supplier,lead_time,holds_stock,mean,sd,target
x,hub,,2,{},,,
x,west,hub,1,{},,,
x,a,west,1,,10,5,0.9
y,hub,,2,{},,,
y,a,hub,1,,10,5,0.9
"""
TREE_STOCK = "item,name,on_hand,in_transit\n" + "".join(
    f"{place},12,6\n" for place in ("x,depot", "x,west", "x,a", "y,depot", "y,a")
)


@pytest.fixture
def planned(write, tmp_path):
    def study(top=""):
        write("items.csv", TREES.format("yes", "yes", "no"))
        run = "[run]\nmethod = 'linear'\nreplications = 32\nperiods = 100"
        file = write("study.toml", f"items = 'items.csv'\n{top}\n{run}")
        return fastsim.study(file, tmp_path / "plans").folder

    return study


@pytest.mark.parametrize(
    ("holding", "keywords", "item", "reason"),
    [
        (("no", "yes", "no"), {}, "x", "for holds_stock True, but the network has False"),
        (("yes", "no", "no"), {}, "x", "for holds_stock True, but the network has False"),
        (("yes", "yes", "yes"), {}, "y", "it is for a stockless central depot"),
        (("yes", "yes", "no"), {"pack": 6}, "y", "for pack none, but the network has 6"),
        (("yes", "yes", "no"), {"order_multiple": 6}, "y", "for order_multiple none, but"),
        (("yes", "yes", "no"), {"lost_sales": True}, "y", "for lost_sales FALSCH, but"),
    ],
)
def test_a_plan_for_other_terms_is_refused(planned, write, holding, keywords, item, reason):
    text, stock = (planned() / "policies.csv").read_text(), write("stock.csv", TREE_STOCK)
    policies = write("resaved.csv", text.replace("False", "FALSCH"))
    assert not fastsim.allocate_items(
        write("i.csv", TREES.format(1, 1, 0)), policies, stock
    ).failures
    changed = write("i.csv", TREES.format(*holding))
    assert reason in fastsim.allocate_items(changed, policies, stock, **keywords).failures[item]


def test_an_edited_level_of_the_central_depot_is_not_passed_over(files):
    row = "y,linear,(depot),,1,50,{},,0.5,\n"
    assert fastsim.allocate_items(*files(policies=POLICIES + row.format(50))).orders == ORDERS
    today = fastsim.allocate_items(*files(policies=POLICIES + row.format(60)))
    assert "must equal order_up_to" in today.failures["y"]


def test_a_study_s_folder_brings_its_table_and_its_settings(cli, planned, write):
    folder = planned("pack = 6\nlost_sales = true")
    ran = cli("allocate", folder, "--stock", write("stock.csv", TREE_STOCK), "--json")
    assert (ran.status, ran.json["failures"]) == (0, [])
    terms = {"lost_sales": True, "pack": 6, "order_multiple": None}
    assert [entry["network"] for entry in ran.json["items"]] == [terms] * 2


def test_a_column_of_policies_that_is_not_used_is_named(files):
    assert not fastsim.allocate_items(*files()).warnings
    today = fastsim.allocate_items(*files(policies=POLICIES.replace("reason", "min_order")))
    assert today.warnings[0].endswith("policies.csv: columns that were not used: 'min_order'")
