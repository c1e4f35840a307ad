"""fastsim beside the baselines, on one core. Each baseline must give the same fill rate."""

import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from baselines import Model
from cases import CASES, WARMUP, Case
from llvmlite import binding
from ratios import BASELINES

import fastsim

pytestmark = pytest.mark.usefixtures("one_core")

_BASELINE_UNITS = 4_000_000


@cache
def compile_kernel():
    CASES["gamma, cv 2"].simulate(replications=1, periods=1)


_HEADLINES = {
    "gamma, cv 0.5": ("fastsim", "plain Numba", "C++"),
    "gamma, cv 2": ("fastsim", "plain Numba", "C++"),
    "two-moment, cv 2": ("fastsim", "JAX"),
    "1,000 stockpoints": ("fastsim",),
}


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        pytest.param(
            name, engine, marks=[pytest.mark.headline] * (engine in _HEADLINES.get(name, ()))
        )
        for name in CASES
        for engine in ("fastsim", *BASELINES)
    ],
)
def test_engine(timed, name, engine):
    case = CASES[name]
    compile_kernel()
    if engine == "fastsim":
        rounds = 2 if case.units > 5e8 else 7
        result = timed(f"{name}: fastsim", case.simulate, case.units, rounds)
        assert not result.warnings
        return

    baseline = pytest.importorskip(f"baselines.{BASELINES[engine]}")
    case = case.shrunk(_BASELINE_UNITS, side_by_side=engine in ("NumPy", "JAX"))
    arguments = Model.of(case.network, case.policy), case.replications, case.periods, WARMUP
    baseline.simulate(*arguments)  # compiles
    rounds = 1 if engine == "JAX" and not arguments[0].hyperexponential else 5
    totals = timed(f"{name}: {engine}", lambda: baseline.simulate(*arguments), case.units, rounds)

    ours = case.simulate(replications=16 * case.replications, control_variates=False).system
    demand, served, _, on_hand, _ = totals.sum(axis=2).T
    for measure, top, bottom in (("fill_rate", served, demand), ("on_hand", on_hand, case.periods)):
        ratio = top.mean() / np.mean(bottom)
        error = (top - ratio * bottom).std(ddof=1) / np.mean(bottom) / np.sqrt(len(top))
        assert abs(ratio - ours[measure]) < 4.5 * error * np.sqrt(1 + 1 / 16)


def _simulate_here(replications):
    return CASES["gamma, cv 2"].simulate(replications=replications).to_dict()


def test_avx2_only(timed, monkeypatch):
    if not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU has no AVX2")
    case = CASES["gamma, cv 2"]
    expected = case.simulate().to_dict()
    monkeypatch.setenv("NUMBA_CPU_NAME", "haswell")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx2,+fma,+bmi2,-avx512f")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        other.submit(_simulate_here, 1).result()
        found = timed(
            "AVX2 only",
            lambda: other.submit(_simulate_here, case.replications).result(),
            case.units,
        )
    assert found == expected


def test_stockpyl(timed, figures):
    """Its nearest network is one stockpoint. It runs in the environment of STOCKPYL_PYTHON."""
    python = os.environ.get("STOCKPYL_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import stockpyl"], capture_output=True).returncode:
        pytest.skip("stockpyl is not installed; see docs/speed.md")
    case = Case(fastsim.Network([fastsim.Stockpoint("only", 100, 50, 3, 0.95)], 9))
    case = replace(case, replications=16_384)
    demand = np.random.default_rng(1).gamma(4, 25, 3000)
    job = {"level": case.policy.order_up_to, "lead_time": 9 + 3 + 1, "demand": demand.tolist()}
    script = Path(__file__).parent / "baselines" / "single_stage_stockpyl.py"
    printed = subprocess.run(
        [python, "-I", script], input=json.dumps(job), capture_output=True, text=True, check=True
    )
    fill_rate, seconds = json.loads(printed.stdout)

    ours = fastsim.replay(case.network, case.policy, demand).system["fill_rate"]
    assert fill_rate == pytest.approx(ours, abs=1e-8)
    figures["stockpyl"] = seconds / len(demand) * 1e9
    timed("one stockpoint", case.simulate, case.units)
