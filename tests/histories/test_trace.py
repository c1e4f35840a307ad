"""Traces for `replay`."""

import numpy as np
import pandas as pd
import pytest
from support import CASES

import fastsim
from fastsim import InputError


@pytest.fixture
def replay():
    network = fastsim.load_network(CASES / "worked.toml")
    policy = fastsim.load_policy(CASES / "worked-policy.json")
    return lambda demand, **settings: fastsim.replay(network, policy, demand, **settings).table


def test_a_trace_is_read_like_any_history(replay, write):
    frame = pd.read_csv(CASES / "worked-demand.csv")
    forms = [
        frame[::-1][["south", "period", "direct", "north"]].assign(other=1),
        frame.drop(columns="period"),
        frame.rename(columns=str.upper),
        frame.drop(columns="period").to_numpy(),
        frame.melt("period", var_name="store", value_name="demand"),
        write("t.csv", ("Trace\n" + frame.to_csv(sep=";", index=False)).encode("utf-16")),
    ]
    for form in forms:
        pd.testing.assert_frame_equal(replay(form), replay(CASES / "worked-demand.csv"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n1,20,0,5", "\n1,20,,5", "line 3, column 'direct': .* is missing"),
        ("\n1,20,0,5", "\n1,-20,0,5", "line 3, column 'north': .* is -20"),
        ("\n1,20,0,5", "", "no demand for period number 2"),
        ("\n1,20,0,5", "\n0,20,0,5", "line 3, column 'north': the period is there twice"),
        ("south", "sud", "no location 'south'"),
    ],
)
def test_a_trace_must_be_complete(replay, write, old, new, message):
    with pytest.raises(InputError, match=message):
        replay(write("t.csv", (CASES / "worked-demand.csv").read_text().replace(old, new)))


def test_an_empty_row_in_a_trace_without_periods_is_no_silent_gap(replay):
    with pytest.raises(InputError, match="the row after row 1 is empty"):
        replay([[1, 1, 1], [np.nan] * 3, [2, 2, 2], [3, 3, 3]])


def test_flags_say_what_to_do_with_an_irregular_trace(replay):
    clean = pd.read_csv(CASES / "worked-demand.csv")
    long = clean.melt("period", var_name="store", value_name="demand")
    returned = pd.DataFrame({"period": 3, "store": "north", "demand": [4, -4]})
    for table, settings, refusal in [
        (long[long["demand"] > 0], {"missing": "zero"}, "--missing zero"),
        (pd.concat([long, long]), {"repeated": "first"}, "--repeated sum or first"),
        (pd.concat([long, returned]), {"repeated": "sum"}, "is -4; --repeated sum"),
    ]:
        pd.testing.assert_frame_equal(replay(table, **settings), replay(clean))
        with pytest.raises(InputError, match=refusal):
            replay(table)
    pd.testing.assert_frame_equal(replay(clean, start=3, end=20), replay(clean[3:21]))


def test_unknown_figures_of_a_trace_are_filled_with_a_warning(replay):
    holed = pd.read_csv(CASES / "worked-demand.csv").astype(float)
    holed.loc[4, "north"] = np.nan
    with pytest.warns(fastsim.FastsimWarning) as caught:
        table = replay(holed, missing="unknown")
    assert any("partly made up" in str(warning.message) for warning in caught)
    pd.testing.assert_frame_equal(table, replay(holed.fillna(holed["north"].mean())))


def test_order_lines_are_replayed_by_week(cli, tmp_path):
    weeks = pd.read_csv(CASES / "worked-demand.csv").melt(
        "period", var_name="store", value_name="qty"
    )
    lines = pd.concat(
        weeks.assign(
            period=pd.Timestamp("2024-01-01") + pd.to_timedelta(7 * weeks.period + day, "D"),
            qty=weeks.qty / 2,
        )
        for day in (0, 6)
    )
    lines.to_csv(tmp_path / "lines.csv", index=False)
    run = ("replay", CASES / "worked.toml", "--policy", CASES / "worked-policy.json", "--json")
    added = cli(*run, "--demand", tmp_path / "lines.csv", "--per", "week").json
    assert (
        added["stockpoints"]
        == cli(*run, "--demand", CASES / "worked-demand.csv").json["stockpoints"]
    )
