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
    return lambda demand: fastsim.replay(network, policy, demand).table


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
