"""Folders that several versions have written to, and file systems that are full or lack locks."""

import errno
import json
import os
import warnings

import pytest
from pyarrow import parquet
from support import EXAMPLES

import fastsim
from fastsim import FastsimWarning
from fastsim.studies.folder import Folder

STUDY = f"""network = '{EXAMPLES / "stores.toml"}'
factors = {{cv = [0.5, 1, 1.5, 2], method = ['linear']}}
run = {{replications = 16, periods = 99, seed = 1}}"""


@pytest.fixture
def file(write):
    return write("s.toml", STUDY)


def emptied(file, out):
    """The records of the study, whose folder is left without them."""
    fastsim.study(file, out)
    records = list(Folder(out).records())
    for part in out.glob("parts/*"):
        part.unlink()
    return records


def test_a_full_disk_names_the_table_that_it_stopped(file, tmp_path, monkeypatch):
    write_batch = parquet.ParquetWriter.write_batch

    def full(writer, batch):
        if "missed" in batch.schema.names:
            raise OSError(errno.ENOSPC, "No space left on device")
        write_batch(writer, batch)

    monkeypatch.setattr(parquet.ParquetWriter, "write_batch", full)
    for rows in (1, 4096):  # on the way, and at the end
        monkeypatch.setattr("fastsim.studies.tidy._GROUP_ROWS", rows)
        with pytest.raises(fastsim.InputError, match=r"results\.parquet: cannot be written"):
            fastsim.study(file, tmp_path / "out")
        assert not [*(tmp_path / "out").glob("*.csv")]


def test_a_mix_of_versions_is_reported(cli, file, tmp_path):
    out, today = tmp_path / "out", fastsim.__version__
    (first, *_) = emptied(file, out)
    first["scenario"]["version"] = "0.0.9"
    Folder(out).save([first], format_version=1)
    assert fastsim.load_study(out).to_dict()["versions"] == ["0.0.9"]
    for _ in ("resumed", "finished already"):
        ran = cli("study", file, "--out", out, "--json")
        assert f"1 by 0.0.9 and 3 by {today}" in ran.err
        assert (ran.status, ran.json["versions"]) == (0, ["0.0.9", today])
    assert fastsim.load_study(out).scenarios["version"].tolist() == ["0.0.9", *[today] * 3]


def test_a_version_that_only_made_the_folder_is_no_mix(file, tmp_path):
    emptied(file, tmp_path / "out")
    manifest = tmp_path / "out" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": "0.0.9"}))
    with warnings.catch_warnings(action="error", category=FastsimWarning):
        overview = fastsim.study(file, tmp_path / "out").to_dict()
    assert overview["versions"] == [fastsim.__version__]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL])
def test_a_file_system_without_locks(cli, file, tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    ran = cli("study", file, "--out", tmp_path / "out", "--json")
    assert (ran.status, ran.json["finished"], ran.err.count("\n")) == (0, 4, 1)
    assert "has no locks" in ran.err


def test_what_two_runs_both_saved_counts_once(file, tmp_path):
    records, folder = emptied(file, tmp_path / "out"), Folder(tmp_path / "out")
    for start, end in [(0, 1), (0, 3), (1, 2), (2, 4)]:
        folder.save(records[start:end], format_version=1)
    assert (folder.finished(), list(folder.records())) == (4, records)


def test_what_macos_leaves_beside_the_lock_is_no_other_file(file, tmp_path):
    (tmp_path / "out").mkdir()
    for name in (".lock", "._.lock"):
        (tmp_path / "out" / name).touch()
    assert fastsim.study(file, tmp_path / "out").to_dict()["finished"] == 4
