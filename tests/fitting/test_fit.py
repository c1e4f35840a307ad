"""From a history to a network."""

import numpy as np
import pandas as pd
import pytest
from support import ERRORS, fit, moving_sales, values

import fastsim
from fastsim.base.options import DISTRIBUTIONS


def made_up(shared=0.0, memory=0.0, periods=400, stores=8):
    rng = np.random.default_rng(1)
    noise = rng.normal(size=(periods, stores)) + shared * rng.normal(size=(periods, 1))
    for t in range(1, periods):
        noise[t] += memory * noise[t - 1]
    return pd.DataFrame(100 + 10 * noise, columns=list("abcdefgh")).rename_axis("week")


@pytest.mark.parametrize(
    ("settings", "phrases"),
    [({}, []), ({"shared": 1}, ["correlated between"]), ({"memory": 0.6}, ["autocorrelated"])],
)
def test_dependence_is_reported_only_where_it_is(settings, phrases):
    warnings = fit(made_up(**settings)).warnings
    assert len(warnings) == len(phrases)
    assert all(phrase in warning for phrase, warning in zip(phrases, warnings, strict=True))


@pytest.mark.parametrize("shared", [0, 2])
def test_filling_gaps_keeps_the_spread_and_the_correlation(shared):
    whole = made_up(shared, periods=2000)
    holed = whole.mask(np.random.default_rng(2).random(whole.shape) < 0.25)
    filled = pd.DataFrame(values(fit(holed)))
    assert ((filled == holed) | holed.isna()).all(axis=None)
    assert (abs(filled.std() / whole.std() - 1) < ERRORS / np.sqrt(2 * 2000)).all()
    assert abs(filled.corr() - whole.corr()).max(axis=None) < ERRORS / np.sqrt(2000)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_every_distribution_can_be_fitted_saved_and_simulated(tmp_path, distribution):
    sales = pd.DataFrame({"week": range(6), "a": [0, 9, 0, 2, 1, 0], "b": [3, 3, 3, 4, 3, 2]})
    fastsim.save_network(fit(sales, distribution=distribution).network, tmp_path / "n.toml")
    network = fastsim.load_network(tmp_path / "n.toml")
    result = fastsim.simulate(network, "linear", periods=100, seed=1, keep_replications=True)
    demand = result.replications.groupby("name")["demand"]
    assert (abs(demand.mean() - [200, 300]) <= ERRORS * demand.sem() + 1e-9).all()


def test_shared_promotions_break_the_analytic_plan_but_not_the_calibrated_one():
    sales = made_up(shared=3).clip(lower=0)
    whole, separate = fit(sales).network, fit(sales, distribution="empirical").network
    assert fastsim.simulate(separate, "linear", seed=1).system["fill_rate"] > 0.89
    analytic = fastsim.simulate(whole, "linear", seed=1)
    assert analytic.table["missed"].all()
    assert "assume that demand is independent" in analytic.warnings[0]
    assert abs(fastsim.simulate(whole, seed=1).table["fill_rate"] - 0.9).max() < 0.002


@pytest.mark.parametrize("seed", range(30))
def test_filled_histories_keep_the_known_mean_and_sd(seed):
    rng = np.random.default_rng(seed)
    sales = pd.DataFrame(rng.poisson(rng.gamma(1, [0.7, 5, 900], (60, 3))), columns=list("abc"))
    holed = sales.mask(rng.random(sales.shape) < rng.uniform(0.2, 0.6)).assign(full=range(5, 65))
    filled = pd.DataFrame(values(fit(holed.rename_axis("week"), missing="unknown")))
    assert filled.mean().tolist() == pytest.approx(holed.mean().tolist())
    assert filled.std(ddof=0).tolist() == pytest.approx(holed.std(ddof=0).tolist())


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_what_is_printed_is_what_is_saved(tmp_path, distribution):
    sales = pd.DataFrame({"week": range(6), "a": [0, 9, None, 2, 1, 0], "b": [3, 3, 3, 4, 3, 2]})
    fitted = fit(sales, distribution=distribution)
    fastsim.save_network(fitted.network, tmp_path / "n.toml")
    saved = fastsim.load_network(tmp_path / "n.toml").stockpoints
    assert fitted.table[["mean", "sd"]].to_numpy().tolist() == [[p.mean, p.sd] for p in saved]
    assert fitted.table["mean"].tolist() == pytest.approx([2.4, 3])


def test_a_history_that_moves_gets_long_runs_that_bounce_and_says_so():
    fitted = fit(moving_sales())
    assert (fitted.network.block_length, fitted.network.bounce) == (45, True)
    assert "in runs of 45 periods that bounce" in str(fitted)
    assert any("--method adaptive" in note for note in fitted.warnings)


def test_a_weekly_cycle_gets_runs_but_no_advice_to_follow_it():
    fitted = fit(moving_sales(growth=0).mul(1 + (np.arange(90) % 7 == 5), axis=0))
    assert fitted.network.bounce
    assert not any("--method adaptive" in note for note in fitted.warnings)


@pytest.mark.parametrize(
    ("growth", "settings", "block_length"),
    [
        (0, {}, 1),
        (0.01, {"block_length": 1}, 1),
        (0.01, {"block_length": 6}, 6),
        (0.01, {"distribution": "gamma"}, 1),
    ],
)
def test_otherwise_the_resampling_is_plain(growth, settings, block_length):
    network = fit(moving_sales(growth=growth), **settings).network
    assert (network.block_length, network.bounce) == (block_length, False)


def test_a_run_that_bounces_never_jumps_from_the_end_to_the_start():
    point = fastsim.Stockpoint("a", None, None, 0, 0.9, distribution="history", values=range(40))
    network = fastsim.Network([point], 0, block_length=20, bounce=True)
    result = fastsim.simulate(network, "linear", replications=1, periods=100_000, warmup=0, seed=1)
    drawn = result.path()["demand"].to_numpy()
    steps = np.diff(drawn)
    assert len(set(np.flatnonzero(abs(steps) > 1) % 20)) == 1  # only where runs are joined
    assert abs((steps == 1).mean() - (steps == -1).mean()) < ERRORS / np.sqrt(5000)
    assert abs(np.bincount(drawn.astype(int)) / 100_000 - 1 / 40).max() < ERRORS * 0.05 / np.sqrt(
        5000
    )
