"""The rules on sums, units and absence, on tables that were once misread."""

import numpy as np
import pandas as pd
import pytest
from support import FAULTS, FIT_FLAGS, fault_table, fit

import fastsim
from fastsim import InputError

WEEKLY = {"per": "week", "missing": "zero"}
TERMS = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9}


def means(fitted):
    return {point.name: point.mean for point in fitted.network.stockpoints}


def said(fitted):
    return " | ".join(fitted.warnings)


@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("exports/brand.csv", {"item": "Soap 100 g", **WEEKLY}, {"A": 14.69, "B": 13.69}),
        (
            "sales/ledger.csv",
            {"item": "A", "where": "Transaction Type=Sale"},
            {"North": 19.25, "South": 20.2},
        ),
        ("sales/weather.csv", {"item": 1, "quantity_column": "Umsatz"}, {"Umsatz": 108.65}),
        ("sales/open-flag.csv", {}, {"Sales": 51.9}),
        ("sales/opened-late.csv", {}, {"North": 39.85, "South": 39.6, "New": 40.42}),
        ("sales/ramp.csv", {"keep": ["New"]}, {"A": 19.35, "New": 20.5}),
        ("sales/months-and-extras.csv", {"item": "P0"}, {"demand": 604 / 12}),
        (
            "exports/no-period.csv",
            {"period_column": "none"},
            {"north": 19.925, "south": 38.65, "west": 10.225},
        ),
        ("exports/one-row-a-unit.csv", {"item": "Tea", "quantity_column": "none"}, {"demand": 3.2}),
    ],
)
def test_the_right_means(name, settings, expected):
    assert means(fit(FAULTS / name, **settings)) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("exports/brand.csv", {"item": "Acme"}, "no item 'Acme', only .*'Soap 100 g'"),
        ("exports/mixed-units.csv", {"item": "bolt", **WEEKLY}, "'UoM' the rows are in several"),
        ("sales/ledger.csv", {"item": "A"}, "--where 'Transaction Type=Sale'"),
        ("sales/ledger.csv", {"item": "A", "repeated": "sum"}, "of several kinds"),
        ("sales/movements.csv", {"item": "M-1", **WEEKLY}, "--where 'Movement type=601'"),
        ("sales/weather.csv", {"item": 1}, "--quantity-column Umsatz"),
        ("sales/log-warning.csv", {"item": 1}, "--quantity-column Umsatz"),
        ("exports/two-dates.csv", {"missing": "zero"}, "--period-column 'Trans Date'"),
        ("exports/rare-sellers.csv", {}, "of 'tiny0'.* --missing zero"),
        ("sales/ramp.csv", {}, "--exclude New or --keep New"),
        ("exports/no-period.csv", {}, "--period-column none"),
        ("exports/one-row-a-unit.csv", {"item": "Tea"}, "--quantity-column none"),
        ("sales/invoice-item.csv", {}, "'Item Number' holds 3 items"),
        ("sales/months-and-extras.csv", {}, "'Sku' holds 5 items"),
        ("sales/blank-corner.csv", {}, "--location-column 'Unnamed: 0'"),
        ("exports/headless.csv", {}, "first row holds sales"),
        ("exports/far-date-short.csv", {"per": "day", "missing": "zero"}, "'9024-01-05' lies far"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_question_names_the_cause(name, settings, cause):
    with pytest.raises(InputError, match=cause):
        fit(FAULTS / name, **settings)


def test_the_answers_give_the_right_figures():
    moves = fit(FAULTS / "sales/movements.csv", item="M-1", where={"Movement type": 601}, **WEEKLY)
    assert moves.network.names == ["0010", "0020"]
    assert "in kg" in said(moves)
    dated = fit(FAULTS / "exports/two-dates.csv", period_column="Trans Date", missing="zero")
    assert dated.table["sd"][0] == pytest.approx(2.99, abs=0.005)
    assert means(fit(FAULTS / "exports/rare-sellers.csv", missing="zero"))["tiny0"] == 2 / 60
    rows = pd.read_csv(FAULTS / "sales/blank-corner.csv", header=None, skiprows=4, index_col=0)
    nails = rows[rows[2] == "Nails"].iloc[:, 2:].mean(axis=1).to_dict()
    assert means(fit(FAULTS / "sales/blank-corner.csv", item="Nails")) == pytest.approx(nails)


def test_rows_that_a_column_tells_apart_are_named():
    brand = fit(FAULTS / "exports/brand.csv", item_column="Brand", item="Acme", **WEEKLY)
    assert "differ in 'Item Description'" in said(brand)
    ledger = fault_table("sales/ledger.csv")
    paid = ledger.replace({"Sale": "Cash", "Transfer": "Bank transfer", "Receipt": "Card"})
    fitted = fit(paid, item="A")
    assert (
        means(fitted) == (ledger.query("SKU == 'A'").groupby("Store").Quantity.sum() / 40).to_dict()
    )
    assert "--where 'Transaction Type=Cash'" in said(fitted)
    both = fit(paid, item="A", where={"Transaction Type": ["Cash", "Card"]})
    assert "differ in" not in said(both)


def test_the_flags_reach_every_command(cli, tmp_path):
    ledger = (FAULTS / "sales/ledger.csv", *FIT_FLAGS, "--where", "Transaction Type=Sale", "--json")
    assert cli("fit", *ledger, "--item", "A").json["stockpoints"][0]["mean"] == 19.25
    items = cli("fit", *ledger, "--all-items", "--out", tmp_path / "out").json["items"]
    assert items[0]["total_mean"] == pytest.approx(19.25 + 20.2)
    tested = cli("backtest", *ledger, "--item", "A", "--holdout", 10, "--method", "linear").json
    sales = fault_table("sales/ledger.csv").query("SKU == 'A' and `Transaction Type` == 'Sale'")
    expected = sales.query("Store == 'North'").Quantity[:30].mean()
    assert tested["fit"]["stockpoints"][0]["mean"] == pytest.approx(expected)
    units = fastsim.fit_items(
        FAULTS / "exports/one-row-a-unit.csv", tmp_path / "units", quantity_column="none", **TERMS
    )
    counts = fault_table("exports/one-row-a-unit.csv").Item.value_counts() / 60
    assert units.table.set_index("item").total_mean.to_dict() == pytest.approx(counts.to_dict())


def test_rows_are_counted_for_each_location():
    wide = fault_table("exports/no-period.csv")
    long = wide.melt(var_name="store", value_name="units", ignore_index=False)
    for rows in (long, long.sort_index(kind="stable")):
        fitted = fit(rows.reset_index(drop=True), period_column="none")
        assert {p.name: list(p.values) for p in fitted.network.stockpoints} == wide.to_dict("list")


def test_units_in_headers():
    wide = fault_table("sales/opened-late.csv")[["Week", "North", "South"]]
    with pytest.raises(InputError, match="in different units"):
        fit(wide.set_axis(["Week", "North (cases)", "South (pcs)"], axis=1))
    assert "in thousands" in said(fit(wide[["Week", "North"]].add_suffix(" ('000)"), layout="long"))
    network = pd.DataFrame({"name": ["a"], "mean (ctn)": 5, "sd (pcs)": 24, "lt": 1, "target": 0.9})
    with pytest.raises(InputError, match="in different units"):
        fastsim.load_network(network, depot_lead_time=1)


@pytest.mark.parametrize(
    ("history", "header", "given", "expected"),
    [
        ("daily", "lead time (weeks)", [1, 2], [7, 14]),
        ("weekly", "lead time (days)", [7, 14], [1, 2]),
        ("weekly", "LeadTimeDays", [10, "7: 0.5, 8: 0.2, 14: 0.3"], [2, {1: 0.5, 2: 0.5}]),
        ("weekly", "lead time (wks)", [3, 0], [3, 0]),
    ],
)
def test_lead_times_are_converted_to_the_period(history, header, given, expected):
    own = pd.DataFrame({"name": ["A", "B"], header: given})
    fitted = fit(FAULTS / f"exports/{history}.csv", stockpoints=own)
    assert [point.lead_time for point in fitted.network.stockpoints] == expected
    assert ("were converted" in said(fitted)) == (given != expected)


def test_a_week_has_only_its_working_days():
    sales = fault_table("exports/daily.csv")
    sales = sales[pd.to_datetime(sales.Date).dt.day_of_week < 5]
    fitted = fit(sales, stockpoints=FAULTS / "exports/lead-time-weeks.csv")
    assert [point.lead_time for point in fitted.network.stockpoints] == [5, 10]


def test_lead_times_in_days_beside_weekly_sales():
    fitted = fit(FAULTS / "exports/weekly.csv", stockpoints=FAULTS / "exports/lead-time-days.csv")
    assert [point.lead_time for point in fitted.network.stockpoints] == [1, 2]


def test_a_cutoff_is_stated_for_a_stockpoint_and_not_for_all():
    own = pd.DataFrame({"name": [*"AB"], "cutoff": [50, None], "overflow_to": ["B", None]})
    points = fit(FAULTS / "exports/weekly.csv", stockpoints=own).network.stockpoints
    assert [(point.cutoff, point.overflow_to) for point in points] == [(50, "B"), (None, None)]
    with pytest.raises(TypeError, match="cutoff"):
        fit(FAULTS / "exports/weekly.csv", cutoff=50)


def test_lead_times_by_item(tmp_path):
    sales, own = FAULTS / "exports/two-items.csv", FAULTS / "exports/lead-time-by-item.csv"
    fastsim.fit_items(sales, tmp_path / "out", stockpoints=own, **TERMS)
    for item, expected in (("bolt", 1), ("nut", 6)):
        network = fastsim.load_network(tmp_path / f"out/networks/{item}.toml")
        assert [point.lead_time for point in network.stockpoints] == [expected] * 2
    for rows, expected in [
        ({"item": ["bolt", "nut"], "lead_time": [2, 6]}, [6, 6]),
        ({"item": [None, None, "nut"], "name": [*"ABB"], "lead_time": [3, 3, 6]}, [3, 6]),
    ]:
        network = fit(sales, item="nut", stockpoints=pd.DataFrame(rows)).network
        assert [point.lead_time for point in network.stockpoints] == expected


def test_new_and_closed_stores_are_named_and_can_be_kept():
    sales = fault_table("sales/opened-late.csv")
    told = said(fit(sales))
    assert "'New' sells only from 2024-07-01" in told
    assert "'Shut' sells only until 2024-02-19" in told
    for settings in ({"keep": ["New", "Shut"]}, {"missing": "zero"}):
        assert means(fit(sales, **settings)) == pytest.approx(sales.iloc[:, 1:].mean().to_dict())


@pytest.mark.parametrize("seed", range(5))
def test_slow_and_seasonal_stores_keep_their_zeros(seed):
    rng = np.random.default_rng(seed)
    sales = pd.DataFrame(rng.poisson([30, 30, 0.1, 0.3, 1, 2], (104, 6))).add_prefix("s")
    sales.loc[:20, "s1"] = sales.loc[80:, "s1"] = 0
    fitted = fit(sales, period_column="none")
    assert means(fitted) == pytest.approx(sales.mean().to_dict())


def test_zeros_that_look_like_stock_outs_are_named():
    assert "zeros at 'North', 'South'" in said(fit(FAULTS / "sales/out-of-stock.csv"))


def test_holidays_do_not_shift_the_weekdays():
    sales = fault_table("sales/daily-holidays.csv")
    store = fit(sales, review_period=7).network.stockpoints[0]
    known = sales.query("store == 'A'").set_index("date").units
    days = pd.date_range(known.index[0], known.index[-1]).strftime("%Y-%m-%d")
    assert pd.Series(store.values, days)[known.index].tolist() == known.tolist()
    assert (store.mean, store.sd) == pytest.approx((known.mean(), known.std(ddof=0)))


def test_weeks_at_new_year():
    whole = fault_table("exports/weeknum-right.csv").query("Store == 'A'").Units.tolist()
    for settings in ({}, {"per": "week"}):
        cut = fit(FAULTS / "exports/weeknum.csv", **settings)
        assert list(cut.network.stockpoints[0].values) == whole
    assert "'2026-W1'" in fit(FAULTS / "exports/isoweek-calendar-year.csv").warnings[0]
    zero = fit(FAULTS / "sales/week-zero.csv", missing="zero").network.stockpoints[0]
    assert list(zero.values) == fault_table("sales/week-zero.csv").a.tolist()


def test_weeks_as_pandas_writes_them(write):
    sales = pd.DataFrame({"A": [5, 9, 2, 7]}, pd.period_range("2024-01-01", periods=4, freq="W"))
    fitted = fit(write("sales.csv", sales.to_csv()))
    assert list(fitted.network.stockpoints[0].values) == [5, 9, 2, 7]
    assert fitted.to_dict()["history"]["step"] == "week"


def test_a_name_that_is_misspelt_once_is_no_total():
    sales = fault_table("sales/opened-late.csv")[:14].assign(North=lambda t: 100 * t.North)
    long = sales.drop(columns="New").melt("Week", var_name="Store", value_name="Units")
    long.loc[0, "Store"] = "north"
    assert "look alike: 'north', 'North'" in said(fit(long))


@pytest.mark.parametrize(
    ("header", "ways"),
    [("Option", ["Dine in", "Take out"]), ("Payment", ["Cash sale", "Bank transfer"])],
)
def test_ways_of_selling_are_no_other_movements(header, ways):
    sales = fault_table("exports/two-items.csv").query("Item == 'nut'")
    fitted = fit(pd.concat([sales.assign(**{header: way}) for way in ways]), repeated="sum")
    assert means(fitted) == pytest.approx((2 * sales.groupby("Store").Units.mean()).to_dict())


def test_a_numbered_store_may_first_sell_its_own_number():
    sales = pd.DataFrame({"1": [1, 4, 0, 2, 7, 3], "2": [3, 2, 2, 5, 1, 0]})
    assert means(fit(sales, period_column="none")) == pytest.approx(sales.mean().to_dict())


@pytest.mark.parametrize("bundles", [[1] * 60, [1] * 55 + [3] * 5, [6, 12] * 30])
def test_a_quantity_that_hardly_varies_beside_the_sales(bundles):
    sold = np.random.default_rng(0).poisson(20, 60)
    keys = {"STORE": [2, 5] * 30, "WEEK": np.arange(60) // 2 + 1}
    sales = pd.DataFrame({**keys, "MOVE": sold, "QTY": bundles})
    assert "use --quantity-column MOVE" in said(fit(sales))
    assert means(fit(sales, quantity_column="MOVE"))["2"] == pytest.approx(sold[::2].mean())
    assert "hardly varies" not in said(fit(sales, quantity_column="QTY"))


def test_a_row_for_each_unit_is_not_in_doubt():
    weeks = np.arange(1, 31).repeat([2, 4] * 15)
    ages = np.random.default_rng(0).integers(18, 70, 90)
    fitted = fit(pd.DataFrame({"Week": weeks, "Store": "A", "Qty": 1, "Age": ages}), repeated="sum")
    assert means(fitted) == {"A": 3}
    assert "hardly varies" not in said(fitted)


def test_sales_that_a_ledger_writes_as_negative():
    with pytest.raises(InputError, match="reverse the sign"):
        fit(pd.DataFrame({"Week": [1, 2, 3], "Quantity": [-4, -2, -7]}))


def test_where_makes_periods_out_of_stock_unknown():
    path = FAULTS / "sales/out-of-stock.csv"
    assert "--in-stock" in said(fit(path))
    expected = {"North": 30.29, "South": 30.54}
    assert means(fit(path, in_stock="In stock")) == pytest.approx(expected, abs=0.005)
    assert means(fit(path, where="In stock=1")) == pytest.approx(expected, abs=0.005)


def test_rows_of_a_wanted_location_in_another_spelling_are_not_dropped_in_silence():
    stores = ["North", "NORTH", "North", "North"]
    sales = pd.DataFrame({"week": [1, 2, 3, 4], "store": stores, "units": [4, 9, 6, 5]})
    assert "look alike: 'North', 'NORTH'" in said(fit(sales, locations=["North"], missing="zero"))
