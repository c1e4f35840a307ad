"""Depots, costs, lost sales and packs in tables, and older tables with such headers."""

import io
import warnings
from dataclasses import replace

import pandas as pd
import pytest
from support import CASES

import fastsim
from fastsim import FastsimWarning, InputError, Network, Stockpoint

pytestmark = pytest.mark.filterwarnings("error::fastsim.FastsimWarning")

TABLE = """name,supplier,lead_time,holding_cost,holds_stock,mean,sd,target,shortage_cost
hub,,3,0.25,yes,,,,
north,hub,1,0.5,yes,,,,
dock,north,0,,no,,,,
a,dock,1,1,,40,30,0.95,
b,dock,0,2,,15,25,0.9,
c,north,2,1,,25,20,,9
web,hub,0,1,,20,30,0.98,
"""
REGIONAL = TABLE.replace("hub,,3,0.25,yes,,,,\n", "").replace("hub", "")
TREE = fastsim.load_network(CASES / "tree.toml")
PERIODS = {"review_period": 4, "shipping_period": 2}
CENTRE = {"depot_lead_time": 3, "depot_holds_stock": True, "depot_holding_cost": 0.25}

FLAT = Network([Stockpoint("1", 40, 30, 1, 0.95), Stockpoint("2", 15, 25, 0, 0.9)], 4)


def frame():
    return pd.read_csv(io.StringIO(TABLE))


def flat(write, header, first, second, mean="mean"):
    rows = [
        f"name,{mean},sd,lt,target,{header}",
        f"1,40,30,1,0.95,{first}",
        f"2,15,25,0,.9,{second}",
    ]
    return fastsim.load_network(write("t.csv", "\n".join(rows)), depot_lead_time=4)


