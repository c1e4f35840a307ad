"""`per`, `start` and `end`, and what missing and repeated rows mean."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from support import fit, values

from fastsim import InputError


def daily(first="2024-01-03", last="2024-04-16", freq="D"):
    """From a Wednesday to a Tuesday."""
    days = pd.date_range(first, last, freq=freq)
    units = np.random.default_rng(1).integers(2, 40, len(days))
    return pd.DataFrame({"date": days, "store": "a", "qty": units})


def sums(table, rule, first, last):
    return table.set_index("date").sort_index()["qty"][first:last].resample(rule).sum().tolist()


@pytest.mark.parametrize(
    ("settings", "rule", "first", "last"),
    [
        ({"per": "week"}, "W", "2024-01-08", "2024-04-14"),
        ({"per": "month"}, "MS", "2024-02-01", "2024-03-31"),
        ({"per": "week", "start": "2024-01-01"}, "W", "2024-01-01", "2024-04-14"),
        (
            {"per": "week", "start": "17 Jan 2024", "end": "2024-03"},
            "W",
            "2024-01-22",
            "2024-03-31",
        ),
        ({"start": date(2024, 2, 2), "end": "2024-W07"}, "D", "2024-02-02", "2024-02-18"),
    ],
)
def test_order_lines_are_added_up_in_whole_periods(settings, rule, first, last):
    lines = pd.concat([daily(), daily()[::3].assign(qty=7)])
    assert values(fit(lines, **settings)) == {"a": sums(lines, rule, first, last)}


def test_a_working_week_is_whole_without_its_weekend():
    sales = daily("2024-01-01", "2024-03-29", "B")
    assert values(fit(sales, per="week")) == {"a": sums(sales, "W", "2024", "2024")}
    assert values(fit(sales)) == {"a": sales["qty"].tolist()}


def test_a_lost_day_of_a_register_makes_its_week_unknown():
    sales = daily("2024-01-01", "2024-04-14").drop(index=9)
    weeks = sums(sales, "W", "2024", "2024")
    assert values(fit(sales, per="week")) == {"a": [weeks[0], *weeks[2:]]}
    assert values(fit(sales, per="week", missing="zero")) == {"a": weeks}


@pytest.mark.parametrize(
    ("table", "settings", "message"),
    [
        (
            daily(freq="7D"),
            {"per": "month"},
            "a figure for each week, so it has none for each month",
        ),
        (daily().assign(date=range(105)), {"per": "week"}, "--per needs dates"),
        (daily()[:20], {"per": "month"}, "does not cover one whole month"),
        (daily(), {"per": "year"}, "choose from day, week, month"),
        (daily(), {"start": "2025"}, "no period lies between .* from 2024-01-03 to 2024-04-16"),
        (daily(), {"end": "01/02/2024"}, "--to '01/02/2024' is no clear period"),
        (daily(), {"start": 5}, "--from must be a date"),
        (pd.concat([daily(), daily()]), {}, "may be copies; .* --repeated first or --repeated sum"),
        (daily()[:20].assign(date=[*range(43, 53), *range(1, 11)]), {"missing": "zero"}, "restart"),
    ],
)
def test_what_cannot_be_done_names_the_cause(table, settings, message):
    with pytest.raises(InputError, match=message):
        fit(table, **settings)


def test_a_far_date_only_warns_where_it_leaves_the_means_alone():
    sales = daily()
    sales.loc[50, "date"] = pd.Timestamp("2023-02-22")
    fitted = fit(sales)
    assert "row 51, column 'date': '2023-02-22' lies far" in fitted.warnings[0]
    assert fitted.table["mean"][0] == pytest.approx(sales["qty"].mean())
    with pytest.raises(InputError, match="'2023-02-22' lies far"):
        fit(pd.concat([sales, sales.assign(qty=1)]))


def test_a_fault_counts_only_in_the_rows_that_are_wanted():
    sales = pd.concat([daily().assign(item="nut"), daily()[:1].assign(item="bolt", qty="lots")])
    assert values(fit(sales, item="nut")) == {"a": daily()["qty"].tolist()}
    with pytest.raises(InputError, match="row 106, column 'qty': 'lots' is not a number"):
        fit(sales, item="bolt")
