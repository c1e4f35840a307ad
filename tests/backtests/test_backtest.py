"""Planning on a history's past, and playing what came after."""

import naive
import numpy as np
import pandas as pd
import pytest
from support import moving_sales

import fastsim
from fastsim import InputError

TERMS = {"depot_lead_time": 2, "lead_time": 1, "target": 0.95}
FLAGS = ["--depot-lead-time", 2, "--lead-time", 1, "--target", "95%"]


def backtest(sales, **settings):
    return fastsim.backtest(sales, **TERMS | settings)


@pytest.fixture(scope="module")
def sales():
    sales = moving_sales()
    sales.iloc[[7, 58, 59], 1] = np.nan
    return sales


@pytest.fixture(scope="module")
def tested(sales):
    return backtest(sales)


def test_it_is_fit_and_plan_on_the_earlier_part(sales, tested):
    assert tested.network == fastsim.fit(sales[:60], **TERMS).network
    assert list(tested.results) == ["calibrated", "adaptive"]
    assert tested.results["adaptive"].policy == fastsim.plan(tested.network, "adaptive")


def test_the_later_part_is_played_with_the_pipeline_filled(sales, tested):
    past = np.array([point.values for point in tested.network.stockpoints]).T
    demand = np.vstack([past, sales[60:]]).tolist()
    for method, rows in tested.table.groupby("method"):
        expected = naive.run(tested.network, tested.results[method].policy, demand, warmup=60)
        for measure in ("fill_rate", "on_hand"):
            assert rows[measure].tolist() == pytest.approx(
                [expected.measures(k)[measure] for k in range(3)], abs=1e-9
            )


def test_growth_shows_as_a_wrong_model_for_fixed_levels_only(tested):
    assert tested.system["verdict"].tolist() == ["below", "within"]
    assert "calibrated served 0." in str(tested)


@pytest.mark.parametrize("change", ["tripled", "shuffled", "holed", "closed", "opened"])
def test_it_cannot_see_the_future(sales, tested, change):
    other, rng = sales.copy(), np.random.default_rng(2)
    if change == "tripled":
        other[60:] *= 3
    elif change == "shuffled":
        other[60:] = rng.permutation(other[60:].to_numpy())
    elif change == "holed":
        other[60:] = other[60:].mask(rng.random((30, 3)) < 0.3)
    elif change == "closed":
        other.iloc[60:, 0] = np.nan
    else:
        other["new"] = np.where(np.arange(90) < 60, np.nan, rng.gamma(9, 9, 90))
    again = backtest(other)
    assert again.network == tested.network
    assert [r.policy for r in again.results.values()] == [r.policy for r in tested.results.values()]
    assert again.table["fill_rate"].equals(tested.table["fill_rate"]) == (change == "opened")
    said = {"holed": "were filled", "closed": "at 'store 0'", "opened": "only in the held-out"}
    assert said.get(change, "") in " ".join(again.warnings)


@pytest.mark.parametrize(
    ("holdout", "periods"), [("1/3", 30), (1 / 3, 30), ("25%", 23), (0.5, 45), (12, 12), ("12", 12)]
)
def test_the_holdout_is_a_share_or_a_count(sales, holdout, periods):
    found = backtest(sales, holdout=holdout, methods="linear").to_dict()
    assert found["held_out"] == {"periods": periods, "first": str(91 - periods), "last": "90"}
    assert found["fitted"]["periods"] == 90 - periods


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"holdout": 0}, "holdout must be at least 1"),
        ({"holdout": 2.5}, "holdout must be a whole number"),
        ({"holdout": "1/0"}, "a share such as 1/3"),
        ({"holdout": "100%"}, "between 0% and 100%"),
        ({"holdout": 89}, "leaves too few to fit"),
        ({"holdout": 80, "depot_lead_time": 12}, "too few to fill a pipeline of 13"),
        ({"methods": ["adaptiv"]}, "did you mean 'adaptive'"),
    ],
)
def test_bad_settings(sales, settings, message):
    with pytest.raises(InputError, match=message):
        backtest(sales, **settings)


def test_a_store_with_a_short_past_gets_a_wider_range():
    sales = moving_sales(growth=0)
    whole = backtest(sales, methods="linear").table
    sales.iloc[:50, 0] = np.nan
    late = backtest(sales, methods="linear").table
    widening = (late["chance_high"] - late["chance_low"]) / (
        whole["chance_high"] - whole["chance_low"]
    )
    assert widening[0] > 1.2 * widening[1:].max()


