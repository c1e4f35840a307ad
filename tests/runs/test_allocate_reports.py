"""Stock reports as firms export them, and what `allocate` says beside its list."""

import shlex
from dataclasses import replace

import pandas as pd
import pytest
from support import CASES

import fastsim
from fastsim import InputError, Network, Policy, Stockpoint

ORDERS = CASES / "faults" / "orders"
NETWORK = fastsim.load_network(ORDERS / "net.toml")
POLICY = fastsim.load_policy(ORDERS / "policy.json")
FOLLOWING = replace(POLICY, smoothing=0.2)
STOCK = (ORDERS / "stock.csv").read_text()
# The position is 160 of 220, and each store has 30 of 55.
PLAIN = (60, {"North": 25, "South": 25})


def of_item(item, text=STOCK):
    header, *rows = text.splitlines()
    return f"item,{header}\n" + "".join(f"{item},{row}\n" for row in rows)


def decided(today):
    return today.order, today.shipments


@pytest.fixture
def allocate(write):
    def from_text(text, network=NETWORK, policy=POLICY, **keywords):
        return fastsim.allocate(network, policy, write("stock.csv", text), **keywords)

    return from_text


@pytest.fixture
def command(cli):
    def run(stock, flags=""):
        given = [ORDERS / "net.toml", "--policy", ORDERS / "policy.json", "--stock", stock]
        return cli("allocate", *given, "--json", *shlex.split(flags))

    return run


@pytest.mark.parametrize(
    ("file", "asked", "flags", "told"),
    [
        ("committed", "", "", "'Committed' was taken off the stock on hand"),
        ("committed", "", "--stock-column on_hand=Available", "not used: 'Committed'"),
        (
            "erp-headers",
            "--stock-column on_hand=HEADER",
            "--stock-column 'on_hand=Actual Qty' --stock-column 'in-transit=ordered qty'",
            "'Reserved Qty' was taken off",
        ),
        (
            "pipeline",
            "--stock-column on_hand=HEADER",
            "--stock-column 'on_hand=End Inventory' --stock-column 'in_transit=In Transit W+1' "
            "--stock-column 'in_transit=In Transit W+2'",
            "",
        ),
        ("bins", "--repeated sum", "--repeated sum", "rows that differ in 'bin'"),
        ("forecast", "", "", "its forecasts were not used"),
    ],
)
def test_exports_give_the_plain_order(command, file, asked, flags, told):
    if asked:
        assert asked in command(ORDERS / f"stock-{file}.csv").err
    ran = command(ORDERS / f"stock-{file}.csv", flags)
    assert [ran.json["order"], *(row["quantity"] for row in ran.json["shipments"])] == [60, 25, 25]
    assert told in ran.err
    assert bool(ran.err) == bool(told)


def test_reserved_stock_can_be_left_alone(allocate):
    text = (ORDERS / "stock-committed.csv").read_text()
    assert allocate(text, stock_columns={"reserved": "none"}).order == 30
    marked = "name,on_hand,in_transit,reserved\ndepot,60,40,no\nNorth,10,20,yes\nSouth,30,0,no\n"
    assert decided(allocate(marked)) == PLAIN
    assert allocate(STOCK, stock_columns={"in_transit": "none"}).order == 120


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("on_hand", "takes FIELD=HEADER"),
        ("onhand=name", "did you mean 'on-hand'"),
        ("on_hand=Qty", "there is no column 'Qty', only 'name'"),
        ("on_hand=none", "there is no column 'none'"),
        ({"on_hand": ["on_hand", "on_hand"]}, "named twice"),
    ],
)
def test_columns_that_are_named_wrongly(allocate, columns, message):
    with pytest.raises(InputError, match=message):
        allocate(STOCK, stock_columns=columns)


def test_where_chooses_rows(command, write):
    rows = [f"{row},Free" for row in STOCK.splitlines()[1:]] + ["North,99,0,Blocked"]
    stock = write("stock.csv", "\n".join(["name,on_hand,in_transit,Status", *rows]))
    assert "--where" in command(stock).err
    ran = command(stock, "--where Status=free")
    assert (ran.json["order"], ran.err) == (60, "")


