"""Studies: what they record, and that nothing harms what they have saved."""

import errno
import os
import random
import time

import pandas as pd
import pytest
from support import EXAMPLES, MEASURES, output_of, python, slow_but

import fastsim
from fastsim import InputError, Network, Stockpoint
from fastsim.base.lock import lock
from fastsim.studies import scenario

STUDY = f"""
network = '{EXAMPLES / "stores.toml"}'
[factors]
method = ["linear", "group"]
cv = [0.1, 1]
stockpoints = [2, 7]
depot_lead_time = [3]
[run]
replications = 32
periods = 200
seed = 1
"""


def contents(folder):
    return {p: p.read_bytes() for p in folder.rglob("*") if p.is_file() and p.name != ".lock"}


@pytest.mark.parametrize("records", ["", ', "records": 3', ', "records": [{"depots": {}}]'])
def test_a_part_that_was_edited_is_named(write, tmp_path, records):
    fastsim.study(write("s.toml", STUDY), tmp_path / "out")
    part = min(tmp_path.glob("out/parts/*.json"))
    part.write_text(f'{{"format_version": 1{records}}}')
    with pytest.raises(InputError, match=f"{part.name}: it does not hold the records"):
        fastsim.load_study(tmp_path / "out").to_dict()


def test_a_scenario_is_the_same_as_simulate(write, tmp_path, stores):
    table = fastsim.study(write("s.toml", STUDY), tmp_path / "out").table
    assert table.groupby("scenario").ngroups == 8
    rows = table.query("method == 'group' and cv == 1 and stockpoints == 7")
    points = [*stores.stockpoints, stores.stockpoints[0]]
    network = Network(
        [Stockpoint(k, p.mean, p.mean, p.lead_time, p.target) for k, p in enumerate(points)], 3
    )
    expected = fastsim.simulate(network, "group", replications=32, periods=200, seed=1).table
    assert rows[MEASURES].to_numpy().tolist() == expected[MEASURES].to_numpy().tolist()
    assert rows["name"].iloc[-1] == "Centre #2"

    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out" / "results.parquet"), table)
    saved = pd.read_csv(tmp_path / "out" / "results.csv")
    assert saved["fill_rate"].tolist() == pytest.approx(table["fill_rate"].tolist(), nan_ok=True)


def test_a_failed_scenario_is_recorded_and_the_others_go_on(cli, write, tmp_path):
    ran = cli("study", write("s.toml", STUDY), "--out", tmp_path / "out", "--json")
    (failure,) = ran.json["failures"]
    assert (ran.status, failure["method"], failure["cv"], failure["stockpoints"]) == (
        3,
        "group",
        0.1,
        7,
    )
    assert "negative or zero at" in failure["reason"]
    assert fastsim.load_study(tmp_path / "out").scenarios["status"].eq("ok").sum() == 7


def test_the_folder_holds_all_that_a_rerun_needs(write, tmp_path):
    unseeded = write("s.toml", STUDY.replace("seed = 1", ""))
    first = fastsim.study(unseeded, tmp_path / "first")
    assert fastsim.study(unseeded, tmp_path / "first").to_dict() == first.to_dict()
    assert str(EXAMPLES) not in (tmp_path / "first" / "study.toml").read_text()
    for folder in ("first", "second"):
        assert fastsim.study(tmp_path / "first" / "study.toml", tmp_path / folder).table.equals(
            first.table
        )


