"""Studies with a user's own methods."""

from functools import partial

import pandas as pd
import pytest
from rule_cases import POLICY, SOURCE, STOCK
from support import CASES

import fastsim
from fastsim.studies.own_methods import source_hash


def test_a_study_of_own_methods_and_its_orders(cli, write, tmp_path):
    items = "item,name,mean,sd,lead_time,target\ntea,a,30,9,1,0.9\ntea,b,20,9,2,0.9\n"
    write("items.csv", items)
    run = '[run]\nreplications = 32\nperiods = 200\nseed = 1\nmethod = ["linear", "mine"]'
    study = write("s.toml", f'items = "items.csv"\ndepot_lead_time = 2\n{run}')
    code, out = write("code.py", SOURCE), tmp_path / "out"
    assert "unknown method 'mine'" in cli("study", study, "--out", out).err
    assert cli("study", study, "--out", out, "--rules", code, "--json").json["format_version"] == 3
    rows = fastsim.load_study(out).scenarios.set_index("method")
    assert rows["status"].tolist() == ["ok", "ok"] and rows["ship_rule"]["mine"] == "priority"
    assert cli("study", out / "study.toml", "--out", out, "--rules", code).status == 0
    other = write("other.py", SOURCE.replace("<=", "<"))
    assert "other source" in cli("study", study, "--out", out, "--rules", other).err

    STOCK.assign(item="tea", on_hand=10).to_csv(stock := tmp_path / "stock.csv", index=False)
    command = "allocate", out, "--stock", stock, "--method", "mine", "--json"
    assert "--rules" in cli(*command).json["failures"][0]["reason"]
    order = cli(*command, "--rules", code).json["items"][0]["order"]
    assert order == pytest.approx(rows["order_up_to"]["mine"] + 40 - 30)


def test_a_method_that_fails_fails_its_scenario(write, tmp_path):
    study = write(
        "s.toml", f'network = "{CASES.as_posix()}/terms.toml"\n[run]\nmethod = "fine"\nperiods = 50'
    )
    methods = {
        "fine": lambda _: POLICY,
        "raises": lambda _: 1 / 0,
        "silent": partial(print, end=""),
    }
    for _ in range(2):
        reasons = fastsim.study(study, tmp_path / "out", methods=methods).scenarios["reason"]
    assert pd.isna(reasons[0])
    assert "raised ZeroDivisionError" in reasons[1] and "must return a Policy" in reasons[2]


def test_a_method_s_hash_has_its_settings_but_not_its_log():
    log, settings = [], {"high": 1}

    def method(network):
        log.append(network)
        return {}.update(settings)

    first = source_hash(method)
    method(None)
    assert source_hash(method) == first
    settings["high"] = 2
    assert source_hash(method) != first