def test_rows_add_up_only_in_one_unit_and_with_one_forecast(allocate):
    text = "name,on_hand,in_transit,{}\ndepot,60,40,{}\nNorth,4,20,{}\nNorth,6,0,{}\nSouth,30,0,{}"
    assert decided(allocate(text.format("UoM", *["EA"] * 4), repeated="sum")) == PLAIN
    assert "in cartons" in allocate(text.format("UoM", *["CTN"] * 4), repeated="sum").warnings[-1]
    with pytest.raises(InputError, match="in several units"):
        allocate(text.format("UoM", "CTN", "EA", "EA", "EA"), repeated="sum")
    same = text.format("forecast", "", 20, 20, 20)
    assert decided(allocate(same, policy=FOLLOWING, repeated="sum")) == PLAIN
    with pytest.raises(InputError, match="'North': its rows have different forecasts"):
        allocate(text.format("forecast", "", 20, 5, 20), policy=FOLLOWING, repeated="sum")


@pytest.mark.parametrize("unit", ["(ctn)", "(PAL)", "(SEK)", "(wks)"])
def test_another_unit_is_questioned(allocate, unit):
    text = STOCK.replace("on_hand", f"On hand {unit}")
    with pytest.raises(InputError, match=r"must count the units .* --stock-column 'on_hand=On"):
        allocate(text)
    today = allocate(text, stock_columns={"on_hand": f"On hand {unit}"})
    assert decided(today) == PLAIN
    assert "taken as it stands" in today.warnings[0]


@pytest.mark.parametrize("figure", [4006381333931, 20_000])
def test_a_thousand_periods_of_stock_are_questioned(allocate, figure):
    text = STOCK.replace("North,10", f"North,{figure}")
    with pytest.raises(InputError, match=r"on_hand at 'North' is 1,000 periods .* --stock-column"):
        allocate(text)
    today = allocate(text, stock_columns={"on_hand": "on_hand"})
    assert (today.order, len(today.warnings)) == (0, 1)


def test_a_few_dozen_of_a_rare_seller_are_not(allocate):
    network = Network([Stockpoint("a", 0.01, 0.1, 1, 0.9)], 0)
    assert not allocate("name,on_hand,in_transit\na,48,0", network, Policy(1, [1], [1])).warnings


@pytest.mark.parametrize(
    ("columns", "north", "lost_sales", "order"),
    [
        ("", "-5,20", False, 75),
        ("", "-5,20", True, 70),
        (",backorders", "-5,20,5", False, 75),
        (",reserved", "10,20,15", False, 75),
    ],
)
def test_stock_below_zero_is_owed_once_or_is_none(allocate, columns, north, lost_sales, order):
    text = STOCK.replace("10,20", north).replace("in_transit", f"in_transit{columns}")
    today = allocate(text, replace(NETWORK, lost_sales=lost_sales))
    assert today.order == order
    assert "negative at 'North'" in today.warnings[-1]


@pytest.mark.parametrize(
    "text",
    [
        STOCK.replace("30,0", "30,-"),
        STOCK + "\nPrinted 2024-03-04 08:15 by Ann\n",
        STOCK + "Printed,2024-03-04,08:15\n",
        of_item("x") + "Printed 2024-03-04,Page 1 of 1\n",
        "on_hand,in_transit,name,item\n60,40,depot,x\n10,20,North,x\n30,0,South,x\nPrinted today\n",
    ],
)
def test_dashes_and_footers(allocate, text):
    assert decided(allocate(text)) == PLAIN


def test_names_as_a_spreadsheet_leaves_them(allocate, write):
    points = [
        replace(p, name=name) for p, name in zip(NETWORK.stockpoints, ["007", "8"], strict=True)
    ]
    network = replace(NETWORK, stockpoints=points)
    text = STOCK.replace("North", "7").replace("South", "0008").replace("depot", "DC Venlo")
    assert decided(allocate(text, network, depot_name="DC Venlo")) == (60, {"007": 25, "8": 25})
    for planned, spelt in (("0042", "42"), ("'-5", "'-5"), ("-5", "'-5")):
        stock = write("items.csv", of_item(spelt))
        today = fastsim.allocate_items({planned: NETWORK}, {planned: POLICY}, stock)
        assert (today.orders, today.failures) == ({planned: 60}, {})
        assert fastsim.allocate(NETWORK, POLICY, stock, item=planned).order == 60


