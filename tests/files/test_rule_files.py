"""Policies with own rules in files, and the commands that read them."""

import json

import pytest
from rule_cases import MINE, NETWORK, POLICY, SOURCE, STOCK, costs
from rules import in_order
from support import CASES

import fastsim
from fastsim import FastsimWarning, InputError


def test_a_file_holds_names_and_runs_nothing(tmp_path, write, cli):
    ran, path = tmp_path / "ran", tmp_path / "policy.json"
    code = write("rules.py", f"{SOURCE}\nopen({str(ran)!r}, 'w').close()")
    fastsim.save_policy(MINE.with_rules(ship="priority", memory=3), path)
    saved = json.loads(path.read_text())
    assert (saved["format_version"], saved["ship_rule"]) == (3, "priority")
    assert saved["order_rule"].startswith("min_max@") and "depot.position" not in path.read_text()

    assert fastsim.load_policy(path) == MINE.with_rules(ship="priority", memory=3)
    command = (
        "replay",
        CASES / "terms.toml",
        "--policy",
        path,
        "--demand",
        CASES / "terms-demand.csv",
    )
    refused = cli(*command)
    assert refused.status == 2 and "policy.json" in refused.err and "--rules" in refused.err
    assert not ran.exists()

    played = cli(*command, "--rules", code, "--json")
    expected = fastsim.replay(NETWORK, MINE, CASES / "terms-demand.csv").system["cost"]
    assert played.json["system"]["cost"]["estimate"] == pytest.approx(expected)
    assert played.json["policy"]["order_rule"] == saved["order_rule"]
    assert "source" not in played.err

    changed = write("changed.py", SOURCE.replace("<=", "<"))
    assert "has changed since" in cli(*command, "--rules", changed).err
    assert "not among the rules" in cli(*command, "--rules", write("none.py", "x = 1")).err
    assert "bad.py: line 2: NameError" in cli(*command, "--rules", write("bad.py", "\nx")).err
    assert "typo.py: line 1:" in cli(*command, "--rules", write("typo.py", "def (")).err


def test_an_own_rule_never_passes_for_ours_of_that_name(tmp_path):
    def priority(depot, customers, p, ship):
        pass

    fastsim.save_policy(POLICY.with_rules(ship=priority), tmp_path / "p.json")
    with pytest.raises(InputError, match="holds no code"):
        costs(fastsim.load_policy(tmp_path / "p.json"))


def test_an_older_file_may_have_notes_called_parameters(write):
    fields = {"format_version": 1, **POLICY.to_dict(), "parameters": "by hand"}
    with pytest.warns(FastsimWarning, match="not used: 'parameters'"):
        assert fastsim.load_policy(write("p.json", json.dumps(fields))) == POLICY


@pytest.mark.long
@pytest.mark.parametrize("command", ["simulate", "compare", "calibrate", "tradeoff", "allocate"])
def test_every_command_takes_rules(command, cli, tmp_path):
    policy = POLICY.with_rules(ship=in_order)
    fastsim.save_policy(policy, path := tmp_path / "p.json")
    STOCK.to_csv(tmp_path / "stock.csv", index=False)
    run = ["--replications", 32, "--periods", 200]
    more = {
        "simulate": [*run, "--report", tmp_path / "r.html"],
        "compare": [*run, "--method", "linear"],
        "calibrate": ["--no-simulation"],
        "tradeoff": [*run, "--points", 3],
        "allocate": ["--stock", tmp_path / "stock.csv"],
    }[command]
    code = CASES.parent / "rules.py"
    ran = cli(command, CASES / "terms.toml", "--policy", path, "--rules", code, *more, "--json")
    assert ran.status == 0 and str(policy.ship_rule) in ran.out


def test_a_lambda_is_found_again_under_its_name_in_the_file(tmp_path):
    steady = {"steady": lambda depot, customers, p: p.flat + p.period}
    policy = POLICY.with_rules(steady["steady"], parameters={"flat": 150, "period": 0})
    fastsim.save_policy(policy, tmp_path / "p.json")
    assert (
        fastsim.allocate(
            NETWORK, fastsim.load_policy(tmp_path / "p.json", rules=steady), STOCK
        ).order
        == 150
    )
