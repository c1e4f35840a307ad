"""Made-up sales in the shapes of well-known public exports."""

import numpy as np
import pandas as pd
import pytest
from support import fit

from fastsim import InputError

DAYS = pd.date_range("2024-01-01", periods=140)  # twenty whole weeks


@pytest.fixture
def read(tmp_path):
    def read_as_csv(frame, **settings):
        frame.to_csv(tmp_path / "sales.csv", index=False)
        return fit(tmp_path / "sales.csv", **settings)

    return read_as_csv


def assert_means(fitted, expected):
    found = {point.name: point.mean for point in fitted.network.stockpoints}
    assert found == pytest.approx(expected.rename(str).to_dict())


def register(periods=DAYS, **levels):
    """A row for each period and each combination of the levels, with `units`."""
    frame = pd.MultiIndex.from_product([periods, *levels.values()], names=["when", *levels])
    frame = frame.to_frame(index=False)
    return frame.assign(units=np.random.default_rng(1).poisson(30, len(frame)))


def orders(size=3000):
    rng = np.random.default_rng(2)
    lines = pd.DataFrame({"when": rng.choice(DAYS, size), "who": rng.integers(0, 12, size)})
    lines["what"], lines["units"] = rng.integers(0, 4, size), rng.integers(1, 15, size)
    return lines.assign(price=(20 + 30 * lines["what"] + 9 * rng.random(size)).round(2))


def weekly_means(lines, by):
    return lines.groupby(by)["units"].sum() / 20


def test_orders_with_capped_prices_and_many_places(read):
    o = orders()
    frame = pd.DataFrame(
        {
            "ORDERNUMBER": 10100 + o.index // 3,
            "QUANTITYORDERED": o.units,
            "PRICEEACH": o.price.clip(upper=100),
            "ORDERLINENUMBER": o.index % 3 + 1,
            "SALES": (o.units * o.price).round(2),
            "ORDERDATE": o.when.dt.strftime("%m/%d/%Y 0:00"),
            "QTR_ID": o.when.dt.quarter,
            "MONTH_ID": o.when.dt.month,
            "YEAR_ID": 2024,
            "PRODUCTLINE": o.what.map(lambda n: ["Cars", "Ships"][n % 2]),
            "PRODUCTCODE": "S10_" + o.what.astype(str),
            "CUSTOMERNAME": "Toys " + o.who.astype(str),
            "COUNTRY": o.who.map(lambda n: ["USA", "France", "Norway"][n % 3]),
        }
    )
    with pytest.raises(
        InputError, match="--location-column CUSTOMERNAME or --location-column COUNTRY"
    ):
        read(frame)
    with pytest.raises(InputError, match="'PRODUCTCODE' holds 4 items"):
        read(frame, location_column="COUNTRY")
    for item, rows in (("S10_1", o.what == 1), ("Cars", o.what % 2 == 0)):
        fitted = read(frame, location_column="COUNTRY", item=item, per="week")
        assert_means(fitted, weekly_means(o[rows], frame.COUNTRY))