def test_a_store_that_does_not_carry_an_item_is_noted(write):
    def allocated(text):
        stock = write("stock.csv", of_item("Tonic", text))
        return fastsim.allocate_items({"Tonic": NETWORK}, {"Tonic": POLICY}, stock)

    today = allocated(STOCK + "C,0,0\nNew,12,0\n")
    assert today.orders == {"Tonic": 60}
    assert "the network has no location 'C', 'New'" in today.warnings[0]
    assert "did you mean 'South'" in allocated(STOCK.replace("South", "Suoth")).failures["Tonic"]


def sales(item, last):
    rows = [(week, item, store, 20) for week in range(1, 12) for store in NETWORK.names]
    rows += [(12, item, store, last) for store in NETWORK.names]
    return pd.DataFrame(rows, columns=["week", "item", "store", "units"])


def test_the_history_must_be_of_the_item_in_stock(allocate):
    for history in (sales("Tonic", 20), sales("Tonic", 20).drop(columns="item")):
        today = allocate(of_item("Tonic"), policy=FOLLOWING, history=history)
        assert (decided(today), today.warnings) == (PLAIN, ())
    with pytest.raises(InputError, match="there is no item 'Tonic', only 'Gin'"):
        allocate(of_item("Tonic"), policy=FOLLOWING, history=sales("Gin", 20))


def test_a_last_period_that_has_just_begun_is_doubted(allocate):
    (doubt,) = allocate(STOCK, policy=FOLLOWING, history=sales("x", 3)).warnings
    assert "last period sold only 6.000" in doubt
    assert not allocate(STOCK, policy=FOLLOWING, history=sales("x", 12)).warnings
    assert decided(allocate(STOCK, policy=FOLLOWING, history=sales("x", 3), end=11)) == PLAIN


def test_the_list_says_when_the_largest_store_gets_nothing(allocate, write):
    network = replace(NETWORK, stockpoints=[Stockpoint(name, 99, 9, 1, 0.9) for name in "abc"])
    policy = Policy(2000, [566, 301, 199], [0.64, 0.24, 0.12])
    text = "name,on_hand,in_transit\ndepot,150,0\na,0,0\nb,0,0\nc,0,0\n"
    today = allocate(text, network, policy)
    assert today.shipments["a"] == 0  # 0.64 of the 916 that are short is over 566
    assert "Nothing goes to 'a', though" in str(today)
    assert "Nothing goes" not in str(allocate(text.replace("150", "600"), network, policy))
    stock = write("items.csv", of_item("x", text) + of_item("y", text))
    both = fastsim.allocate_items(*(dict.fromkeys("xy", each) for each in (network, policy)), stock)
    assert "Nothing goes to 'a (x)', 'a (y)'" in str(both)


def test_rounding_to_packs_is_not_called_rationing(allocate):
    network = replace(NETWORK, pack=6, depot_holds_stock=False)
    text = "name,on_hand,in_transit\ndepot,30,0\nNorth,17,0\nSouth,23,0\n"
    today = allocate(text, network, Policy(220, [30, 30], [0.1, 0.9]))
    assert today.shipments == {"North": 12, "South": 18}
    assert "RATIONED" not in str(today)
    assert str(today).endswith("No stock was rationed.")


def test_the_rounding_of_floats_is_no_order():
    network = fastsim.load_network(ORDERS / "rerun.toml")
    policy = fastsim.load_policy(ORDERS / "rerun-policy.json")
    today = fastsim.allocate(network, policy, ORDERS / "rerun-stock.csv")
    assert today.table.loc[0, ["quantity", "wanted"]].tolist() == [0, 0]
    assert str(today).startswith("Order nothing.")


def test_where_applies_to_each_table_that_has_the_column(allocate):
    whole = sales("x", 20).assign(Firm="ours", Kind="Sale")
    history = pd.concat([whole, whole.assign(Firm="theirs"), whole.assign(Kind="Receipt")])
    rows = [f"{row},ours,Free" for row in STOCK.splitlines()[1:]]
    others = ["North,9,0,theirs,Free", "North,9,0,ours,Blocked"]
    text = "\n".join(["name,on_hand,in_transit,Firm,Status", *rows, *others])
    where = {"Firm": "ours", "Kind": "Sale", "Status": "Free"}
    assert decided(allocate(text, policy=FOLLOWING, history=history, where=where)) == PLAIN
    with pytest.raises(InputError, match="--where 'Size' must match one header"):
        allocate(text, policy=FOLLOWING, history=history, where=where | {"Size": 1})
