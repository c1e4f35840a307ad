"""Whole jobs: starting up, planning, fitting and studies."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import network

import fastsim
from fastsim.base.options import METHODS
from fastsim_kernels import period_loop

STORES = Path(__file__).parent.parent / "examples" / "stores.toml"
SIMULATE = [sys.executable, "-m", "fastsim", "simulate", STORES, "--method", "linear"]


def test_start(in_turns, figures):
    def start(command, **settings):
        subprocess.run(command, env=os.environ | settings, check=True, capture_output=True)

    def cold():
        with tempfile.TemporaryDirectory() as empty:
            start(small, NUMBA_CACHE_DIR=empty)

    small = [*SIMULATE, "--replications", "64"]
    imports = [sys.executable, "-c", "import numba, pandas, scipy.special"]
    start(small)
    seconds = in_turns("start", lambda: start(imports), lambda: start(small), cold, rounds=5)
    figures.update(zip(("imports", "warm start", "cold start"), seconds, strict=True))


def test_interrupt(timed):
    process = subprocess.Popen(
        [*SIMULATE, "--periods", "1e10", "--progress"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    process.stderr.read(1)
    time.sleep(1)
    timed(
        "interrupt", lambda: (process.send_signal(signal.SIGINT), process.communicate()), rounds=1
    )
    assert process.returncode == 130


@pytest.mark.parametrize(
    ("method", "size"), [("calibrated", 6), *((m, n) for m in METHODS for n in (100, 1000))]
)
def test_planning(timed, method, size):
    varied = fastsim.load_network(STORES) if size == 6 else network(size, 1)
    rounds = 1 if (method, size) == ("calibrated", 1000) else 3
    timed(f"{method}, {size}", lambda: fastsim.plan(varied, method), rounds=rounds)


def test_slow_movers(timed):
    rng = np.random.default_rng(1)
    law = {"target": 0.95, "distribution": "negative-binomial"}
    points = [
        fastsim.Stockpoint(k, mean, mean**0.5 * rng.uniform(1.05, 2), 1 + k % 2, **law)
        for k, mean in enumerate(rng.lognormal(-1, 0.8, 2500))
    ]
    timed("slow movers", lambda: fastsim.plan(fastsim.Network(points, 2)), rounds=1)


def test_reproduce(timed):
    timed("reproduce", fastsim.reproduce, rounds=1)


@pytest.mark.parametrize("rows", [100_000, 1_000_000])
def test_fit(timed, figures, tmp_path, rows):
    rng, stores = np.random.default_rng(1), rows // 1000
    days = pd.date_range("2020-01-01", periods=1050).strftime("%Y-%m-%d")
    sales = pd.DataFrame({"date": np.repeat(days, stores), "store": np.tile(range(stores), 1050)})
    sales["quantity"] = rng.gamma(2, 50, len(sales)).round(2)
    sales.sample(rows, random_state=1).to_csv(tmp_path / "sales.csv", index=False)

    def fit():
        return fastsim.fit(tmp_path / "sales.csv", depot_lead_time=4, lead_time=1, target=0.95)

    assert len(timed(f"fit, {rows}", fit, rounds=3).network) == stores
    tracemalloc.start()
    fit()
    figures[f"fit, {rows}: memory"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


def _study_file(folder, scenarios, replications, periods):
    (folder / "study.toml").write_text(f"""
        network = '{STORES}'
        [factors]
        depot_lead_time = {[*range(10)]}
        cv = {np.linspace(0.25, 2.5, 10).tolist()}
        target = {np.linspace(0.8, 0.98, scenarios // 100).tolist()}
        [run]
        method = "linear"
        replications = {replications}
        periods = {periods}
        seed = 1""")
    return folder / "study.toml"


def test_study_overhead(timed, figures, tmp_path, monkeypatch):
    kernel, inside = period_loop.simulate_blocks, []

    def clocked(*arguments):
        started = time.perf_counter()
        kernel(*arguments)
        inside.append(time.perf_counter() - started)

    for forced in (False, True):  # compiles
        fastsim.simulate(network(2, 1), "linear", periods=100, float64=forced)
    monkeypatch.setattr(period_loop, "simulate_blocks", clocked)
    file = _study_file(tmp_path, 1000, 256, 10_000)
    done = timed("study", lambda: fastsim.study(file, tmp_path / "out", threads=1), rounds=1)
    assert done.to_dict()["finished"] == 1000
    figures["study: kernel"] = sum(inside) / figures["study"]


@pytest.mark.parametrize("scenarios", [1000, 10_000])
def test_study_memory(timed, figures, tmp_path, scenarios):
    """Runs are short here: their length adds no memory."""
    program = """if True:
        import sys, fastsim
        fastsim.study(*sys.argv[1:], threads=1)
        print(*(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))"""
    if not Path("/proc/self/status").exists():
        pytest.skip("needs Linux")
    command = [
        sys.executable,
        "-c",
        program,
        _study_file(tmp_path, scenarios, 16, 200),
        tmp_path / "out",
    ]
    peak = timed("study in a process", lambda: subprocess.check_output(command), rounds=1)
    figures[f"study, {scenarios}"] = int(peak)
