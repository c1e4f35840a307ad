"""What is a location, and what only stands among them."""

import numpy as np
import pandas as pd
import pytest
from support import fit

from fastsim import InputError


def stores(count=4, periods=40, mean=50, seed=1):
    units = np.random.default_rng(seed).poisson(mean, (periods, count))
    days = pd.date_range("2024-01-01", periods=periods, freq="7D", name="date")
    return pd.DataFrame(units, days, [f"s{k}" for k in range(count)])


def names(table, **settings):
    return fit(table, **settings).network.names


@pytest.mark.parametrize(
    "extra",
    [
        lambda t: {"x": t.sum(axis=1).round(-1)},
        lambda t: {"x": t.mean(axis=1).round()},
        lambda t: {"x": t.s0 + t.s2, "y": t.s1 + t.s3, "z": t.sum(axis=1), "m": t.mean(axis=1)},
        lambda t: {"x": range(1, 41)},
        lambda t: {"x": t.index.month, "y": t.index.isocalendar().week.astype(int)},
        lambda t: {"x": 2.49, "y": 2.49 * t.s0},
        lambda t: {"x": 25 * t.sum(axis=1)},
        lambda t: {"Promo": t.s0 % 2, "Revenue": t.sum(axis=1) * 3},
    ],
    ids=[
        "rounded sum",
        "rounded mean",
        "subtotals",
        "counter",
        "calendar",
        "money",
        "takings",
        "headers",
    ],
)
def test_what_is_derived_is_left_out_unless_it_is_kept(extra):
    table = stores()
    added = extra(table)
    fitted = fit(table.assign(**added))
    assert fitted.network.names == [*table]
    assert all(repr(name) in fitted.warnings[0] for name in added)
    assert names(table.assign(**added), keep=[*added]) == [*table, *added]


def test_scattered_subtotals_among_more_stores_than_periods():
    table = stores(60, 30) * np.arange(1, 61)
    regions = {f"r{n}": table.iloc[:, n::10].sum(axis=1) for n in range(10)}
    assert names(table.assign(**regions, x=table.sum(axis=1))) == [*table]


def test_a_total_that_includes_missing_figures():
    whole = stores(6, 12, 500)
    hidden = np.arange(12)[:, None] % 6 == np.arange(6)
    with pytest.raises(InputError, match="'x' may be a location, or the sum of the others"):
        fit(whole.mask(hidden).assign(x=whole.sum(axis=1)))
    hidden[:4] = False
    assert names(whole.mask(hidden).assign(x=whole.sum(axis=1))) == [*whole]


def test_a_total_among_hundreds_of_stores():
    table = stores(300)
    assert names(table.assign(x=table.sum(axis=1), y=table.mean(axis=1))) == [*table]


@pytest.mark.parametrize(
    "table",
    [
        stores(1).assign(a=10, b=20, c=30),
        stores(1).assign(a=lambda t: t.s0, b=lambda t: t.s0),
        stores(1).assign(a=lambda t: t.s0, b=stores(1, mean=0.1).s0),
        stores(1).assign(a=range(10, 50), b=range(20, 60), c=range(30, 70)),
        stores(3).set_axis(["Price", "Media Markt", "Dag"], axis=1),
        stores(3).set_axis(["Shop", "Online", "Outlet"], axis=1),
        stores(3).set_axis(["W1", "W2", "W3"], axis=1),
    ],
    ids=["constant", "equal", "equal and tiny", "straight lines", "names", "channels", "codes"],
)
def test_real_stores_are_not_dropped_on_weak_evidence(table):
    assert names(table) == [*table]


@pytest.mark.parametrize(("periods", "mean"), [(3, 3), (6, 1), (12, 0.5), (40, 0.1)])
def test_short_or_sparse_histories_hide_no_totals(periods, mean):
    for seed in range(25):
        table = stores(8, periods, mean, seed)
        assert names(table) == [*table.columns[table.any()]]


def test_a_sum_that_may_be_chance_is_asked_about():
    table = stores(2, 3).assign(x=lambda t: t.s0 + t.s1)
    with pytest.raises(InputError, match=r"the sum of the others; .* --exclude x or --keep x"):
        fit(table)
    assert names(table, exclude=["x"]) == ["s0", "s1"]
    assert names(table, keep=["x"]) == ["s0", "s1", "x"]


def test_a_doubtful_store_is_named_until_the_user_decides():
    table = stores().assign(x=7)
    assert "'x' may be a setting" in fit(table).warnings[0]
    for settings in ({"keep": ["x"]}, {"exclude": ["x"]}):
        assert "'x'" not in " ".join(fit(table, **settings).warnings)


def test_a_total_is_known_although_one_of_its_parts_is_excluded():
    table = stores().assign(x=lambda t: t.sum(axis=1))
    assert names(table, exclude=["S1"]) == ["s0", "s2", "s3"]
    with pytest.raises(InputError, match="it has no location 's9'"):
        fit(table, exclude=["s9"])


def test_the_layout_can_be_stated():
    table = stores(5, 5).set_axis(range(1, 6), axis=1).set_axis(range(1, 6)).rename_axis("x")
    with pytest.raises(InputError, match=r"--layout wide .* or --layout across"):
        fit(table)
    for layout, axis in (("wide", 0), ("across", 1)):
        assert fit(table, layout=layout).table["mean"].tolist() == table.mean(axis=axis).tolist()


def test_all_locations_can_be_added_up():
    long = stores().melt(var_name="store", value_name="qty", ignore_index=False)
    assert fit(long, location_column="none").table["mean"].tolist() == [long["qty"].sum() / 40]


def test_a_column_that_tells_repeated_rows_apart_is_asked_about():
    parts = [
        stores(seed=n).melt(var_name="store", value_name="qty", ignore_index=False) for n in (1, 2)
    ]
    long = pd.concat([parts[0].assign(x="web"), parts[1].assign(x="counter")])
    with pytest.raises(InputError, match="column 'x' holds 2 items"):
        fit(long)
    assert fit(long, item="web").table["mean"].tolist() == stores().mean().tolist()
    both = (stores(seed=1) + stores(seed=2)).mean().tolist()
    assert fit(long, repeated="sum").table["mean"].tolist() == both
