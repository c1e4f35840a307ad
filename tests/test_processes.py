"""Threads, forks, interrupts and the cache of compiled code."""

import json
import multiprocessing
import os
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import EXAMPLES, ROOT, output_of, python

import fastsim

STORES = EXAMPLES / "stores.toml"
SIMULATE = ["-m", "fastsim", "simulate", STORES, "--method", "linear"]
QUICK = [*SIMULATE, "--replications", 200, "--periods", 500, "--seed", 1, "--json"]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def quick(seed=1):
    network = fastsim.load_network(STORES)
    return fastsim.simulate(network, "linear", replications=200, periods=500, seed=seed).to_dict()


def test_several_threads_at_once():
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(quick, range(24))) == list(map(quick, range(24)))


@posix_only
def test_after_a_fork():
    expected = [quick(1), quick(2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(quick, [1, 2]).get(60) == expected


def test_processes_that_start_together_on_a_cold_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    processes = [python(*QUICK, env=environment) for _ in range(3)]
    assert [json.loads(output_of(process)) for process in processes] == [quick()] * 3

    (cached,) = (tmp_path / "fastsim").iterdir()
    written = cached.stat().st_mtime_ns
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()
    assert cached.stat().st_mtime_ns == written

    cached.write_bytes(cached.read_bytes()[:5000])
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()


def test_no_folder_for_the_cache(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    assert json.loads(output_of(python(*QUICK, env=environment))) == quick()


def test_an_edit_to_a_callee_is_never_stale(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "fastsim_kernels")
    before = json.loads(output_of(python(*QUICK, cwd=tmp_path)))
    callee = tmp_path / "fastsim_kernels" / "depot.py"
    callee.write_text(
        callee.read_text("utf-8").replace("_ROUNDING = 1e-9", "_ROUNDING = 1e99"), "utf-8"
    )
    after = json.loads(output_of(python(*QUICK, cwd=tmp_path)))
    assert after["system"]["imbalance"]["estimate"] == 0 < before["system"]["imbalance"]["estimate"]


def test_code_for_a_plainer_cpu_gives_the_same_bits(tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    assert json.loads(output_of(python(*QUICK, env=os.environ | settings))) == quick()


@posix_only
def test_a_long_run_shows_progress_and_stops_on_ctrl_c():
    quick()
    process = python(
        *SIMULATE,
        *("--periods", "1e10", "--progress"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        assert "simulating" in process.stderr.read(20)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=20)  # the run itself would take days
    finally:
        process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err


def test_an_interrupt_in_python_stops_the_threads(stores, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    quick()
    monkeypatch.setattr("fastsim.workers.progress.Progress.show", interrupt)
    with pytest.raises(KeyboardInterrupt):
        fastsim.simulate(stores, "linear", periods=10**10)
    deadline = time.monotonic() + 20
    for thread in threading.enumerate():
        if thread.name.startswith("fastsim"):
            thread.join(deadline - time.monotonic())
            assert not thread.is_alive()
