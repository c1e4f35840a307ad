"""The command line."""

import json
import shutil

import pandas as pd
import pytest
from support import CASES, EXAMPLES, MEASURES, output_of, python

import fastsim

STORES = EXAMPLES / "stores.toml"
QUICK = ["--replications", 64, "--periods", 200, "--seed", 1]
WORKED = [CASES / "worked.toml", "--policy", CASES / "worked-policy.json"]


def test_simulate_prints_what_the_function_returns(cli, stores):
    printed = cli("simulate", STORES, "--method", "group", *QUICK, "--json").json
    result = fastsim.simulate(stores, "group", replications=64, periods=200, seed=1)
    assert printed == result.to_dict()
    assert {"version", "seed", "replications", "periods", "warmup", "confidence"} <= set(
        printed["run"]
    )
    for row in (*printed["stockpoints"], printed["system"]):
        assert all(row[m]["low"] <= row[m]["estimate"] <= row[m]["high"] for m in MEASURES)


def test_the_table_marks_missed_targets(cli):
    lines = cli("simulate", STORES, "--method", "worst-case", "--seed", 1).out.splitlines()
    rows = {line.split()[0]: line.split() for line in lines if line}
    assert rows["stockpoint"][1:4] == ["target", "predicted", "simulated"]
    assert rows["Centre"][-1] == "MISSED"
    assert rows["Outlet"][-1] != "MISSED"


def test_one_path_has_null_intervals(cli):
    printed = cli("replay", *WORKED, "--demand", CASES / "worked-demand.csv", "--json").json
    assert printed["stockpoints"][0]["fill_rate"] == {
        "estimate": pytest.approx(0.8216467796),
        "low": None,
        "high": None,
    }


def test_a_run_without_allocations_has_no_imbalance_to_report(cli):
    printed = cli("simulate", *WORKED, "--periods", 2, "--warmup", 0, "--json").json
    assert printed["system"]["imbalance"] == {"estimate": None, "low": None, "high": None}


def test_a_plan_is_saved_and_simulated(cli, tmp_path, write):
    planned = cli("plan", STORES, "--method", "exact", "--out", tmp_path / "p.json", "--json")
    assert json.loads((tmp_path / "p.json").read_text())["format_version"] == 1
    direct = cli("simulate", STORES, "--method", "exact", *QUICK).out
    for path in (tmp_path / "p.json", write("printed.json", planned.out)):
        assert cli("simulate", STORES, "--policy", path, *QUICK).out == direct


def test_calibrate_keeps_the_fractions(cli):
    assert cli("calibrate", *WORKED, "--json").json["policy"]["fractions"] == [0.5, 0.3, 0.2]


def test_compare_keeps_the_order_of_its_flags(cli):
    printed = cli("compare", *WORKED, "--method", "linear", *QUICK, "--json").json
    (difference,) = printed["differences"]
    assert (difference["label"], difference["baseline"]) == ("linear", str(WORKED[2]))
    first, second = (result["system"]["on_hand"]["estimate"] for result in printed["results"])
    assert difference["system"]["on_hand"]["estimate"] == pytest.approx(second - first)


def test_tradeoff_prints_and_saves_its_points(cli, tmp_path):
    printed = cli(
        "tradeoff", *WORKED, *QUICK, "--points", 4, "--json", "--out", tmp_path / "c.csv"
    ).json
    saved = pd.read_csv(tmp_path / "c.csv")["fill_rate"]
    assert [point["fill_rate"] for point in printed["points"]] == pytest.approx(saved.tolist())
    assert len(saved) == 12


def test_saved_tables_keep_names_as_text(cli, write, tmp_path):
    network = write("n.csv", "name,mean,sd,lead_time,target\n=1+1,9,9,1,0.9\nZürich,9,9,1,0.9")
    outputs = ["--out", tmp_path / "t.csv", "--replications-out", tmp_path / "r.csv"]
    cli("simulate", network, "--depot-lead-time", 2, "--method", "linear", *QUICK, *outputs)
    assert pd.read_csv(tmp_path / "t.csv")["name"].tolist() == ["'=1+1", "Zürich"]
    assert len(pd.read_csv(tmp_path / "r.csv")) == 128


def test_warnings_go_to_standard_error(cli, write):
    network = write("n.csv", "name,mean,sd,lead_time,target\na,100,50,3,0.7\nb,100,50,3,0.95")
    ran = cli("plan", network, "--depot-lead-time", 9, "--method", "decomposition", "--json")
    assert ran.err == f"warning: {ran.json['warnings'][0]}\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required: COMMAND"),
        (["plan", "absent.toml"], "absent.toml: cannot be read"),
        (["plan", STORES, "--method", "wrost-case"], "did you mean 'worst-case'"),
        (["plan", STORES, "--out", "absent/p.json"], "there is no folder absent"),
        (["simulate", STORES, "--policy", WORKED[2]], "worked-policy.json: the policy is for 3"),
        (["simulate", *WORKED, "--method", "linear"], "not allowed with"),
        (["simulate", *WORKED, "--replications", 0], "replications must be at least 1"),
        (["simulate", *WORKED, "--periods", "many"], "'many' is not a number"),
        (["simulate", *WORKED, "--periods", "nan"], "'nan' is not a number"),
        (["simulate", *WORKED, "--periods", 2.5], "periods must be a whole number"),
        (["simulate", *WORKED, "--seed", -1], "seed must be at least 0"),
        (["simulate", *WORKED, "--threads", 0], "threads must be at least 1"),
        (["simulate", *WORKED, "--confidence", 95], "for 95% write 0.95"),
        (
            ["simulate", *WORKED, "--replications", "1e10", "--replications-out", "r.csv"],
            "GB of memory",
        ),
        (["simulate", *WORKED, "--out", "r.xlsx"], "end the name in .csv"),
        (["study", "s.toml", "--out", "o", "--report", "o/manifest.json"], "end the name in .html"),
        (["compare", *WORKED], "at least two"),
        (["fit", "sales.csv"], "--depot-lead-time, --lead-time, --target"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    ran = cli(*arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_an_output_never_replaces_an_input(cli, tmp_path):
    network = shutil.copy(STORES, tmp_path)
    assert "would replace an input" in cli("plan", network, "--out", network).err
    assert (tmp_path / STORES.name).read_bytes() == STORES.read_bytes()


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numba", "numpy"}),
        (["simulate", "--help"], {"numba", "numpy"}),
        (["plan", STORES, "--method", "linear", "--no-simulation"], {"numba", "pandas"}),
        (
            ["simulate", STORES, "--method", "linear", *QUICK],
            {"pandas", "scipy.stats", "matplotlib"},
        ),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    process = python("-X", "importtime", "-m", "fastsim", *arguments)
    imported = {line.rpartition("|")[2].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "fastsim.cli.parser" in imported
    assert not unwanted & imported


def test_every_public_name_loads():
    program = "import fastsim; print(*(n for n in fastsim.__all__ if getattr(fastsim, n)))"
    assert output_of(python("-c", program)).split() == fastsim.__all__
