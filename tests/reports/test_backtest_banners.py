"""What the top of a backtest's report says."""

import pandas as pd
import pytest
from support import moving_sales

import fastsim
from fastsim.reports.backtest_summary import verdict

TERMS = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9, "methods": "linear"}


def test_small_stores_below_their_range_make_the_banner_red(tmp_path):
    sales = moving_sales(periods=60, stores=45, growth=0)
    sales.iloc[:, :15] /= 1000
    sales.iloc[40:, :15] *= 1.5
    tested = fastsim.backtest(sales, **TERMS)
    (result,) = (document := tested.to_dict())["results"]
    assert result["system"]["chance"]["verdict"] != "below"
    tested.report(tmp_path / "b.html")
    page = (tmp_path / "b.html").read_text("utf-8")
    assert ('<p class="verdict bad">' in page, "more than chance explains" in page) == (True, True)

    # Of 45 with a chance of 2.5% each, 3 or more are below in 10% of cases, and 4 or more in 2.6%.
    for below, bad in ((0, False), (3, False), (4, True)):
        for k, point in enumerate(result["stockpoints"]):
            point["chance"]["verdict"] = "below" if k < below else "within"
        assert verdict(document, result)[2] is bad


def test_an_assortment_s_report_has_the_total_stock(tmp_path):
    wide = [moving_sales(seed, 45, 2, growth=0) for seed in (1, 2)]
    parts = [part.melt(var_name="store", value_name="units", ignore_index=False) for part in wide]
    sales = pd.concat(parts, keys=["a", "b"], names=["sku"])
    fastsim.backtest_items(sales, **TERMS).report(tmp_path / "b.html")
    total = sum(fastsim.backtest(part, **TERMS).system["on_hand"].item() for part in parts)
    stated = (tmp_path / "b.html").read_text("utf-8").split(" on hand in all")[0].split()[-1]
    assert float(stated) == pytest.approx(total, rel=1e-3)
