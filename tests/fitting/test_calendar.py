"""Profiles from seasons, known columns and forecasts, in `fit`, `backtest` and `allocate`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ERRORS, fit

import fastsim
from fastsim import InputError, Policy

TERMS = {"depot_lead_time": 1, "lead_time": 1, "target": 0.9}
MEANS = {"north": 100, "south": 50}
INDEX = np.array([0.5, 1, 2, 0.5])
pytestmark = pytest.mark.filterwarnings("ignore::fastsim.FastsimWarning")


def sales(periods=120, future=0, seed=1, freq="W-MON"):
    """A season of four, promotions that treble demand, noise of 10%, and a perfect forecast."""
    rng, count = np.random.default_rng(seed), periods + future
    promoted = (rng.random(count) < 0.2) * 1
    factor = np.resize(INDEX, count) * 3.0**promoted
    table = pd.concat(
        pd.DataFrame(
            {
                "date": pd.date_range("2024-01-01", periods=count, freq=freq),
                "store": name,
                "units": np.where(np.arange(count) < periods, rng.gamma(100, 0.01, count), np.nan),
                "promotion": promoted,
                "expected": mean * factor,
            }
        )
        for name, mean in MEANS.items()
    ).reset_index(drop=True)
    return table.assign(units=(table["units"] * table["expected"]).round(2))


def expected_demand(network):
    return np.array([np.multiply(p.profile, p.mean) for p in network.stockpoints])


def by_store(table, column):
    return table.pivot(index="store", columns="date", values=column).to_numpy()


CAUSES = {"season": 4, "known": ["promotion"], "quantity_column": "units"}
OWN = {"forecast_column": "expected", "quantity_column": "units"}


@pytest.mark.parametrize("asked", [CAUSES, OWN])
def test_the_profile_is_the_truth_and_goes_on_into_the_future(asked):
    table = sales(future=9)
    network = fit(table, **asked).network
    smallest_group = 2 * table["promotion"].sum() / 2 / len(INDEX)
    tolerance = ERRORS * 0.1 / np.sqrt(smallest_group)
    np.testing.assert_allclose(expected_demand(network), by_store(table, "expected"), tolerance)
    assert [p.sd / p.mean for p in network.stockpoints] == pytest.approx([0.1, 0.1], abs=0.03)
    assert (network.first_date, network.profile_ends) == ("2024-01-01", True)


def test_no_profile_is_made_unless_asked_but_a_season_is_pointed_out():
    table = sales(periods=156)[["date", "store"]]
    table["units"] = 100 * (1.5 + np.sin(np.arange(len(table)) * 2 * np.pi / 52))
    fitted = fit(table.round({"units": 1}))
    assert not any(point.profile for point in fitted.network.stockpoints)
    assert "--season 52" in " ".join(fitted.warnings)


def test_errors_are_out_of_sample():
    """An index for each of 40 places explains half of two seasons of noise, but foretells none."""
    noise = pd.DataFrame(np.random.default_rng(1).gamma(25, 4, (80, 1)), columns=["shop"])
    (point,) = fit(noise, season=40, period_column="none").network.stockpoints
    assert point.sd >= 0.97 * noise["shop"].std()


@pytest.mark.parametrize("seed", range(10))
def test_slow_movers_that_share_their_errors_keep_their_means_and_stay_above_zero(seed):
    counts = np.random.default_rng(seed).poisson([0.3, 0.5, 0.8], (80, 3)) * 1.0
    network = fit(pd.DataFrame(counts, columns=[*"abc"]), season=4, period_column="none").network
    assert expected_demand(network).mean(axis=1) == pytest.approx(counts.mean(axis=0), rel=1e-4)


def test_a_saved_network_keeps_its_calendar(tmp_path):
    fitted = fit(sales(future=5), **CAUSES)
    fastsim.save_network(fitted.network, tmp_path / "network.toml")
    assert fastsim.load_network(tmp_path / "network.toml") == fitted.network


def test_only_forecasts_that_were_made_early_enough_are_used():
    table = sales()
    late = table.assign(cutoff=table["date"] - pd.Timedelta(weeks=1), expected=table["units"])
    early = table.assign(cutoff=table["date"] - pd.Timedelta(weeks=4))
    network = fit(pd.concat([late, early]), **OWN).network
    assert network == fit(table, **OWN).network
    with pytest.raises(InputError, match="made 4 periods before"):
        fit(late, **OWN)
    assert "taken to be known 4 periods ahead" in " ".join(fit(table, **OWN).warnings)


@pytest.mark.parametrize("as_file", [False, True])
def test_periods_without_stock_are_unknown(as_file, tmp_path):
    table = sales()[["date", "store"]].assign(units=10.0, there=True)
    table.loc[::5, ["units", "there"]] = 0, False
    flags = "there"
    if as_file:
        flags = tmp_path / "in-stock.csv"
        table.pivot(index="store", columns="date", values="there").to_csv(flags)
        table = table.drop(columns="there")
    assert [p.mean for p in fit(table, in_stock=flags).network.stockpoints] == [10, 10]


def test_a_season_of_days_skips_the_closed_ones():
    table = sales(periods=140, freq="D")[["date", "store"]]
    table["units"] = 10.0 * (1 + table["date"].dt.day_of_week)
    network = fit(table[table["date"].dt.day_of_week < 6], season=7).network
    week = expected_demand(network)[0]
    assert week[week > 0] == pytest.approx([10, 20, 30, 40, 50, 60], rel=0.01)
    path = fastsim.replay(network, TestToday.policy, table[table["date"].dt.day_of_week < 6]).path()
    assert path["demand"][:14:2].tolist() == [10, 20, 30, 40, 50, 60, 10]


def test_the_tables_of_forecasting_libraries():
    table = sales(future=5).drop(columns="promotion")
    theirs = table.set_axis(["ds", "unique_id", "y", "yhat"], axis="columns")
    theirs = theirs.assign(yhat_lower=0.8 * theirs["yhat"], yhat_upper=1.2 * theirs["yhat"])
    theirs["cutoff"] = (theirs["ds"] - pd.Timedelta(weeks=4)).where(theirs["y"].notna())
    assert fit(theirs, forecast_column="yhat").network == fit(table, **OWN).network


def test_flags_of_stock_that_cannot_be_trusted():
    table = sales()[["date", "store", "units"]]
    later = table.assign(date=table["date"] + pd.Timedelta(days=6), there=True).drop(
        columns="units"
    )
    with pytest.raises(InputError, match="another weekday"):
        fit(table, in_stock=later)
    ticked = table.assign(there=np.where(table.index % 5, "x", ""))
    assert "never says no" in " ".join(fit(ticked, in_stock="there").warnings)


@pytest.mark.parametrize("asked", [CAUSES, OWN])
def test_held_out_sales_change_no_network_and_no_policy(asked):
    table = sales(periods=90)
    later = table["date"] >= table["date"].unique()[60]
    changed = table.assign(units=table["units"].where(~later, table["units"][::-1].to_numpy() * 3))
    first, second = (
        fastsim.backtest(t, holdout=30, methods="calibrated", **TERMS, **asked)
        for t in (table, changed)
    )
    assert first.network == second.network
    assert [r.policy for r in first.results.values()] == [r.policy for r in second.results.values()]
    assert first.system["fill_rate"][0] > second.system["fill_rate"][0] + 0.1
    with_profile, without = first.system["on_hand_at_equal_service"]
    assert with_profile < without / 3


def test_held_out_sales_of_one_item_change_no_other():
    table = pd.concat(sales(periods=60, seed=k).assign(item=f"item {k}") for k in range(2))
    later = table["date"] >= table["date"].unique()[40]
    changed = table.assign(units=table["units"].where(~later, 7.0))
    first, second = (
        fastsim.backtest_items(t, holdout=20, methods="calibrated", **TERMS, **CAUSES).table
        for t in (table, changed)
    )
    assert first["level"].tolist() == second["level"].tolist()


class TestToday:
    table = sales(future=6)
    past = table.dropna()
    empty = pd.DataFrame({"name": ["(depot)", *MEANS], "on_hand": 0, "in_transit": 0})
    policy = Policy(900, [300, 150], [0.6, 0.4])

    def levels(self, allocation):
        return [row["level"] for row in allocation.to_dict()["shipments"]]

    @pytest.mark.parametrize("asked", [CAUSES, OWN])
    def test_allocate_has_the_levels_that_replay_has_after_the_same_sales(self, asked):
        network, policy = fit(self.table, **asked).network, replace(self.policy, smoothing=0.3)
        sold = self.past[["date", "store", "units"]]
        path = fastsim.replay(network, policy, sold).path()
        history = sold[sold["date"] < sold["date"].unique()[100]]
        today = fastsim.allocate(network, policy, self.empty, history=history)
        assert self.levels(today) == pytest.approx(path.query("period == 100")["level"].tolist())
        assert today.to_dict()["schedule"]["today"] == "2025-12-01"

    def test_replay_finds_its_place_in_the_profiles_by_date(self):
        network, sold = fit(self.table, **OWN).network, self.past[["date", "store", "units"]]
        path = fastsim.replay(network, self.policy, sold[sold["date"] >= "2024-03-04"]).path()
        assert path["factor"][0] == network.stockpoints[0].profile[9]

    def test_new_forecasts_move_the_levels_by_what_they_add(self):
        network = fit(self.table, **OWN).network
        coming = self.table[self.table["units"].isna()][["date", "store", "expected"]]
        usual, doubled = (
            fastsim.allocate(network, self.policy, self.empty, forecasts=forecasts)
            for forecasts in (coming, coming.assign(expected=2 * coming["expected"]))
        )
        as_fitted = fastsim.allocate(network, self.policy, self.empty, today=coming["date"].min())
        assert self.levels(usual) == pytest.approx(self.levels(as_fitted), rel=1e-5)
        added = np.subtract(self.levels(doubled), self.levels(usual))
        # The fit has found how far sales lie from the forecasts, which is under 3%.
        assert added == pytest.approx(by_store(coming, "expected")[:, :2].sum(axis=1), rel=0.03)

    def test_a_forecast_that_has_run_out_is_an_error(self):
        network, dates = fit(self.table, **OWN).network, self.table["date"].unique()
        fastsim.allocate(network, self.policy, self.empty, today=dates[-4])
        with pytest.raises(InputError, match="profiles run from 2024-01-01 to 2026-05-25"):
            fastsim.allocate(network, self.policy, self.empty, today=dates[-3])
        short = self.table[self.table["date"].isin(dates[-6:-3])][["date", "store", "expected"]]
        with pytest.raises(InputError, match="no forecast for 2026-05-11 at 'north', 'south'"):
            fastsim.allocate(network, self.policy, self.empty, forecasts=short)

    def test_forecasts_never_drop_a_fitted_cause_in_silence(self):
        coming = self.table[self.table["units"].isna()][["date", "store", "expected"]]
        both, causes = (fit(self.table, **asked).network for asked in (OWN | CAUSES, CAUSES))
        with pytest.raises(InputError, match="times the effect of promotion, a season"):
            fastsim.allocate(both, self.policy, self.empty, forecasts=coming)
        today = fastsim.allocate(causes, self.policy, self.empty, forecasts=coming)
        assert "must allow for promotion" in " ".join(today.warnings)

    def test_which_forecasts_of_a_table_count(self):
        network = fit(self.table, **OWN).network
        coming = self.table[self.table["units"].isna()][["date", "store", "expected"]]

        def levels(table):
            return self.levels(fastsim.allocate(network, self.policy, self.empty, forecasts=table))

        beside = coming.assign(**{"Sales qty": np.arange(len(coming)) % 5 + 3})
        assert levels(beside.rename(columns={"expected": "Forecast qty"})) == levels(coming)
        with pytest.raises(InputError, match="--forecast-column"):
            levels(beside)
        cutoffs = np.where(coming["store"] == "north", "2026-04-13", "2026-04-06")
        stale = coming.assign(cutoff="2026-03-30", expected=1.0)
        assert levels(pd.concat([stale, coming.assign(cutoff=cutoffs)])) == levels(coming)

    def test_a_forecast_of_zero_stands_for_what_sold_in_spite_of_one(self):
        table = self.table.assign(expected=self.table["expected"] * (self.table["expected"] > 60))
        network, coming = fit(table, **OWN).network, table[table["units"].isna()]
        as_fitted, anew = (
            self.levels(fastsim.allocate(network, self.policy, self.empty, **given))
            for given in ({}, {"forecasts": coming[["date", "store", "expected"]]})
        )
        assert anew == pytest.approx(as_fitted, rel=1e-5)

    def test_a_period_in_the_fitted_history_is_doubted(self):
        today = fastsim.allocate(fit(self.table, **OWN).network, self.policy, self.empty, period=4)
        assert "2024-01-29, in the fitted history" in " ".join(today.warnings)

    def test_a_plain_season_goes_on_for_ever(self):
        network = fit(self.past[["date", "store", "units"]], season=4).network
        first, later = (
            fastsim.allocate(network, self.policy, self.empty, today=day)
            for day in ("2024-01-08", "2031-12-29")  # 416 weeks apart
        )
        assert self.levels(first) == self.levels(later)

    def test_from_the_command_line(self, cli, tmp_path):
        files = {name: tmp_path / name for name in ("s.csv", "n.toml", "p.json", "stock.csv")}
        sold, network, policy, stock = files.values()
        self.table.to_csv(sold, index=False)
        self.empty.to_csv(stock, index=False)
        fastsim.save_policy(self.policy, policy)
        terms = "--depot-lead-time", 1, "--lead-time", 1, "--target", 0.9
        fitted = cli("fit", sold, "--forecast-column", "expected", *terms, "--out", network)
        assert fitted.status == 0, fitted.err
        given = network, "--policy", policy, "--stock", stock, "--json"
        ran = cli("allocate", *given, "--history", sold, "--forecast-column", "expected")
        assert ran.json["schedule"]["today"] == "2026-04-20"
        late = cli("allocate", *given, "--today", "2027-01-04")
        assert late.status == 2
        assert "--forecasts" in late.err
