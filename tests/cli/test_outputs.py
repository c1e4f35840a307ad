"""Readers that leave, and files that another program holds. Windows is mocked."""

import errno
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import EXAMPLES, moving_sales, python

import fastsim
from fastsim.base import disk
from fastsim.engine import sample

STORES = EXAMPLES / "stores.toml"
RUN = ["simulate", STORES, "--method", "linear", "--replications", 16, "--periods", 99, "--seed", 1]
STUDY = f"""network = '{STORES}'
factors = {{cv = [0.5, 1], method = ['linear']}}
run = {{replications = 16, periods = 99, seed = 1}}"""

WINDOWS_PIPES = """if True:
    import errno, io, sys, types
    from fastsim.cli import console, main

    class Pipe(io.FileIO):
        def write(self, data):
            try:
                return super().write(data)
            except BrokenPipeError:
                raise OSError(errno.EINVAL, "Invalid argument") from None

    sys.stdout, sys.stderr = (io.TextIOWrapper(io.BufferedWriter(Pipe(n, "w"))) for n in (1, 2))
    console.sys = types.SimpleNamespace(platform="win32")
    main.run()"""


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.long
@pytest.mark.parametrize(
    "start", [("-m", "fastsim"), ("-c", WINDOWS_PIPES)], ids=["here", "windows"]
)
def test_a_closed_pipe_is_quiet_and_loses_no_file(closed_pipe, tmp_path, start):
    with python(*start, "--help", stdout=closed_pipe) as process:
        assert (process.stderr.read(), process.wait()) == ("", 0)
    warned = [*RUN, "--warmup", 0, "--out", tmp_path / "r.csv"]
    assert python(*start, *warned, stdout=closed_pipe, stderr=closed_pipe).wait() == 0
    assert "fill_rate" in (tmp_path / "r.csv").read_text()


@pytest.fixture
def excel(monkeypatch):
    """The names of the files that it has open: they can be neither written nor replaced."""
    held = set()
    plain_open, plain_replace = Path.open, Path.replace

    def refuse(path):
        if Path(path).name in held:
            raise PermissionError(errno.EACCES, "Access is denied")

    def open_(path, mode="r", *more, **settings):
        if set(mode) & set("wa+"):
            refuse(path)
        return plain_open(path, mode, *more, **settings)

    monkeypatch.setattr(Path, "open", open_)
    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(new) or plain_replace(old, new))
    monkeypatch.setattr(disk, "_RETRY_SECONDS", (0, 0))
    return held


@pytest.fixture
def during_the_run(monkeypatch):
    def arrange(act):
        run = sample.run_batch
        monkeypatch.setattr(sample, "run_batch", lambda *given: act() or run(*given))

    return arrange


def test_an_open_output_is_found_before_the_run(cli, write, excel, during_the_run):
    out = write("r.csv", "old")
    excel.add("r.csv")
    during_the_run(lambda: 1 / 0)
    ran = cli(*RUN, "--out", out)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert "r.csv: cannot be replaced (Access is denied) and may be open in another" in ran.err
    assert [path.read_text() for path in out.parent.iterdir()] == ["old"]


