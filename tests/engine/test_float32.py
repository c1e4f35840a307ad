"""Float32 against float64, on the same random numbers."""

import json
from dataclasses import replace

import numpy as np
import pytest
from generated import random_policy, random_tree
from support import EXAMPLES, base_stock, seeds, single

import fastsim
from fastsim import Network, Stockpoint
from fastsim.engine import float32, kernel_call, sample

MEASURES = ("fill_rate", "imbalance", "on_hand", "backorders", "cost")


def flat(count, cv, depot_lead_time=9, **law):
    means = np.linspace(70, 130, count)
    points = [Stockpoint(k, m, cv * m, 2 + k % 3, 0.95, **law) for k, m in enumerate(means)]
    return Network(points, depot_lead_time)


def both(network, policy, **run):
    return [fastsim.simulate(network, policy, float64=forced, **run) for forced in (False, True)]


def largest_move(narrow, wide):
    """Over all measures of all locations and the system, in half-widths."""
    found, exact = narrow._estimates, wide._estimates
    moved = np.nan_to_num(np.abs(found.value - exact.value))
    with np.errstate(divide="ignore"):
        return np.nanmax(moved[moved > 0] / exact.half_width[moved > 0], initial=0)


def assert_same_but_for_the_request(default, forced):
    assert default.run == forced.run | {"float64": False}
    assert default.to_dict() | {"run": None} == forced.to_dict() | {"run": None}


@pytest.mark.parametrize("group", seeds(1, 3, 20))
def test_no_measure_moves_by_a_tenth_of_its_half_width(group):
    moves = []
    for seed in range(15 * group, 15 * group + 15):
        lost = seed % 4 == 0 and group > 0  # the quick tests need not compile that too
        network = random_tree(
            seed,
            costs=seed % 2,
            random_lead_times=seed % 5 == 0,
            lost_sales=lost,
            depot_stock=False if lost else None,
            distribution=("gamma", "lognormal", "two-moment")[seed % 7 % 3],
        )
        policy = random_policy(network, seed, smoothing=0.2 * (seed % 3 == 0))
        size = {"replications": 1024 if group else 128, "periods": 3000 if group else 600}
        default, forced = both(network, policy, seed=seed, **size)
        if default.run["arithmetic"] == "float32":
            moves.append(largest_move(default, forced))
        else:
            assert_same_but_for_the_request(default, forced)
    print(f"{len(moves)} of 15 in float32, moved by up to {max(moves):.4f} half-widths")
    assert len(moves) >= 8
    assert 0 < max(moves) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "periods", [300_000, pytest.param(30_000_000, marks=pytest.mark.long)], ids=str
)
@pytest.mark.parametrize("smoothing", [0, 0.1])
def test_the_error_does_not_grow_with_the_run(periods, smoothing):
    """Left alone, the stock drifts by 4e-5 of itself in 10,000 periods."""
    network = flat(3, 1)
    policy = replace(fastsim.plan(network, "linear"), smoothing=smoothing)
    default, forced = both(network, policy, replications=16, periods=periods, seed=1)
    assert default.run["arithmetic"] == "float32"
    for measure in ("fill_rate", "on_hand", "backorders"):
        np.testing.assert_allclose(default.table[measure], forced.table[measure], rtol=3e-7)


@pytest.mark.long
@pytest.mark.parametrize("holds_stock", [False, True])
def test_a_long_sum_drops_no_small_demands(holds_stock, monkeypatch):
    monkeypatch.setattr(float32, "harmless", lambda *_: True)
    network = replace(flat(2000, 2, depot_lead_time=2), depot_holds_stock=holds_stock)
    default, forced = both(network, "linear", replications=32, periods=2000, seed=1)
    assert default.run["arithmetic"] == "float32"
    assert largest_move(default, forced) < 0.1
    assert default.system["on_hand"] == pytest.approx(forced.system["on_hand"], rel=2e-7)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_the_unit_of_demand_does_not_matter(scale):
    points = [replace(p, mean=scale * p.mean, sd=scale * p.sd) for p in flat(6, 1).stockpoints]
    default, forced = both(Network(points, 9), "linear", replications=128, periods=1000, seed=1)
    assert default.run["arithmetic"] == "float32"
    assert largest_move(default, forced) < 0.1


@pytest.mark.parametrize(
    "network",
    [
        flat(6, 10),
        flat(6, 0.01),
        flat(6, 1, distribution="normal"),
        flat(6, 1, distribution="negative-binomial"),
        flat(6, 2, distribution="intermittent", zero_probability=0.5),
        replace(flat(6, 1), order_multiple=50),
        flat(6, 1, depot_lead_time=0),
        Network([Stockpoint(k, 1e12, 1e12, 1, 0.9) for k in range(6)], 2),
    ],
    ids=[
        "erratic",
        "steady",
        "cut off",
        "whole",
        "intermittent",
        "order multiple",
        "at once",
        "vast",
    ],
)
def test_networks_that_do_not_suit_are_not_tried(network, kernel_calls):
    assert fastsim.simulate(network, "linear", periods=100).run["arithmetic"] == "float64"
    assert not any(narrow for narrow, _ in kernel_calls)


