"""The time to an answer, against releases. They come from Git, and run beside this tree."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import network

import fastsim

ROOT = Path(__file__).parent.parent
FIRST_RELEASE, LAST_RELEASE = "efacdbd", "87522bc"
HALF_WIDTH = 0.00005

# Evaluates an expression from each line, and answers with its value.
_SERVER = """if True:
    import json, sys, warnings, fastsim
    from dataclasses import replace
    warnings.simplefilter("ignore")
    names = {"replace": replace, "fastsim": fastsim}
    for line in sys.stdin:
        found = eval(line, names)
        policy = getattr(found, "policy", found)
        parts = [getattr(policy, key, None) for key in ("order_up_to", "levels", "fractions")]
        print(json.dumps([parts, getattr(policy, "smoothing", 0)]), flush=True)"""


@contextmanager
def beside(release, old):
    """For a release and for this tree, a function that evaluates in a process of its own."""
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this clone lacks commit {release}")
    subprocess.run(["tar", "x"], cwd=old, input=archive.stdout, check=True)
    (old / "kernels").rename(old / "fastsim_kernels")

    def caller(folder):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        paths = os.environ | {"PYTHONPATH": str(folder)}
        process = subprocess.Popen([sys.executable, "-c", _SERVER], cwd=folder, env=paths, **pipes)
        stack.enter_context(process)

        def call(expression):
            print(expression, file=process.stdin, flush=True)
            parts, smoothing = json.loads(process.stdout.readline())
            return fastsim.Policy(*parts, smoothing=smoothing) if parts[1] else None

        call(
            f"fastsim.simulate({loaded(ROOT / 'examples' / 'stores.toml')}, periods=100)"
        )  # compiles
        return call

    with ExitStack() as stack:
        yield caller(old), caller(ROOT)


@pytest.fixture(scope="module")
def versions(tmp_path_factory):
    with beside(FIRST_RELEASE, tmp_path_factory.mktemp("first")) as callers:
        yield callers


@pytest.fixture(scope="module")
def latest(tmp_path_factory):
    with beside(LAST_RELEASE, tmp_path_factory.mktemp("last")) as callers:
        yield callers


def loaded(file):
    return f"fastsim.load_network({str(file)!r})"


def saved(stockpoints, folder, name="network"):
    """An expression that gives the network."""
    fastsim.save_network(stockpoints, folder / f"{name}.toml")
    return loaded(folder / f"{name}.toml")


@pytest.mark.parametrize("cv", [0.5, 0.75, 2])
def test_to_a_half_width(in_turns, figures, versions, tmp_path, cv):
    given = saved(network(6, cv), tmp_path)
    run = f"fastsim.simulate({given}, 'linear', precision={HALF_WIDTH}, seed=1)"
    calls = (partial(call, run) for call in versions)
    old, new = in_turns(f"half-width, cv {cv}", *calls, rounds=3)
    figures[f"half-width, cv {cv}: time"] = new / old


@pytest.mark.parametrize("size", [60, 1000])
def test_calibrated(in_turns, figures, versions, tmp_path, size):
    stockpoints, plans = network(size, 1), {}
    file = saved(stockpoints, tmp_path)
    calls = (
        lambda call=call: plans.update({call: call(f"fastsim.plan({file})")}) for call in versions
    )
    old, new = in_turns(f"calibrated, {size}, both", *calls, rounds=7 if size == 60 else 1)
    figures[f"calibrated, {size}: time"] = new / old

    results = fastsim.compare(stockpoints, list(plans.values()), precision=0.0003, seed=1).results
    for name, result in zip(("release", "now"), results.values(), strict=True):
        miss = (result.table["target"] - result.table["fill_rate"]).max()
        figures[f"calibrated, {size}: miss, {name}"] = miss
        figures[f"calibrated, {size}: stock, {name}"] = result.system["on_hand"]


@pytest.fixture
def with_policies(latest, tmp_path):
    """Both versions, with a network `n`, its plan `p`, and `many` policies."""
    for call in latest:
        call(f"(n := {saved(network(6, 0.5), tmp_path)}, p := fastsim.plan(n, 'linear'))")
        call("(many := [replace(p, order_up_to=p.order_up_to + 5 * k) for k in range(60)])")
    return latest


def test_small_calls(in_turns, figures, with_policies):
    run = "replications=16, periods=100, seed=k, threads=1"
    small = f"[fastsim.simulate(n, p, {run}) for k in range(50)]"
    old, new = in_turns("small calls", *(partial(call, small) for call in with_policies))
    figures["small calls: times"], figures["small calls: ms"] = old / new, new / 50 * 1000


def test_small_calls_with_new_policies(in_turns, figures, with_policies):
    small = (
        "[fastsim.simulate(n, p, replications=16, periods=100, seed=1, threads=1) for p in many]"
    )
    old, new = in_turns("new policies", *(partial(call, small) for call in with_policies))
    figures["new policies: times"] = old / new


def test_many_policies(in_turns, figures, with_policies):
    run = "(n, many, replications=128, periods=1000, seed=1, threads=1)"
    calls = (
        partial(with_policies[0], f"fastsim.compare{run}"),
        partial(with_policies[1], f"fastsim.evaluate{run}"),
    )
    old, new = in_turns("many policies", *calls)
    figures["many policies: times"], figures["many policies: ms"] = old / new, new / 60 * 1000


def small_item(seed):
    """One to three shops with three years of slow weekly sales, which drift for odd seeds."""
    rng, shops = np.random.default_rng(seed), 1 + seed % 3
    level = rng.lognormal(0.7, 0.8, shops) * np.exp(
        rng.normal(0, 0.06 * (seed % 2), (157, 1)).cumsum(0)
    )
    sales = pd.DataFrame(rng.poisson(level * rng.gamma(3, 1 / 3, level.shape))).add_prefix("shop ")
    terms = {"holding_cost": 0.2, "shortage_cost": 1, "lost_sales": True, "pack": 1}
    return fastsim.fit(sales, period_column="none", depot_lead_time=0, lead_time=2, **terms).network


def test_small_items(in_turns, figures, latest, tmp_path):
    items, plans = [small_item(seed) for seed in range(12)], {}
    asked = [
        f"fastsim.plan({saved(n, tmp_path, k)}, 'adaptive', threads=1)" for k, n in enumerate(items)
    ]
    calls = (lambda call=call: plans.update({call: [*map(call, asked)]}) for call in latest)
    old, new = in_turns("small items", *calls, rounds=3)
    pairs = zip(items, zip(*plans.values(), strict=True), strict=True)
    costs = sum(fastsim.evaluate(item, both, seed=1)["cost"].mean(axis=1) for item, both in pairs)
    figures["small items: times"], figures["small items: cost"] = old / new, costs[1] / costs[0]
    figures["small items: seconds"] = new / len(items)
