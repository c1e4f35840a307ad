"""Threads, forks and interrupts."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import SIMULATE, python, quick

import fastsim

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def test_several_threads_at_once():
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(quick, range(24))) == list(map(quick, range(24)))


@posix_only
def test_after_a_fork():
    expected = [quick(1), quick(2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(quick, [1, 2]).get(60) == expected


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