def test_the_command_prints_saves_and_reports(cli, sales, tested, tmp_path):
    sales.to_csv(tmp_path / "sales.csv")
    outputs = ["--out", tmp_path / "b.csv", "--report", tmp_path / "b.html"]
    assert (
        cli("backtest", tmp_path / "sales.csv", *FLAGS, *outputs, "--json").json == tested.to_dict()
    )
    table = tested.table.astype(dict.fromkeys(["holds_stock", "pack", "order_multiple"], float))
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "b.csv").iloc[:, :-1], table)
    assert "below the range of chance" in (tmp_path / "b.html").read_text("utf-8")


def within_their_ranges(backtests):
    """Whether each stockpoint's fill rate is, and each system's. This prints their shares."""
    inside = np.array([[*b.table["verdict"], *b.system["verdict"]] for b in backtests]) == "within"
    print(f"within: stockpoints {inside[:, :-1].mean():.3f}, system {inside[:, -1].mean():.3f}")
    return inside[:, :-1], inside[:, -1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seeds", "cv", "periods", "shared", "terms"),
    [
        pytest.param(100, 0.4, 90, 0, {}, marks=pytest.mark.long),
        pytest.param(300, 0.3, 156, 0, {}, marks=pytest.mark.slow),
        pytest.param(300, 1, 156, 0, {}, marks=pytest.mark.slow),
        pytest.param(300, 0.5, 60, 0, {"target": 0.9}, marks=pytest.mark.slow),
        pytest.param(300, 0.6, 120, 0.7, {"review_period": 2}, marks=pytest.mark.slow),
    ],
)
def test_stationary_demand_falls_in_the_range(monkeypatch, seeds, cv, periods, shared, terms):
    """Each seed is fitted anew, so the error of fitting counts."""
    # A calibration error of 0.001 is far below the range's width, and saves time.
    monkeypatch.setattr(
        "fastsim.planning.calibration.levels.standard_error_goal", lambda target: 0.001 + 0 * target
    )
    found = []
    for seed in range(seeds):
        draws = np.random.default_rng(seed).gamma(cv**-2, 100 * cv**2, (periods, 4))
        sales = pd.DataFrame((1 - shared) * draws[:, 1:] + shared * draws[:, :1], columns=[*"abc"])
        found.append(backtest(sales.rename_axis("week"), methods="calibrated", threads=1, **terms))
    stockpoints, system = (part.mean() for part in within_their_ranges(found))
    error = np.sqrt(0.95 * 0.05 / seeds)
    assert max(abs(stockpoints - 0.95), abs(system - 0.95)) < 3 * error


def lognormal_sales(seed, memory=0.0):
    """Four stores with a cv of 1 over 104 weeks. The logarithms are AR(1) with this `memory`."""
    logs = np.random.default_rng(seed).normal(size=(104, 4))
    for week in range(1, 104):
        logs[week] = memory * logs[week - 1] + np.sqrt(1 - memory**2) * logs[week]
    sales = 100 * np.exp(np.sqrt(np.log(2)) * logs)
    return pd.DataFrame(sales, columns=[*"abcd"]).rename_axis("week")


@pytest.mark.slow
@pytest.mark.parametrize(
    "seeds", [pytest.param(40, marks=pytest.mark.long), pytest.param(1000, marks=pytest.mark.slow)]
)
def test_the_range_allows_for_a_tail_that_the_past_has_not_shown(monkeypatch, seeds):
    monkeypatch.setattr(
        "fastsim.planning.calibration.levels.standard_error_goal", lambda target: 0.002 + 0 * target
    )
    found = (backtest(lognormal_sales(s), methods="calibrated", threads=1) for s in range(seeds))
    for part in within_their_ranges(found):
        assert part.mean() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / part.size)


@pytest.mark.parametrize("seeds", [3, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("memory", [0, 0.6])
def test_the_range_says_that_it_is_too_narrow_for_demand_that_moves(memory, seeds):
    histories = (lognormal_sales(seed, memory) for seed in range(seeds))
    found = [backtest(sales, methods="calibrated", threads=1) for sales in histories]
    warned = np.mean(["range of chance is too narrow" in " ".join(f.warnings) for f in found])
    print(f"warned in {warned:.3f}")
    within_their_ranges(found)
    assert warned == pytest.approx(1 if memory else 0, abs=0.02)


def test_holidays_do_not_shift_the_weekdays_that_are_played():
    days = pd.date_range("2024-01-01", periods=105)
    sales = pd.DataFrame({"date": days, "units": np.tile([5, 5, 5, 5, 5, 90, 20], 15)})
    tested = backtest(sales.drop([9, 30, 86]), review_period=7, methods="linear")
    played = tested.results["linear"].path()["demand"].to_numpy()
    assert len(played) == 105
    assert (played[5::7] == 90).all()
    assert played[:70].tolist() == list(tested.network.stockpoints[0].values)
    assert tested.to_dict()["held_out"]["periods"] == 35
    assert any("1 of 35 held-out figures are unknown" in note for note in tested.warnings)
