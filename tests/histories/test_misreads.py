"""Tables that could pass for something else."""

import numpy as np
import pandas as pd
import pytest
from support import fit
from tables.workbook_writers import FORMULA, xlsx

from fastsim import InputError

WEEKS = pd.date_range("2024-01-01", periods=20, freq="7D").strftime("%Y-%m-%d")
WIDE = pd.DataFrame(np.random.default_rng(1).poisson([30, 20], (20, 2)), columns=["Elm", "Oak"])
MEANS = WIDE.mean()
WIDE.insert(0, "Week", WEEKS)
LONG = WIDE.melt("Week", var_name="Store", value_name="Units")
ACROSS = WIDE.set_index("Week").T.rename_axis("Store").reset_index()


def assert_means(fitted, expected):
    found = {point.name: point.mean for point in fitted.network.stockpoints}
    assert found == pytest.approx(dict(expected))


@pytest.mark.parametrize("table", [WIDE, LONG], ids=["wide", "long"])
@pytest.mark.parametrize("dated", [True, False])
def test_a_row_of_sales_is_no_header(tmp_path, table, dated):
    table = table if dated else table.assign(Week=table.index % 20 + 1)
    table.to_csv(tmp_path / "sales.csv", index=False, header=False)
    with pytest.raises(InputError, match="first row holds sales"):
        fit(tmp_path / "sales.csv")


def test_numbered_columns_are_headers():
    table = WIDE.assign(Week=range(1, 21)).set_axis(range(3), axis=1)
    assert_means(fit(table, period_column="0"), MEANS.set_axis(["1", "2"]))


@pytest.mark.parametrize(("label", "extra"), [("Total", 5), ("Kaikki", 0)])
def test_adding_items_up_leaves_out_their_total(label, extra):
    total = LONG.assign(Item=label, Units=LONG.Units + 3 + extra)
    table = pd.concat([total, LONG.assign(Item="a"), LONG.assign(Item="b", Units=3)])
    fitted = fit(table, item_column="none")
    assert_means(fitted, MEANS + 3)
    assert any(f"rows with '{label}' in column 'Item'" in text for text in fitted.warnings)


def test_adding_locations_up_leaves_out_their_total():
    total = LONG.groupby("Week", as_index=False).Units.sum().assign(Store="Chain")
    assert_means(fit(pd.concat([LONG, total]), location_column="none"), {"Units": MEANS.sum()})


def test_a_store_that_serves_all_regions_is_no_total():
    table = LONG.assign(Region=LONG.Store.map({"Elm": "North", "Oak": "Total"}))
    assert_means(fit(table, repeated="sum"), MEANS)


def test_two_equal_items_are_both_added():
    table = pd.concat([LONG.assign(Item="a"), LONG.assign(Item="b")])
    assert_means(fit(table, item_column="none", repeated="sum"), 2 * MEANS)


@pytest.mark.parametrize("header", ["Sales Channel", "Hour", "Kunde"])
def test_ways_of_selling_are_added_up(header):
    table = pd.concat([LONG.assign(**{header: "a"}), LONG.assign(Units=3, **{header: "b"})])
    assert_means(fit(table), MEANS + 3)
    assert_means(fit(table, item="a"), MEANS)


def test_a_flag_beside_money_is_not_the_quantity():
    takings = LONG.Units * 3.1 + LONG.index / 100
    table = LONG.drop(columns="Units").assign(Revenue=takings, Open=1)
    with pytest.raises(InputError, match="--quantity-column Revenue or --quantity-column Open"):
        fit(table)


def test_a_whole_multiple_may_be_units_or_money():
    table = LONG.rename(columns={"Units": "Trays"}).assign(Sales=12 * LONG.Units)
    with pytest.raises(InputError, match="--quantity-column Sales or --quantity-column Trays"):
        fit(table)


def test_a_nearly_constant_column_is_named():
    fitted = fit(WIDE.assign(Hour=[248] + [276] * 19))
    assert "'Hour' may be a setting" in fitted.warnings[0]


def test_sparse_orders_are_not_split_by_a_column_of_two_values():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"Date": pd.date_range("2024-01-01", periods=200), "Quantity": 2})
    table["Region"], table["Mode"] = rng.choice([*"NESW"], 200), rng.choice(["air", "sea"], 200)
    table["Item"], table["Country"] = "a", "Peru"
    table["Store type"] = "mall"
    fitted = fit(table, quantity_column="Quantity", layout="long", missing="zero")
    assert_means(fitted, table.groupby("Region").Quantity.sum() / 200)


def workbook(tmp_path, table, column, rows):
    table = table.astype(object)
    table.iloc[rows, table.columns.get_loc(column)] = FORMULA
    lines = [[*table], *table.to_numpy().tolist()]
    cells = {(r, c): cell for r, line in enumerate(lines) for c, cell in enumerate(line)}
    (tmp_path / "sales.xlsx").write_bytes(xlsx({"Sales": cells}))
    return tmp_path / "sales.xlsx"


ITEMS = pd.concat([LONG.assign(Item="a"), LONG.assign(Item="b", Units=3)])
FOREIGN = ITEMS.set_axis(["Viikko", "Kauppa", "Kpl", "Tuote"], axis=1)


@pytest.mark.parametrize("rows", [slice(1, 2), slice(None)], ids=["one", "all"])
@pytest.mark.parametrize(
    ("table", "column"),
    [
        *((ITEMS, column) for column in ITEMS),
        *((FOREIGN, column) for column in FOREIGN),
        (WIDE, "Week"),
        (WIDE, "Oak"),
        (ACROSS, "Store"),
        (ACROSS, WEEKS[3]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_formula_without_a_value_is_named(tmp_path, table, column, rows):
    cell = f"{'ABCDE'[table.columns.get_loc(column)]}{(rows.start or 0) + 2}"
    with pytest.raises(InputError, match=f"{cell} is a formula without a stored value"):
        fit(workbook(tmp_path, table, column, rows), item="a" if len(table) == 80 else None)


@pytest.mark.parametrize(
    ("table", "column", "settings"),
    [(WIDE, "Total", {}), (WIDE, "Ash", {"exclude": ["Ash"]}), (LONG, "Check", {})],
)
def test_formulas_that_are_not_needed_do_no_harm(tmp_path, table, column, settings):
    file = workbook(tmp_path, table.assign(**{column: 0}), column, slice(None))
    assert_means(fit(file, **settings), MEANS)
