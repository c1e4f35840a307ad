"""Small histories that stand for real files which were once misread or refused."""

import numpy as np
import pandas as pd
import pytest
from support import FAULTS, FIT_FLAGS, fault_table, fit

import fastsim
from fastsim import InputError


def means(name, **settings):
    return {p.name: p.mean for p in fit(FAULTS / name, **settings).network.stockpoints}


def test_the_saved_mean_and_sd_are_those_of_the_known_figures_and_are_printed(cli, tmp_path):
    printed = cli(
        "fit", FAULTS / "gaps.csv", *FIT_FLAGS, "--out", tmp_path / "n.toml", "--json"
    ).json
    saved = fastsim.load_network(tmp_path / "n.toml").stockpoints
    assert [point.name for point in saved] == ["Elm", "Oak", "Ash"]
    for row, point in zip(printed["stockpoints"], saved, strict=True):
        known = fault_table("gaps.csv")[point.name].dropna()
        assert (row["mean"], row["sd"]) == (point.mean, point.sd)
        assert (point.mean, point.sd) == pytest.approx((known.mean(), known.std(ddof=0)))


def test_units_are_taken_beside_money():
    assert means("money.csv") == {"Elm": 7.375, "Oak": 7.6875}


@pytest.mark.parametrize(
    ("name", "expected", "named"),
    [
        (
            "total-row.csv",
            lambda t: t.set_index("Store")[:-1].mean(axis=1),
            "'All stores' (the sum",
        ),
        ("total-long.csv", lambda t: t.groupby("store")["units"].mean()[:2], "'TotalUK' (the sum"),
        ("average-column.csv", lambda t: t[["North", "South"]].mean(), "'Average' (the mean"),
        ("price-column.csv", lambda t: t[["North", "South"]].mean(), "'Price' (a price"),
    ],
)
def test_what_is_no_store_is_left_out_with_a_warning(name, expected, named):
    assert means(name) == pytest.approx(expected(fault_table(name)).to_dict())
    assert named in fit(FAULTS / name).warnings[0]


@pytest.mark.parametrize("settings", [{}, {"location_column": "Outlet No"}])
def test_months_that_run_across(settings):
    fitted = fit(FAULTS / "sideways.csv", **settings)
    assert fitted.network.names == ["1", "2", "3", "4"]
    assert fitted.table["mean"].tolist() == pytest.approx([55 / 6, 1204 / 6, 237 / 6, 544 / 6])
    assert "left out: column 'Average'" in repr(fitted)


def test_two_items_are_not_added_up():
    with pytest.raises(InputError, match=r"'Product_Code' holds 2 items .*--item"):
        means("two-items.csv")
    pumps = fault_table("two-items.csv").query("Product_Code == 'pump'")
    assert (
        means("two-items.csv", item="pump")
        == pumps.groupby("Warehouse")["Quantity"].mean().to_dict()
    )


def test_days_without_an_order_are_asked_about():
    with pytest.raises(InputError, match=r"--missing zero .* or --missing unknown"):
        means("order-lines.csv")
    assert means("order-lines.csv", missing="zero") == pytest.approx({"Elm": 8 / 7, "Oak": 5 / 7})
    assert means("order-lines.csv", missing="unknown") == pytest.approx({"Elm": 16 / 3, "Oak": 5})


def test_weeks_that_restart_need_their_year():
    sales = fault_table("weeks-restart.csv")
    for source in (FAULTS / "weeks-restart.csv", sales.sample(frac=1, random_state=1)):
        with pytest.raises(InputError, match=r"the periods restart.*the year"):
            fit(source)
    fitted = fit(sales.assign(vuosi=np.repeat([2030, 2031], 104)))
    assert fitted.table["mean"].tolist() == sales.groupby("Store")["Quantity"].mean().tolist()


@pytest.mark.parametrize(
    ("name", "stray", "remedy"),
    [
        ("date-wrong-year.csv", "line 182, column 'Date': '2042-01-15'", {"end": "2024-12-31"}),
        ("date-off-by-a-day.csv", r"line \d+, column 'Date': '2024-03-05'", {"per": "week"}),
    ],
)
def test_a_mistyped_date_is_named(name, stray, remedy):
    with pytest.raises(InputError, match=stray):
        means(name, missing="zero")
    expected = fault_table(name).query("Date < '2042'").groupby("Store")["Quantity"].mean()
    assert means(name, missing="zero", **remedy) == pytest.approx(expected.to_dict())


@pytest.mark.parametrize(
    ("name", "stores"),
    [
        ("index-wide.csv", ["North", "South"]),
        ("r-export.csv", ["7001", "7002"]),
        ("remarks.csv", ["North", "South"]),
    ],
)
def test_an_index_and_remarks_are_no_obstacle(name, stores):
    assert means(name) == pytest.approx(fault_table(name)[stores].mean().to_dict())


def test_a_long_table_with_an_index():
    expected = fault_table("index-long.csv").groupby("region")["Total_Volume"].mean()
    assert means("index-long.csv") == expected.to_dict()


def test_twin_headers_are_named():
    with pytest.raises(InputError, match="more than one column has the header 'Elm'"):
        means("twin-headers.csv")


def test_a_territory_serves_as_the_location():
    assert means("no-location.csv") == {"Elm": 3}


def test_parquet_and_a_workbook_with_a_sheet_of_remarks():
    assert means("sales.parquet") == {"Elm": 7.375, "Oak": 7.6875}
    sheet = pd.read_excel(FAULTS / "read-me-sheet.xlsx", index_col=0, engine="calamine")
    assert means("read-me-sheet.xlsx") == pytest.approx(sheet.mean().to_dict())


@pytest.mark.parametrize("name", ["error-cell.xls", "error-cell.xlsx"])
def test_an_error_cell_is_a_gap_and_is_said(name):
    fitted = fit(FAULTS / name)
    assert dict(zip(fitted.network.names, fitted.table["gaps"], strict=True)) == {"A": 1, "B": 0}
    assert "error" in fitted.warnings[0]