FORMS = {
    "clean": TABLE,
    "true and false": TABLE.replace("yes", "TRUE").replace(",no,", ",False,"),
    "ones and zeros": TABLE.replace("yes", "1.0").replace(",no,", ",0,"),
    "crosses": TABLE.replace("yes", "x").replace(",no,", ",,"),
    "german": TABLE.replace(",", ";").replace(".", ",").replace("yes", "WAHR"),
    "headers": TABLE.replace("supplier", "Supplied by").replace("holding_cost", "Holding Cost (€)"),
    "money": TABLE.replace("0.25", "$0.25").replace(",9\n", ",9 EUR\n"),
    "another case": TABLE.replace("a,dock", "a,Dock"),
    "a dash for no supplier": TABLE.replace("hub,,", "hub,-,"),
    "zeros for no demand": TABLE.replace("yes,,,,", "yes,0,0,0,0"),
    "the central depot's own name": TABLE.replace("web,hub", "web,").replace("hub", "(depot)"),
    "numbered": TABLE.replace("hub", "900"),
    "the centre last": TABLE.replace("hub,,3,0.25,yes,,,,\n", "") + "hub,,3,0.25,yes",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_tree(write, form):
    assert fastsim.load_network(write("t.csv", FORMS[form]), **PERIODS) == TREE


def test_frames_and_workbooks(tmp_path):
    typed = frame().assign(holds_stock=[True, True, False, *[None] * 4], **PERIODS)
    typed.to_excel(tmp_path / "t.xlsx", index=False)
    typed.to_parquet(tmp_path / "t.parquet")
    for source in (typed, typed.convert_dtypes(), tmp_path / "t.xlsx", tmp_path / "t.parquet"):
        assert fastsim.load_network(source) == TREE


def test_the_central_depot_needs_no_row(write):
    named = write("t.csv", REGIONAL.replace("north,,", "north,(depot),"))
    assert fastsim.load_network(named, **PERIODS, **CENTRE) == TREE
    two = write("two.csv", REGIONAL.replace("dock,north", "dock,"))
    assert [d.supplier for d in fastsim.load_network(two, **CENTRE).depots] == [None, None]
    with pytest.raises(InputError, match="of the depot that supplies 'north', 'dock' is missing"):
        fastsim.load_network(two)


def test_a_depot_that_may_be_regional_is_not_taken_for_the_centre_in_silence(write):
    path = write("t.csv", REGIONAL)
    with pytest.raises(InputError, match="line 2: 'north' could be the central depot or be suppl"):
        fastsim.load_network(path, **CENTRE)
    with pytest.warns(FastsimWarning, match="'north' is the central depot.*'web'"):
        assert fastsim.load_network(path).depot_lead_time == 1


def test_a_keyword_replaces_what_the_central_row_says(write):
    with pytest.warns(FastsimWarning, match="'hub' is the central depot, so depot_lead_time repl"):
        network = fastsim.load_network(write("t.csv", TABLE), depot_lead_time=7, **PERIODS)
    assert network == replace(TREE, depot_lead_time=7)
    with pytest.raises(InputError, match="row 1: 'hub' is the central depot, but its lead_time"):
        fastsim.load_network(frame().assign(depot_lead_time=7))


def test_an_empty_holding_cost_beside_others_is_named(write):
    with pytest.warns(FastsimWarning, match="by default 1, at 'north'$"):
        network = fastsim.load_network(write("t.csv", TABLE.replace("0.5,yes", "n/a,yes")))
    assert network.depots[0].holding_cost == 1


def test_a_keyword_may_give_the_central_depot_s_holding_cost(write):
    path = write("t.csv", TABLE.replace("0.25,yes", ",yes"))
    assert fastsim.load_network(path, depot_holding_cost=0.25, **PERIODS) == TREE


def test_a_stockpoint_cannot_be_stockless(write):
    with pytest.warns(FastsimWarning, match="holds_stock is for depots.*: 'a'$"):
        fastsim.load_network(write("t.csv", TABLE.replace("1,,40", "1,no,40")))


def test_random_lead_times_to_depots(write):
    text = TABLE.replace("hub,,3", 'hub,,"2: 0.5, 4: 0.5"').replace("hub,1", "hub,1:90% 3:10%")
    network = fastsim.load_network(write("t.csv", text))
    assert network.depot_lead_time == {2: 0.5, 4: 0.5}
    assert network.depots[0].lead_time == {1: 0.9, 3: 0.1}


def test_a_target_that_was_filled_down_a_depot_s_row(write):
    with pytest.warns(FastsimWarning, match="depots have no target.*'hub', 'north'"):
        text = TABLE.replace("yes,,,,", "yes,,,0.95,")
        assert fastsim.load_network(write("t.csv", text), **PERIODS) == TREE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("a,dock", "a,dok", "line 5: stockpoint 'a': unknown supplier 'dok'.*did you mean 'dock'"),
        (",hub,", ",hb,", "line 8: .*unknown supplier 'hb'.*the central depot is 'hub'"),
        (
            "hub,,",
            "hub,Acme,",
            "line 2: depot 'hub': unknown supplier 'Acme'.*leave it out for the",
        ),
        ("c,north", "c,web", "line 7: stockpoint 'c': its supplier 'web' is a stockpoint"),
        ("north,hub", "north,dock", "line 4: the suppliers form a cycle"),
        (",dock,", ",north,", "line 4: a depot must have customers"),
        ("40,30,0.95", ",,0.95", "line 5: stockpoint 'a': mean is missing"),
        (",,9", ",,", "line 7: stockpoint 'c': target is missing"),
        ("hub,1,", "hub,,", "line 3: depot 'north': lead_time is missing"),
        ("hub,,3", "hub,,3.5", "line 2: depot 'hub': lead_time must be a whole number"),
        ("hub,,3", "hub,,", "the lead time of the depot.* is missing"),
        ("0.5,yes", "-0.5,yes", "line 3: depot 'north': holding_cost must be at least 0"),
        ("0.5,yes", "half,yes", "line 3, column 'holding_cost': 'half' is not a number"),
        ("0.5,yes", "0.5,maybe", "line 3, column 'holds_stock': 'maybe' is neither yes nor no"),
        ("web,hub", "dock,hub", "line 8: duplicate name 'dock', first on line 4"),
        ("supplier", "suplier", "line 2 has no demand, but.*is 'suplier' misspelt"),
    ],
)
def test_a_mistyped_tree_names_the_row(write, old, new, message):
    with pytest.raises(InputError, match=rf"t\.csv: {message}"):
        fastsim.load_network(write("t.csv", TABLE.replace(old, new)))


