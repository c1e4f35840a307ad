"""What `plan` shows and saves."""

import json

import pandas as pd
import pytest
from support import ERRORS, EXAMPLES, FAULTS, gamma_fill_rate, single

import fastsim
from fastsim.base.options import METHODS

STORES = EXAMPLES / "stores.toml"


def table(text):
    return [line.split() for line in text.split("\n\n")[1].splitlines()]


def test_a_calibrated_plan_shows_the_service_that_it_gives(cli):
    header, *rows, _ = table(cli("plan", STORES).out)
    assert "predicted" not in header
    assert all(abs(float(row[4]) - float(row[1])) < 0.002 for row in rows)


def test_a_plan_that_misses_says_so(cli):
    assert cli("plan", STORES, "--method", "linear").out.endswith("Targets missed: 5 of 6.\n")


def test_policy_and_table_are_saved(cli, tmp_path):
    network = single(sd=130)
    fastsim.save_network(network, tmp_path / "n.toml")
    outputs = ["--out", tmp_path / "plan.csv", "--out", tmp_path / "plan.json"]
    assert cli("plan", tmp_path / "n.toml", "--method", "exact", *outputs).status == 0
    policy, (row,) = (
        fastsim.load_policy(tmp_path / "plan.json"),
        pd.read_csv(tmp_path / "plan.csv").itertuples(),
    )
    assert (row.order_up_to, row.level, row.fraction) == pytest.approx(
        (policy.order_up_to, *policy.levels, 1)
    )
    error = (row.fill_rate_high - row.fill_rate) / 1.96
    assert abs(row.fill_rate - gamma_fill_rate(network, policy.order_up_to)) < ERRORS * error


def test_without_a_simulation_predictions_are_called_so(cli):
    text = cli("plan", STORES, "--method", "linear", "--no-simulation").out
    assert "predicted fill rate  predicted imbalance" in text


def test_what_is_printed_can_be_typed_back(cli, write):
    network = [FAULTS / "eighty.csv", "--depot-lead-time", 2]
    text = cli("plan", *network, "--method", "linear", "--no-simulation").out
    _, *rows = table(text)
    typed = {
        "order_up_to": float(text.splitlines()[0].split()[-1]),
        "levels": [float(row[-4]) for row in rows],
        "fractions": [float(row[-3]) for row in rows],
    }
    policy = fastsim.load_policy(write("typed.json", json.dumps(typed)))
    predicted = fastsim.predict(fastsim.load_network(network[0], depot_lead_time=2), policy)
    assert (predicted["fill_rate"] - predicted["target"]).abs().max() < 0.001


@pytest.mark.parametrize("command", ["plan", "simulate", "tradeoff", "compare"])
def test_help_gives_each_method_a_line(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    lines = capsys.readouterr().out.partition("\nmethods:\n")[2].splitlines()
    assert [line.split()[0] for line in lines] == list(METHODS)
    assert all(len(line.split()) > 5 for line in lines)
