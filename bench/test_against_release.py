"""The time to an answer, against the first release. It comes from Git, and runs beside this one."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from cases import network

import fastsim

ROOT = Path(__file__).parent.parent
RELEASE = "efacdbd"
HALF_WIDTH = 0.00005

# Reads a call of the public interface from each line, and answers with the policy.
_SERVER = """if True:
    import json, sys, warnings, fastsim
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        function, file, keywords = json.loads(line)
        found = getattr(fastsim, function)(fastsim.load_network(file), **keywords)
        policy = getattr(found, "policy", found)
        print(json.dumps([policy.order_up_to, policy.levels, policy.fractions]), flush=True)"""


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    """For the release and for this tree, a function that makes a call in a process of its own."""
    old = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this clone lacks commit {RELEASE}")
    subprocess.run(["tar", "x"], cwd=old, input=archive.stdout, check=True)
    (old / "kernels").rename(old / "fastsim_kernels")

    def caller(folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        paths = os.environ | {"PYTHONPATH": str(folder)}
        process = subprocess.Popen([sys.executable, "-c", _SERVER], cwd=folder, env=paths, **pipes)
        stack.enter_context(process)

        def call(function, file, **keywords):
            print(json.dumps([function, str(file), keywords]), file=process.stdin, flush=True)
            return fastsim.Policy(*json.loads(process.stdout.readline()))

        call("simulate", ROOT / "examples" / "stores.toml", periods=100)  # compiles
        return call

    with ExitStack() as stack:
        yield caller(old), caller(ROOT)


def saved(stockpoints, folder):
    fastsim.save_network(stockpoints, folder / "network.toml")
    return folder / "network.toml"


@pytest.mark.parametrize("cv", [0.5, 0.75, 2])
def test_to_a_half_width(in_turns, figures, versions, tmp_path, cv):
    file, run = saved(network(6, cv), tmp_path), {"precision": HALF_WIDTH, "seed": 1}
    calls = (lambda call=call: call("simulate", file, policy="linear", **run) for call in versions)
    old, new = in_turns(f"half-width, cv {cv}", *calls, rounds=3)
    figures[f"half-width, cv {cv}: time"] = new / old


@pytest.mark.parametrize("size", [60, 1000])
def test_calibrated(in_turns, figures, versions, tmp_path, size):
    stockpoints, plans = network(size, 1), {}
    file = saved(stockpoints, tmp_path)
    calls = (lambda call=call: plans.update({call: call("plan", file)}) for call in versions)
    old, new = in_turns(f"calibrated, {size}, both", *calls, rounds=7 if size == 60 else 1)
    figures[f"calibrated, {size}: time"] = new / old

    results = fastsim.compare(stockpoints, list(plans.values()), precision=0.0003, seed=1).results
    for name, result in zip(("release", "now"), results.values(), strict=True):
        miss = (result.table["target"] - result.table["fill_rate"]).max()
        figures[f"calibrated, {size}: miss, {name}"] = miss
        figures[f"calibrated, {size}: stock, {name}"] = result.system["on_hand"]


def test_slow_movers(timed):
    rng = np.random.default_rng(1)
    law = {"target": 0.95, "distribution": "negative-binomial"}
    points = [
        fastsim.Stockpoint(k, mean, mean**0.5 * rng.uniform(1.05, 2), 1 + k % 2, **law)
        for k, mean in enumerate(rng.lognormal(-1, 0.8, 2500))
    ]
    timed("slow movers", lambda: fastsim.plan(fastsim.Network(points, 2)), rounds=1)