def test_demand_with_returns_in_brackets_and_orders_without_a_date(read):
    o = orders()
    o.loc[::50, "units"] *= -1
    frame = pd.DataFrame(
        {
            "Product_Code": "Product_" + o.what.astype(str),
            "Warehouse": o.who.map(lambda n: "Whse_" + "AJ"[n % 2]),
            "Product_Category": "Category_00" + (o.what // 2).astype(str),
            "Date": o.when.dt.strftime("%Y/%m/%d").mask(o.index % 100 == 7, "NA"),
            "Order_Demand": o.units.map(lambda n: f"{n} " if n > 0 else f"({-n})"),
        }
    )
    fitted = read(frame, item="Product_2", per="week")
    assert_means(fitted, weekly_means(o[(o.what == 2) & (frame.Date != "NA")], frame.Warehouse))
    assert "30 row(s) with sales have no period" in fitted.warnings[0]


@pytest.mark.parametrize(
    "headers",
    [
        "Row ID,Order Date,Ship Date,Region,Product ID,Sales,Quantity,Discount,Profit",
        "Sor,Rendelés,Szállítás,Körzet,Termék,Bevétel,Darab,Kedvezmény,Haszon",
    ],
)
def test_order_date_beside_ship_date_and_quantity_beside_sales(read, headers):
    o, rng = orders(), np.random.default_rng(3)
    discount = rng.choice([0, 0, 0.2], len(o))
    sales = (o.units * (9.98 + 20 * o.what) * (1 - discount)).round(3)
    shipped = o.when + pd.to_timedelta(rng.integers(0, 7, len(o)), "D")
    region = o.who.map(lambda n: ["East", "West", "South"][n % 3])
    columns = [o.index + 1, o.when, shipped, region, "FUR-" + o.what.astype(str), sales, o.units]
    columns += [discount, (sales * rng.normal(0.1, 0.2, len(o))).round(4)]
    frame = pd.DataFrame(dict(zip(headers.split(","), columns, strict=True)))
    assert_means(read(frame, item="FUR-3", per="week"), weekly_means(o[o.what == 3], region))


def test_date_beside_time(read):
    o = orders()
    frame = pd.DataFrame(
        {
            "Invoice ID": [f"750-{n % 90 + 10}-{n + 1000}" for n in o.index],
            "Branch": o.who.map(lambda n: "ABC"[n % 3]),
            "City": o.who.map(lambda n: ["Yangon", "Mandalay", "Bago"][n % 3]),
            "Customer type": o.who.map(lambda n: ["Member", "Normal"][n % 2]),
            "Product line": o.what.map(["Food", "Home", "Sports", "Health"].__getitem__),
            "Unit price": o.price,
            "Quantity": o.units,
            "Tax 5%": o.units * o.price * 0.05,
            "Total": o.units * o.price * 1.05,
            "Date": o.when.dt.strftime("%m/%d/%Y"),
            "Time": [f"{10 + n % 11}:{n % 60:02}" for n in o.index],
        }
    )
    with pytest.raises(InputError, match=r"'Product line' holds 4 items.*--item-column none"):
        read(frame)
    assert_means(read(frame, item_column="none", per="week"), weekly_means(o, frame.Branch))


def test_invoices_with_a_time_of_day(read):
    o = orders()
    frame = pd.DataFrame(
        {
            "InvoiceNo": 536365 + o.index // 4,
            "StockCode": o.what.map("8512{}A".format),
            "Description": o.what.map("LANTERN {}".format),
            "Quantity": o.units,
            "InvoiceDate": o.when + pd.to_timedelta(o.index % 600 + 480, "min"),
            "UnitPrice": o.price,
            "CustomerID": (17850.0 + o.who).mask(o.index % 4 == 0),
            "Country": o.who.map(lambda n: ["United Kingdom", "EIRE"][n % 2]),
        }
    )
    fitted = read(frame, item="85121A", location_column="Country", per="week")
    assert_means(fitted, weekly_means(o[o.what == 1], frame.Country))


@pytest.mark.parametrize(
    "headers",
    [
        "id,date,store_nbr,family,sales,onpromotion",
        "id,date,store,item,sales,x",
        "Unnamed: 0,Date,Store,Dept,Weekly_Sales,IsHoliday",
        "Nr,Datum,Filialnummer,Artikelnummer,Verkaufsmenge,Aktion",
    ],
)
def test_numbered_stores_and_items(read, headers):
    r = register(store=range(1, 6), item=range(1, 4))
    frame = (
        r.reset_index().assign(switch=r.when.dt.day % 9 // 8).set_axis(headers.split(","), axis=1)
    )
    with pytest.raises(InputError, match="holds 3 items"):
        read(frame)
    assert_means(read(frame, item=2), r[r["item"] == 2].groupby("store")["units"].mean())


def test_stores_with_customers_and_closed_days(read):
    r = register(store=range(1, 9))[::-1]
    is_open = (r.when.dt.day_of_week < 6).astype(int)
    frame = pd.DataFrame({"Store": r.store, "DayOfWeek": r.when.dt.day_of_week + 1, "Date": r.when})
    frame = frame.assign(Sales=r.units * is_open, Customers=r.units // 3 * is_open, Open=is_open)
    assert_means(read(frame), frame.groupby("Store")["Sales"].mean())


def test_regions_with_their_total_and_two_kinds(read):
    r = register(DAYS[::7], type=["conventional", "organic"], region=["Albany", "Boise", "West"])
    r["units"] = r.units * 1000 + r.index % 97 / 100
    total = r.groupby(["when", "type"], as_index=False)["units"].sum().assign(region="TotalUS")
    both = pd.concat([r, total], ignore_index=True)
    frame = pd.DataFrame(
        {"": both.index % 20, "Date": both.when, "AveragePrice": 1 + both.index % 13 / 10}
    )
    frame = frame.assign(**{"Total Volume": both.units, "4046": both.units / 3, "Total Bags": 8.5})
    frame = frame.assign(type=both.type, year=2024, region=both.region)
    with pytest.raises(InputError, match="'type' holds 2 items"):
        read(frame)
    assert_means(
        read(frame, item="organic"), r[r.type == "organic"].groupby("region")["units"].mean()
    )


def test_days_that_run_across_with_items(read):
    r = register(range(1, 61), item_id=["FOODS_1", "FOODS_2"], store_id=["CA_1", "CA_2", "TX_1"])
    frame = r.pivot(index=["item_id", "store_id"], columns="when", values="units")
    frame = frame.add_prefix("d_").reset_index()
    frame.insert(0, "id", frame.item_id + frame.store_id)
    frame.insert(2, "dept_id", "FOODS")
    frame.insert(4, "state_id", frame.store_id.str[:2])
    expected = r[r.item_id == "FOODS_2"].groupby("store_id")["units"].mean()
    assert_means(read(frame, item="FOODS_2"), expected)


def test_a_row_for_each_year_with_months_and_quarters_across(read):
    r = register(pd.date_range("2023-01-01", periods=24, freq="MS"), store=["Elm", "Oak"])
    frame = r.assign(Year=r.when.dt.year, month=r.when.dt.month)
    frame = frame.pivot(index=["store", "Year"], columns="month", values="units")
    frame.insert(3, "Q1", frame[[1, 2, 3]].sum(axis=1))
    frame = frame.rename(columns={d.month: f"{d:%b}" for d in r.when}).reset_index()
    fitted = read(frame)
    assert_means(fitted, r.groupby("store")["units"].mean())
    assert fitted.table["periods"].tolist() == [24, 24]