def test_a_table_of_items(write, tmp_path):
    write(
        "items.csv",
        "SKU;Store;Mean;Std;Lead time;Target\n"
        "=1+1;<b>x</b>;10,5;5;1;95%\n=1+1;Zürich;20;5;2;90%\n"
        "dead;Zürich;0;0;2;90%\n"
        "007;Zürich;3;3;0;80%\n",
    )
    file = write(
        "s.toml", 'items = "items.csv"\ndepot_lead_time = 2\n[factors]\nreview_period = [1, 2]\n'
    )
    table = fastsim.study(file, tmp_path / "out").table
    assert table["item"].tolist() == ["=1+1"] * 4 + ["dead"] * 2 + ["007"] * 2
    assert table["reason"].iloc[4].startswith("line 4: stockpoint 'Zürich': mean must be above 0")
    assert (table["fill_rate"] - table["target"]).abs().max() < 0.002
    assert pd.read_csv(tmp_path / "out" / "results.csv")["item"][0] == "'=1+1"
    assert fastsim.study(tmp_path / "out" / "study.toml", tmp_path / "again").table.equals(table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cv =", "cvs =", r"\[factors\]: unknown key 'cvs'; did you mean 'cv'"),
        ("[0.1, 1]", "[]", "cv must not be empty"),
        ("[0.1, 1]", "[1, 1.0]", "cv lists a value twice"),
        ('"group"', '"gruop"', "did you mean 'group'"),
        ("periods = 200", "periods = -1", r"\[run\]: periods must be at least 1"),
        ("stores.toml", "absent.toml", "absent.toml: cannot be read"),
        ("network =", "# network =", "give either network"),
        ("[3]", f"{[*range(400)]}\nlead_time = {[*range(400)]}", "limit is 1,000,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_study_is_refused_before_anything_is_written(write, tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        fastsim.study(write("s.toml", STUDY.replace(old, new)), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("old", "new"), [("seed = 1", "seed = 2"), ("0.1", "0.3"), ("200", "201")])
def test_a_different_study_is_refused_untouched(write, tmp_path, old, new):
    fastsim.study(write("s.toml", STUDY), tmp_path / "out")
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match="holds a different study"):
        fastsim.study(write("s.toml", STUDY.replace(old, new)), tmp_path / "out")
    assert contents(tmp_path / "out") == before


def test_a_folder_in_other_use_is_refused_untouched(write, tmp_path):
    file = write("s.toml", STUDY)
    with pytest.raises(InputError, match="holds other files"):
        fastsim.study(file, tmp_path)
    assert list(tmp_path.iterdir()) == [file]

    (tmp_path / "out").mkdir()
    with (tmp_path / "out" / ".lock").open("ab") as held:
        assert lock(held)
        with pytest.raises(InputError, match="another run"):
            fastsim.study(file, tmp_path / "out")
    assert not contents(tmp_path / "out")


def test_a_full_disk_harms_nothing(write, tmp_path, monkeypatch):
    file, room = write("s.toml", STUDY), 0
    expected = fastsim.study(file, tmp_path / "whole").table

    def sync(descriptor):
        nonlocal room
        room -= 1
        if room < 0:
            os.ftruncate(descriptor, 3)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    for files_that_fit in range(8):
        room, out = files_that_fit, tmp_path / str(files_that_fit)
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            with pytest.raises(InputError, match="cannot be written: No space left"):
                fastsim.study(file, out)
        saved = contents(out)
        assert fastsim.study(file, out).table.equals(expected)
        assert saved.items() <= contents(out).items()


def test_a_finished_scenario_is_saved_while_the_next_one_runs(write, tmp_path, monkeypatch):
    def after_the_last_is_saved(shared, current, workers):
        deadline = time.monotonic() + 20
        while fastsim.load_study(tmp_path / "out").to_dict()["finished"] < min(
            current[0].number, 2
        ):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return run(shared, current, workers)

    run = scenario.run_together
    monkeypatch.setattr("fastsim.studies.run.run_together", after_the_last_is_saved)
    assert len(fastsim.study(write("s.toml", STUDY), tmp_path / "out", threads=1).scenarios) == 8


@pytest.mark.long
@pytest.mark.parametrize("kills", slow_but([6, 20], 0))
def test_a_study_survives_kills(write, tmp_path, kills):
    more = f"lead_time = {[*range(12)]}\nreview_period = [1, 2, 3, 4, 5]\n[run]"
    file, out = write("s.toml", STUDY.replace("[run]", more)), tmp_path / "out"
    whole = fastsim.study(file, tmp_path / "whole", threads=1)

    def saved():
        return max((int(path.stem[-7:]) + 1 for path in out.glob("parts/*.json")), default=0)

    # Saving after every scenario makes it likely that a kill falls in a write.
    program = """if True:
        import sys, fastsim.studies.run as studies
        studies._SAVE_SECONDS = 0.001
        studies.study(*sys.argv[1:])"""
    rng = random.Random(1)
    # The first kill comes as the folder is made, and the last as the tables are written.
    for milestone in [0, *sorted(rng.sample(range(1, 440), kills - 2)), 480]:
        with python("-W", "ignore", "-c", program, file, out) as process:
            while not (out.exists() and saved() >= milestone):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.01))
            process.kill()
        assert process.returncode != 0 or milestone == 480
    output_of(python("-c", program, file, out))

    for name in ("results.csv", "results.parquet", "scenarios.csv", "scenarios.parquet"):
        assert (out / name).read_bytes() == (whole.folder / name).read_bytes()
    assert not list(out.glob("**/*.partial"))


def test_smoothing_is_a_factor(write, tmp_path):
    text = f"network = '{EXAMPLES / 'direct-customer.toml'}'\n[factors]\nsmoothing = [0, 0.3]\n"
    scenarios = fastsim.study(write("s.toml", text + "[run]\nseed = 1"), tmp_path / "out").scenarios
    assert scenarios["targets_missed"].tolist() == [0, 0]
    assert scenarios["on_hand"][1] > scenarios["on_hand_high"][0]  # there is nothing to follow
    with pytest.raises(InputError, match="only with the method calibrated"):
        fastsim.study(write("s.toml", text + "method = 'linear'"), tmp_path / "other")