def test_an_output_that_is_opened_during_the_run(cli, write, tmp_path, excel, during_the_run):
    expected = cli(*RUN, "--out", tmp_path / "a.csv", "--replications-out", tmp_path / "b.csv")
    out, earlier = write("r.csv", "old"), write("r (1).csv", "older")
    during_the_run(lambda: excel.add("r.csv"))
    ran = cli(*RUN, "--out", out, "--replications-out", tmp_path / "each.csv")
    assert (ran.status, ran.out, ran.err.count("error:")) == (2, expected.out, 1)
    assert "so the new file is 'r (2).csv'" in ran.err
    assert (out.read_text(), earlier.read_text()) == ("old", "older")
    assert (tmp_path / "r (2).csv").read_bytes() == (tmp_path / "a.csv").read_bytes()
    assert (tmp_path / "each.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()


def test_saving_from_python_says_where_the_file_is(write, excel, stores):
    out = write("n.toml", "old")
    excel.add("n.toml")
    with pytest.raises(fastsim.InputError, match=r"the new file is 'n \(1\)\.toml'"):
        fastsim.save_network(stores, out)
    assert fastsim.load_network(out.with_name("n (1).toml")) == stores


def test_a_file_that_is_held_for_a_moment_is_waited_for(write, excel, monkeypatch):
    out = write("r.csv", "old")
    excel.add("r.csv")
    monkeypatch.setattr(disk.time, "sleep", lambda _: excel.clear())
    disk.write_text(out, "new")
    assert [path.read_text() for path in out.parent.iterdir()] == ["new"]


def test_a_study_s_table_that_is_open(write, tmp_path, excel, during_the_run):
    file, out = write("s.toml", STUDY), tmp_path / "out"
    fastsim.study(file, out)
    tables = {path.name: path.read_bytes() for path in out.glob("*s.*")}
    for path in [*out.glob("parts/*"), *out.glob("*s.*")]:
        path.unlink()
    (out / "results.csv").write_text("old")

    excel.add("results.csv")
    with pytest.raises(fastsim.InputError, match=r"results\.csv: .* close it there"):
        fastsim.study(file, out)
    assert fastsim.load_study(out).to_dict()["finished"] == 0

    excel.clear()
    during_the_run(lambda: excel.add("results.csv"))
    with pytest.raises(fastsim.InputError, match=r"the new file is 'results \(1\)\.csv'"):
        fastsim.study(file, out)
    tables |= {"results (1).csv": tables["results.csv"], "results.csv": b"old"}
    assert len(tables) == 9
    assert {name: (out / name).read_bytes() for name in tables} == tables


def test_a_file_system_without_modes_or_syncing(write, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    out = write("r.csv", "old")
    monkeypatch.setattr(Path, "chmod", unsupported)
    monkeypatch.setattr(os, "fsync", unsupported)
    disk.write_text(out, "new")
    assert out.read_text() == "new"


@pytest.mark.long
def test_without_the_compiler_only_simulating_is_refused(write, tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plan = python("-m", "fastsim", "plan", STORES, "--method", "linear", env=environment)
    study = ["study", write("s.toml", STUDY), "--out", tmp_path / "out"]
    for process in [python("-m", "fastsim", *given, env=environment) for given in (RUN, study)]:
        out, err = process.communicate(timeout=120)
        assert (process.returncode, out, err.count("\n")) == (2, "", 1)
        assert "NUMBA_DISABLE_JIT turns off; unset it" in err
    assert fastsim.load_study(tmp_path / "out").to_dict()["finished"] == 0
    plan.communicate(timeout=120)
    assert plan.returncode == 0


@pytest.mark.long
@pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout")
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_that_goes_to_a_log_is_added_to(write, name):
    log = write("log", "earlier\n")
    history = write("h.csv", moving_sales(growth=0).to_csv())
    terms = ["--depot-lead-time", 2, "--lead-time", 1, "--target", 0.9]
    with log.open("a") as stream:
        python("-m", "fastsim", "fit", history, *terms, "--out", name, stdout=stream).communicate()
    text = log.read_text("utf-8")
    assert text.startswith("earlier\n# From fastsim fit")
    assert ("[[stockpoint]]" in text, "90 periods" in text) == (True, True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs files without a name")
def test_a_kill_while_writing_leaves_nothing(write):
    out = write("r.csv", "old")
    program = f"""import os; from fastsim.base.disk import writing
with writing({str(out)!r}) as file:
    file.write(b"new"); file.flush(); os.kill(os.getpid(), 9)"""
    with python("-c", program) as process:
        assert process.wait() == -9
    assert [path.read_text() for path in out.parent.iterdir()] == ["old"]


def test_saving_where_every_file_needs_a_name(write, monkeypatch):
    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="darwin"))
    disk.write_text(out := write("r.csv", "old"), "new")
    assert [path.read_text() for path in out.parent.iterdir()] == ["new"]
