"""Objects are taken by their labels and masks, or refused. Results hold all that was asked for."""

import warnings
from collections import namedtuple
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import fastsim
from fastsim import Depot, FastsimWarning, InputError, Network, Policy, Stockpoint
from fastsim.base.labels import by_label

POINTS = [Stockpoint(name, 10, 3, 1, 0.9) for name in "ab"]
NETWORK, POLICY = Network(POINTS, 1), Policy(70, [25, 25], [0.5, 0.5])
DEMAND = {"b": [20.0, 24, 21, 29], "a": [3.0, 1, 4, 2]}
FRAME = pd.DataFrame(DEMAND)


def replayed(demand, network=NETWORK, policy=POLICY, **keywords):
    path = fastsim.replay(network, policy, demand, **keywords).path()
    return path.groupby("name")["demand"].agg(list).to_dict()


@pytest.mark.parametrize(
    "demand",
    [
        pa.table(DEMAND),
        pa.record_batch(DEMAND),
        FRAME.to_records(index=False),
        FRAME.to_dict("records"),
        [row for _, row in FRAME.iterrows()],
        [*map(namedtuple("Row", ["b", "a"]), *DEMAND.values())],
        FRAME.rename_axis(index="week", columns="store").stack().rename("units"),
        FRAME[["a", "b"]].to_numpy(),
    ],
    ids=["table", "batch", "records", "dicts", "series", "tuples", "stacked", "plain"],
)
def test_demand_goes_to_the_stockpoint_that_it_names(demand):
    assert replayed(demand) == DEMAND


@pytest.mark.filterwarnings("ignore:.*converting a masked element")
def test_a_masked_figure_is_missing():
    demand = np.ma.masked_greater([[3, 20], [999, 24], [4, 21]], 100)
    with pytest.raises(InputError):
        replayed(list(demand))
    with pytest.raises(InputError, match="missing"):
        replayed(demand)
    assert replayed(demand, missing="zero") == {"a": [3, 0, 4], "b": [20, 24, 21]}


def test_a_dated_series_is_taken_in_order_of_time():
    backwards = pd.Series([1.0, 5, 2], pd.date_range("2024-01-01", periods=3))[::-1]
    assert replayed(backwards, Network(POINTS[:1], 1), Policy(9, [9], [1])) == {"a": [1, 5, 2]}
    undated = pa.array([1, 5, 2])
    assert replayed(undated, Network(POINTS[:1], 1), Policy(9, [9], [1])) == {"a": [1, 5, 2]}
    point = Stockpoint("a", lead_time=1, target=0.9, distribution="history", values=backwards)
    assert point.values == (1, 5, 2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.DataFrame([[10, 20, 30]]), "not a table"),
        (pa.table(DEMAND), "not a table"),
        (np.ma.masked_equal([1.0, 2.0], 2), "entry 2 of values"),
    ],
)
def test_values_that_are_no_plain_list(values, message):
    with pytest.raises(InputError, match=message):
        Stockpoint("a", lead_time=1, target=0.9, distribution="empirical", values=values)


def test_values_by_label():
    assert by_label("levels", pd.Series({"b": 2, "a": 1}), ["a", "b"]) == [1, 2]
    assert list(by_label("levels", pd.Series([2, 1]), ["a", "b"])) == [2, 1]
    for index in (["a", "c"], ["a", "a"], [1, 0]):
        with pytest.raises(InputError, match="levels is labelled"):
            by_label("levels", pd.Series([2, 1], index), ["a", "b"])


@pytest.mark.parametrize("value", [pd.NA, np.nan, np.array([True, False]), pd.Series([True])])
def test_a_switch_that_is_neither_true_nor_false(value):
    with pytest.raises(InputError, match="lost_sales must be true or false"):
        Network(POINTS, 1, lost_sales=value)
    assert Network(POINTS, 1, lost_sales=np.True_).lost_sales is True


def test_what_was_implied_follows_a_replacement():
    poisson = Stockpoint("a", 9, lead_time=1, target=0.9, distribution="poisson")
    assert replace(poisson, mean=25).sd == 5
    assert replace(poisson, distribution="gamma").sd == 3
    listed = Stockpoint("a", lead_time=1, target=0.9, distribution="empirical", values=[1, 3])
    assert (replace(listed, values=[4, 8]).mean, replace(listed, values=[4, 8]).sd) == (6, 2)
    assert replace(listed, values=None, distribution=stats.expon(scale=7)).sd == 7
    for point, change in ((poisson, {"sd": 4}), (listed, {"mean": 5})):
        with pytest.raises(InputError, match="but the distribution's is"):
            replace(point, **change)


@pytest.mark.parametrize("shape", [{"cycle": 7}, {"bounce": True}])
def test_shaping_runs_that_are_not_there(shape):
    with pytest.warns(FastsimWarning, match="ignored without a block_length"):
        assert Network(POINTS, 1, **shape) == NETWORK


@pytest.mark.parametrize("depots", [[], [Depot("d", 1, holds_stock=True, holding_cost=0.7)]])
def test_replications_add_up_to_the_system(depots):
    points = [replace(POINTS[0], supplier="d" if depots else None), POINTS[1]]
    network = Network(points, 2, depots=depots, depot_holds_stock=True, depot_holding_cost=0.5)
    below = {"d": {"level": 45, "fraction": 0.5}} if depots else {}
    policy = Policy(130, [25, 25], [1 if depots else 0.5, 0.5], depots=below)
    run = {"replications": 20, "periods": 200, "seed": 1, "control_variates": False}
    result = fastsim.simulate(network, policy, keep_replications=True, **run)
    rows = result.replications
    for measure in ("on_hand", "cost", "backorders"):
        assert rows[measure].sum() / 20 == pytest.approx(result.system[measure])
    stock = rows.groupby("name")["on_hand"].mean()[result.depots["name"]]
    assert stock.tolist() == pytest.approx(result.depots["on_hand"].tolist())
    assert stock.min() > 1
    at_depots = rows[rows["name"].isin(stock.index)]
    assert at_depots[["demand", "served", "fill_rate", "backorders"]].isna().all(axis=None)


def test_a_path_that_is_shorter_than_was_asked():
    result = fastsim.simulate(NETWORK, POLICY, replications=1, periods=50, warmup=10, seed=1)
    with pytest.warns(FastsimWarning, match="after 60 periods and not 100,000"):
        assert len(result.path(100_000)) == 120
    with warnings.catch_warnings(action="error", category=FastsimWarning):
        result.path(60)
        fastsim.plots.sample_path(result, 150)


@pytest.mark.parametrize("keyword", ["decimal", "sheet", "encoding", "date_order", "item_column"])
def test_a_missing_value_as_an_option_of_a_table(keyword):
    sales = pd.DataFrame({"week": [1, 2, 3], "a": [4, 2, 7]})
    with pytest.raises(InputError, match=f"{keyword} cannot be"):
        fastsim.fit(sales, depot_lead_time=2, lead_time=1, target=0.9, **{keyword: pd.NA})


def test_a_missing_value_as_an_option_of_a_run():
    with pytest.raises(InputError, match="keep_replications cannot be"):
        fastsim.simulate(Network(POINTS, 1), "linear", keep_replications=pd.NA)
    with pytest.raises(fastsim.InputError, match="progress"):
        fastsim.simulate(Network(POINTS, 1), "linear", progress=pd.NA)
