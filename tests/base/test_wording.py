"""Advice names keywords in Python, and flags at the command line."""

import shlex
from types import SimpleNamespace

import pandas as pd
import pytest
from support import fit, moving_sales

import fastsim
from fastsim import FastsimWarning, InputError
from fastsim.base import wording
from fastsim.base.errors import warn

TERMS = ["--depot-lead-time", 2, "--lead-time", 1, "--target", 0.9]


@pytest.fixture(autouse=True)
def messages_as_written():
    """Takes the place of the fixture in conftest.py, so messages are as a user gets them."""


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("choose one with --sheet", "choose one with `sheet`"),
        ("--sheet picks another", "`sheet` picks another"),
        ("between --from and --to; it", "between `start` and `end`; it"),
        ("use --repeated first if so", "use repeated='first' if so"),
        ("--item-column none", "item_column='none'"),
        ("--exclude x or --keep 007", "exclude=['x'] or keep=['007']"),
        ("--quantity-column 'Net sales' or", "quantity_column='Net sales' or"),
        ("13 (--warmup 13)", "13 (warmup=13)"),
        ("use --no-lost-sales", "use lost_sales=False"),
        ("a study's, from plan --out policy.json; so", "a study's, from save_policy; so"),
        ("no item 'a --b', only '--c'", "no item 'a --b', only '--c'"),
        ("--old.csv: a/--b: 1--2", "--old.csv: a/--b: 1--2"),
    ],
)
def test_flags_become_keywords(written, in_python):
    assert str(InputError(written)) == in_python
    with pytest.warns(FastsimWarning) as caught:
        warn([written])
    assert str(caught[0].message) == in_python


def test_each_reader_gets_advice_that_works(cli, write):
    file = write("twice.csv", pd.concat([moving_sales()] * 2).to_csv())
    assert "--repeated first or --repeated sum" in cli("fit", file, *TERMS).err
    with pytest.raises(InputError, match="repeated='first' or repeated='sum'"):
        fit(file)
    assert len(fit(file, repeated="first").network) == 3


def test_the_reason_for_a_failed_item_suits_the_reader(cli, write, tmp_path):
    long = moving_sales().melt(var_name="store", value_name="units", ignore_index=False)
    file = write("h.csv", pd.concat([long.assign(sku=sku) for sku in "ab"]).to_csv())
    own = write("own.csv", "name,lead_time\nstore 0,1\nstore 1,1\nstore 2,\n")
    flags = ["--depot-lead-time", 2, "--target", 0.9, "--stockpoints", own, "--threads", 2]
    ran = cli("fit", file, *flags, "--all-items", "--out", tmp_path / "a", "--json")
    assert ran.json["items"][0]["reason"].endswith("give --lead-time for the rest")
    fitted = fastsim.fit_items(file, tmp_path / "b", depot_lead_time=2, target=0.9, stockpoints=own)
    assert fitted.table["reason"][0].endswith("give `lead_time` for the rest")


def test_arguments_are_quoted_for_the_system_s_shell(monkeypatch):
    monkeypatch.setattr(wording, "sys", SimpleNamespace(platform="linux"))
    assert shlex.split(wording.quoted("it's $5")) == ["it's $5"]
    monkeypatch.setattr(wording, "sys", SimpleNamespace(platform="win32"))
    arguments = [r"C:\nets\study.toml", r"My nets\study.toml", "R&D", '5" nails']
    expected = [r"C:\nets\study.toml", r'"My nets\study.toml"', '"R&D"', '"5"" nails"']
    assert [*map(wording.quoted, arguments)] == expected
