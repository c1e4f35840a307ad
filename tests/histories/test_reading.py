"""Sales histories for `fit`."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from support import fit, values

from fastsim import InputError

SALES = {"007": [5, 1200, 7, 0, 3, 9], "NA": [2, 4, 6, 8, 10, 12.5]}
MONDAYS = [date(2024, 12, 9) + timedelta(weeks=n) for n in range(6)]


def long_table(labels=range(1, 7), header="week,store,qty"):
    """Out of order, and sorted as text would be wrong too."""
    rows = [f'"{labels[t]}",{name},{SALES[name][t]}' for t in (3, 0, 5, 1, 4, 2) for name in SALES]
    return "\n".join([header, *rows, ""])


def dated(spelling):
    return long_table(
        [spelling(day) if callable(spelling) else day.strftime(spelling) for day in MONDAYS]
    )


WIDE = "week,007,NA\n" + "".join(
    f"{t},{a},{b}\n" for t, (a, b) in enumerate(zip(*SALES.values(), strict=True))
)
ACROSS = (
    "store,"
    + ",".join(map(str, MONDAYS))
    + "".join(f"\n{n},{str(v)[1:-1]}" for n, v in SALES.items())
)
FORMS = {
    "long": long_table(range(8, 14)),
    "long, with an unknown header": long_table(header="week,where,qty"),
    "wide": WIDE,
    "across, with a row of units": ACROSS.replace("\n", "\n" + ",pcs" * 6 + "\n", 1),
    "wide with a title and totals": "Sales 2024\n\n" + WIDE + "Total,1224,42.5\n",
    "wide without a corner": WIDE.replace("week", ""),
    "periods across": ACROSS,
    "periods across, unknown corner": ACROSS.replace("store", "Filiale"),
    "european": long_table().replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "two files joined": long_table().replace('"2",007', 'week,store,qty\n"2",007'),
    "iso": dated("%Y-%m-%d"),
    "iso with time": dated("%Y-%m-%dT08:30:00Z"),
    "day first": dated("%d/%m/%Y"),
    "month first": dated(lambda day: f"{day.month}/{day.day}/{day.year} 12:00 AM"),
    "dots": dated("%d.%m.%Y"),
    "month names": dated("%d-%b-%y"),
    "long dates": dated("%A, %B %d, %Y"),
    "compact dates": dated("%Y%m%d"),
    "iso weeks": dated("%G-W%V"),
    "compact weeks": dated("%G%V"),
    "serial numbers": dated(lambda day: (day - date(1899, 12, 30)).days),
    "numbered weeks": long_table([f"Week {n}" for n in range(8, 14)]),
    "months": long_table(["Oct 2024", "Nov 2024", "Dec 2024", "Jan 2025", "Feb 2025", "Mar 2025"]),
    "german months": long_table(
        [f"{m} 2025" for m in ("Feb", "März", "Apr", "Mai", "Juni", "Juli")]
    ),
    "year and month's name": long_table(
        [f'{2024 + (m < 9)}","{date(2024, m, 1):%b}' for m in (10, 11, 12, 1, 2, 3)],
        "Year,Month,Store,Qty",
    ),
    "year, month and day": long_table(
        [f'{d:%Y","%m","%d}' for d in MONDAYS], "Year,Month,Day,Store,Qty"
    ),
    "last working days": long_table(list(pd.date_range("2024-01-01", periods=6, freq="BME").date)),
    "numeric months": long_table(
        ["2024-10", "2024-11", "2024-12", "2025-01", "2025-02", "2025-03"]
    ),
    "month ends": long_table(list(pd.date_range("2023-11-30", periods=6, freq="ME").date)),
    "quarters": long_table(["2024Q3", "2024Q4", "2025Q1", "2025Q2", "2025Q3", "2025Q4"]),
    "year and quarter": long_table(
        [f'{2024 + q // 4}","{q % 4 + 1}' for q in range(6)], "Year,Quarter,Store,Qty"
    ),
    "year and week": long_table(
        [f'{d:%G}","{d:%V}' for d in MONDAYS], "Year,Week,Store,Units sold"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_history(write, form):
    fitted = fit(write("sales.csv", FORMS[form]), missing="zero")
    assert values(fitted) == SALES
    assert fitted.table["gaps"].sum() == 0


def test_a_spreadsheet_s_serial_numbers_are_dates(write):
    fitted = fit(write("sales.csv", FORMS["serial numbers"]), start="2024-12-16")
    assert values(fitted)["NA"] == SALES["NA"][1:]
    assert fitted.to_dict()["history"]["step"] == "week"


def test_data_frames_and_workbooks(tmp_path):
    wide = pd.DataFrame(SALES, index=pd.to_datetime(MONDAYS))
    long = wide.rename_axis("date").melt(var_name="store", value_name="sales", ignore_index=False)
    long.reset_index().to_excel(tmp_path / "long.xlsx", index=False)
    wide.T.to_excel(tmp_path / "across.xlsx")
    pivot = long.pivot(columns="store")
    for source in (wide, wide.T, pivot, long, long.reset_index(), *tmp_path.glob("*.xlsx")):
        assert values(fit(source, missing="zero")) == SALES


def test_flags_name_the_columns_and_select_rows(write):
    table = long_table(header="Woche,Filiale,Menge").replace("\n", ",A\n").replace(",A", ",Art", 1)
    path = write("sales.csv", table + "1,007,99,B\n")
    columns = {"period_column": "woche", "location_column": "Filiale", "quantity_column": "Menge"}
    assert values(fit(path, **columns, item_column="Art", item="A", locations=["NA"])) == {
        "NA": SALES["NA"]
    }
    with pytest.raises(InputError, match=r"holds 2 items \('A', 'B'\); choose one with --item"):
        fit(path, **columns, item_column="Art")
    assert values(fit(path, item="A")) == SALES


def test_an_ambiguous_date_names_the_cell_and_the_flag(write):
    path = write("sales.csv", long_table([f"0{n}/02/2024" for n in range(1, 7)]))
    with pytest.raises(
        InputError, match=r"line 2, column 'week': '04/02/2024'.*--date-order dmy or mdy"
    ):
        fit(path)
    assert fit(path, date_order="dmy").to_dict()["history"]["step"] == "day"
    assert fit(path, date_order="mdy").to_dict()["history"]["step"] == "month"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (long_table().replace('"3"', "soon"), "line 12, column 'week': the period 'soon' is no"),
        (long_table().replace('"3"', "2024-01-05"), "another kind of period"),
        (dated("%d/%m/%Y").replace("16/12", "12/16"), "'12/16/2024' is no date in the order dmy"),
        (long_table().replace("1200", "lots"), "line 8, column 'qty': 'lots' is not a number"),
        (long_table().replace("NA", "", 1), "line 3, column 'store': the location is missing"),
        (long_table().replace("\n", ",1\n").replace("qty,1", "qty,units"), "--quantity-column"),
        (long_table().replace('"3"', "999999999"), "over the limit of 20,000,000 values"),
        ("North,South\n7,3\n12,4\n9,8", "--period-column"),
        (dated("%Y-%m-%d").replace("12-16", "12-17"), "line 8, .*'2024-12-17' is out of step"),
        ("week,qty\n1,5\n1,7\n2,4\n2,9\n3,1\n3,2", "--location-column none"),
        (long_table(header="week,store,OrderID"), "--quantity-column"),
        (dated("%d-%b"), "'30-Dec' is no number or date"),
        ("week,a\n1,0\n2,0", "no location has any sales"),
    ],
    ids=lambda value: value[:25],
)
def test_what_cannot_be_read_names_the_cause(write, table, message):
    with pytest.raises(InputError, match=rf"sales\.csv: .*{message}"):
        fit(write("sales.csv", table))


@pytest.mark.parametrize("selection", [{"item": "slow"}, {"item": "slow", "locations": ["A"]}])
def test_a_slow_mover_s_history_spans_the_whole_file(selection):
    rows = [(week, "a", "fast", 9) for week in range(1, 101)]
    rows += [(week, "a", "slow", 4) for week in (10, 30, 40, 70)]
    sales = pd.DataFrame(rows, columns=["week", "store", "item", "qty"])
    assert fit(sales, missing="zero", **selection).table["mean"].tolist() == [0.16]


@pytest.mark.parametrize(
    ("table", "settings", "phrase"),
    [
        (
            long_table([50, 51, 52, 1, 2, 3]),
            {},
            "46 of them are nowhere in the table",
        ),
        (long_table().replace("NA", "North Total"), {}, "'North Total' may be totals"),
        (WIDE.replace("week", "Viikko"), {}, "'Viikko' was taken as the periods"),
        (WIDE, {"distribution": "poisson"}, "vary much more than poisson demand does at '007'"),
    ],
    ids=["weeks without years", "subtotal", "guessed column", "poisson"],
)
def test_a_doubtful_reading_is_said(write, table, settings, phrase):
    assert phrase in " ".join(fit(write("sales.csv", table), **settings).warnings)


MESSY = """week,store,qty
1,a,10
1,a,4
2,a,6
2,a,-2
3,a,-5
5,a,8
1,idle,0
"""


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [14, 4, 0, 8]),
        ({"missing": "zero"}, [14, 4, 0, 0, 8]),
        ({"repeated": "first"}, [10, 6, 0, 8]),
    ],
)
def test_gaps_returns_repeats_and_idle_stores_get_a_stated_treatment(write, settings, expected):
    fitted = fit(write("sales.csv", MESSY), **settings)
    assert values(fitted) == {"a": expected}
    row = fitted.table.iloc[0]
    assert (row["mean"], row["sd"], row["gaps"]) == (np.mean(expected), np.std(expected), 1)
    said = " ".join(fitted.warnings)
    for phrase in ("repeat a location", "as returns", "never sell: 'idle'", "history is short"):
        assert phrase in said
    assert f"taken as {settings.get('missing', 'unknown')}" in said


@pytest.mark.parametrize("word", ["Week", "Month", "Period"])
def test_counted_periods_need_no_known_header(word):
    sales = {"Ann": [5, 31, 7, 0, 3, 9, 14, 2], "Bob": [22, 4, 16, 8, 1, 12, 40, 6]}
    table = pd.DataFrame(sales, index=[f"{word} {n}" for n in range(1, 9)])
    assert values(fit(table.rename_axis("When"))) == sales
    assert values(fit(table.T.rename_axis("Who"))) == sales