@pytest.fixture
def kernel_calls(monkeypatch):
    """Whether each was in float32, and its replications."""
    calls = []

    def run_kernel(work, variant, policy, batch, control, **tape):
        calls.append((work.float32, batch.size))
        return kernel_call.run_kernel(work, variant, policy, batch, control, **tape)

    monkeypatch.setattr(sample, "run_kernel", run_kernel)
    return calls


def test_a_level_that_dwarfs_the_demand_and_a_single_path_stay_float64():
    assert fastsim.simulate(single(), base_stock(1e20), periods=50).run["arithmetic"] == "float64"
    assert (
        fastsim.simulate(single(), base_stock(500), replications=1).run["arithmetic"] == "float64"
    )


@pytest.fixture
def tried_anyway(monkeypatch):
    monkeypatch.setattr(float32, "suits", lambda *_: True)
    monkeypatch.setattr(float32, "_LEAST_CV", 0)


@pytest.mark.long
@pytest.mark.parametrize(
    ("network", "run"),
    [
        (flat(3, 10), {}),
        (flat(3, 1, distribution="normal"), {"precision": 0.001}),
        (flat(60, 0.005), {"periods": 10_000}),
    ],
    ids=["shares at zero", "to a precision", "narrow intervals"],
)
def test_a_run_that_rounding_would_move_is_made_again(network, run, tried_anyway, monkeypatch):
    run = {"periods": 3000, "seed": 1, **run}
    default, forced = both(network, "linear", **run)
    assert_same_but_for_the_request(default, forced)

    monkeypatch.setattr(float32, "harmless", lambda *_: True)
    assert largest_move(fastsim.simulate(network, "linear", **run), forced) > 0.1


def test_a_long_run_gives_up_float32_early(tried_anyway, kernel_calls):
    result = fastsim.simulate(flat(3, 10), "linear", replications=1024, periods=220_000, seed=1)
    assert result.run["arithmetic"] == "float64"
    assert sum(count for narrow, count in kernel_calls if narrow) == 128


def test_calibration_of_many_histories_in_float32_finds_the_same_levels(kernel_calls, monkeypatch):
    values = np.random.default_rng(1).poisson(np.linspace(0.5, 9, 40)[:, None], (40, 100))
    law = {"lead_time": 1, "target": 0.9, "distribution": "history"}
    network = Network([Stockpoint(k, values=row, **law) for k, row in enumerate(values)], 2)
    start = fastsim.plan(network, "linear")
    narrow = fastsim.calibrate(network, start)
    assert all(in_float32 for in_float32, _ in kernel_calls)
    assert fastsim.simulate(network, narrow, periods=100).run["arithmetic"] == "float64"
    monkeypatch.setattr(float32, "attempt", lambda *_: None)
    np.testing.assert_allclose(narrow.levels, fastsim.calibrate(network, start).levels, rtol=1e-5)


def test_what_is_too_large_to_keep_is_refused_before_the_early_look(kernel_calls):
    with pytest.raises(fastsim.InputError, match="keeping 10,000,000,000 replications"):
        fastsim.simulate(flat(6, 1), "linear", replications=10**10, keep_replications=True)
    assert not kernel_calls


def test_differences_and_curves():
    network, run = flat(6, 1), {"replications": 64, "periods": 1000, "seed": 1}
    policy = fastsim.plan(network, "linear")
    policies = [policy, replace(policy, fractions=[1 / 6] * 6), policy]
    named = dict(zip("abc", policies, strict=True))
    narrow, wide = (
        fastsim.compare(network, named, float64=f, **run).to_dict() for f in (False, True)
    )
    assert (narrow["run"]["arithmetic"], wide["run"]["arithmetic"]) == ("float32", "float64")
    for measure in MEASURES:
        found, exact = (each["differences"][0]["system"][measure] for each in (narrow, wide))
        assert abs(found["estimate"] - exact["estimate"]) <= 0.05 * (exact["high"] - exact["low"])

    narrow, wide = (fastsim.tradeoff(network, policy, float64=f, **run) for f in (False, True))
    assert narrow.attrs["run"]["arithmetic"] == "float32" != wide.attrs["run"]["arithmetic"]
    allowed = 0.05 * (wide["fill_rate_high"] - wide["fill_rate_low"])
    assert ((narrow["fill_rate"] - wide["fill_rate"]).abs() <= allowed).all()


@pytest.mark.parametrize("command", ["simulate", "tradeoff"])
def test_the_flag(cli, command):
    arguments = command, EXAMPLES / "stores.toml", "--method", "linear", "--periods", 200, "--json"
    runs = [json.loads(cli(*arguments, *flag).out)["run"] for flag in ([], ["--float64"])]
    assert [run["arithmetic"] for run in runs] == ["float32", "float64"]


def test_a_study_records_it_and_can_force_it(write, tmp_path):
    text = f"""network = '{EXAMPLES / "stores.toml"}'
        [factors]
        cv = [0.5, 8]
        [run]
        method = "linear"
        periods = 200
        """
    for name, key, expected in (("a", "", "float32"), ("b", "float64 = true", "float64")):
        done = fastsim.study(write("study.toml", text + key), tmp_path / name)
        assert done.scenarios["arithmetic"].tolist() == [expected, "float64"]