def test_a_tree_whose_depots_have_demand_is_not_read_as_flat(write):
    with pytest.raises(InputError, match="line 3: stockpoint '2': its supplier '1' is a stockp"):
        flat(write, "supplier", "", "1")


def test_new_keys_in_a_flat_table(write):
    header = "Lost Sales,pack,Order-multiple,depot_holds_stock,depot_holding_cost"
    network = flat(write, header, "yes,6,24,y,0.5", "TRUE,6,,,")
    settings = {"depot_holds_stock": True, "depot_holding_cost": 0.5}
    assert network == replace(FLAT, lost_sales=True, pack=6, order_multiple=24, **settings)
    points = flat(write, "holding cost,shortage cost", "2,", "0.5,9").stockpoints
    assert [(p.holding_cost, p.shortage_cost) for p in points] == [(2, 0), (0.5, 9)]


def test_shortage_costs_in_place_of_targets(write):
    text = "name;mean;sd;lead time;shortage cost\na;10;2,5;1;1.200"
    network = fastsim.load_network(write("t.csv", text), depot_lead_time=1)
    assert network.stockpoints == (Stockpoint("a", 10, 2.5, 1, shortage_cost=1200),)
    with pytest.raises(InputError, match="line 2, column 'shortage cost': 'high' is not a number"):
        fastsim.load_network(write("t.csv", text.replace("1.200", "high")), depot_lead_time=1)


@pytest.mark.parametrize(
    ("header", "first", "second", "reason"),
    [
        ("supplier", "Acme", "Bolt", "it names no depot"),
        ("supplier", "2", "2", "it names no depot"),
        ("supplier,source", "Acme,survey", "Bolt,guess", "it names no depot"),
        ("pack", "6", "12", "the same in every row, but is 6 on line 2 and 12 on line 3"),
        ("pack", "box", "box", "'box' is not a number"),
        ("pack", "0.5", "0.5", "pack must be at least 1"),
        ("pack size", "6", "6", ""),
        ("pack (kg)", "6", "6", ""),
        ("order multiple", "0", "0", "order_multiple must be at least 1"),
        ("lost sales", "12", "0", "'12' is neither yes nor no"),
        ("lost sales", "1", "0", "the same in every row"),
        ("lost sales (units)", "1", "1", ""),
        ("shipping period", "3", "3", "must divide the review period of 1"),
        ("holding cost", "20%", "25%", "'20%' is not a number"),
        ("holding cost", "$2", "€2", "is not a number"),
        ("holding cost (%)", "20", "25", "not in percent"),
        ("holding cost (per year)", "2", "2", "different units of time"),
        ("holding cost,carrying cost", "2,3", "2,3", "could each be holding_cost"),
        ("shortage cost", "5", "-5", "line 3: shortage_cost must be at least 0"),
        ("holds stock", "yes", "no", ""),
    ],
)
def test_a_column_that_cannot_be_its_key_stays_unused(write, header, first, second, reason):
    with pytest.warns(FastsimWarning, match=f"columns that were not used: .*{reason}"):
        assert flat(write, header, first, second, mean="weekly demand") == FLAT


def test_a_sheet_of_vendors_is_still_passed_over(tmp_path):
    stores = {"name": ["1", "2"], "mean": [40, 15], "sd": [30, 25], "lt": [1, 0]}
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        vendors = pd.DataFrame({"supplier": ["Acme", "Bolt"], "lead time": [4, 5]})
        vendors.to_excel(book, sheet_name="Vendors", index=False)
        pd.DataFrame(stores | {"target": [0.95, 0.9]}).to_excel(book, index=False)
    with warnings.catch_warnings(action="ignore"):
        assert fastsim.load_network(path, depot_lead_time=4) == FLAT
