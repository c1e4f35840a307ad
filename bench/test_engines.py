"""fastsim beside the baselines, on one core. Each baseline must give the same fill rate."""

import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from baselines import Model
from cases import CASES, WARMUP, Case, network
from llvmlite import binding
from ratios import BASELINES

import fastsim

pytestmark = pytest.mark.usefixtures("one_core")

_BASELINE_UNITS = 4_000_000


def checked_baseline(name, engine, **options):
    """A function that runs it, and its units. It has been compiled, and agrees with fastsim."""
    baseline = pytest.importorskip(f"baselines.{BASELINES[engine]}")
    case = CASES[name].shrunk(_BASELINE_UNITS, side_by_side=engine in ("NumPy", "JAX"))
    model = Model.of(case.network, case.policy)
    run = partial(baseline.simulate, model, case.replications, case.periods, WARMUP, **options)

    ours = case.simulate(replications=16 * case.replications, control_variates=False).system
    demand, served, _, on_hand, _ = run().sum(axis=2).T
    for measure, top, bottom in (("fill_rate", served, demand), ("on_hand", on_hand, case.periods)):
        ratio = top.mean() / np.mean(bottom)
        error = (top - ratio * bottom).std(ddof=1) / np.mean(bottom) / np.sqrt(len(top))
        assert abs(ratio - ours[measure]) < 4.5 * error * np.sqrt(1 + 1 / 16)
    return run, case.units


@pytest.mark.parametrize("engine", ["fastsim", *BASELINES])
@pytest.mark.parametrize("name", CASES)
def test_engine(timed, name, engine):
    case = CASES[name]
    if engine == "fastsim":
        result = timed(f"{name}: fastsim", case.simulate, case.units, 3 if case.units > 5e8 else 7)
        assert not result.warnings
    else:
        rounds = 1 if engine == "JAX" and "two-moment" not in name else 5
        timed(f"{name}: {engine}", *checked_baseline(name, engine), rounds)


@pytest.mark.headline
@pytest.mark.parametrize(
    ("name", "engine"),
    [("gamma, cv 0.5", "plain Numba"), ("gamma, cv 2", "plain Numba"), ("two-moment, cv 2", "JAX")],
)
@pytest.mark.parametrize("arithmetic", ["float32", "float64"])
def test_headline(in_turns, figures, name, engine, arithmetic):
    """Plain Numba is always in float64, and JAX has fastsim's kind of float."""
    case, wide = CASES[name], arithmetic == "float64"
    theirs, units = checked_baseline(name, engine, **({"float64": wide} if engine == "JAX" else {}))
    ours = partial(case.simulate, float64=wide)
    assert ours().run["arithmetic"] == arithmetic
    slow, fast = in_turns(f"{name}, {arithmetic}, in turns", theirs, ours)
    figures[f"{name}, {arithmetic}: ns"] = fast / case.units * 1e9
    figures[f"{name}, {arithmetic}: times"] = slow / units / (fast / case.units)


@pytest.mark.parametrize(
    ("stockpoints", "replications", "rounds"),
    [pytest.param(1000, 512, 2, marks=pytest.mark.headline), (10_000, 256, 1)],
)
def test_many_stockpoints(in_turns, figures, stockpoints, replications, rounds):
    six, many = CASES["gamma, cv 2"], Case(network(stockpoints, 2), replications)
    _ = many.policy, six.simulate()
    # A long run cannot dodge the noise, so it is held against a typical short one, not the best.
    calls = *[six.simulate] * 3, many.simulate, *[six.simulate] * 3
    seconds = in_turns(f"{stockpoints} stockpoints", *calls, rounds=rounds)
    per_unit = seconds.pop(3) / many.units
    figures[f"{stockpoints} stockpoints: cost"] = per_unit / (np.median(seconds) / six.units)


def _simulate_here(replications):
    return CASES["gamma, cv 2"].simulate(replications=replications).to_dict()


def test_avx2_only(in_turns, figures, monkeypatch):
    if not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU has no AVX2")
    case = CASES["gamma, cv 2"]
    expected = case.simulate().to_dict()
    theirs, units = checked_baseline("gamma, cv 2", "plain Numba")
    monkeypatch.setenv("NUMBA_CPU_NAME", "haswell")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx2,+fma,+bmi2,-avx512f")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:

        def ours():
            return other.submit(_simulate_here, case.replications).result()

        assert ours() == expected
        slow, fast = in_turns("AVX2 only", theirs, ours)
    figures["AVX2 only: times"] = slow / units / (fast / case.units)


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
