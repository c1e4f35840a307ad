"""Intervals hold the long run where the start is slow to be forgotten, or the event is rare.

Each case runs in a few seeds, and as a slow test in 1,000.
"""

from dataclasses import replace

import naive
import numpy as np
import pytest
from generated import random_shops
from scipy import stats
from support import ERRORS, FAULTS, base_stock, gamma_excess, single, standard_error

import fastsim
from fastsim import Network, Policy, Stockpoint
from fastsim.engine.estimates import Estimates
from fastsim.engine.measures import FILL_RATE, NAMES
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.workers.control import Control, Inline

in_seeds = pytest.mark.parametrize("seeds", [20, pytest.param(1000, marks=pytest.mark.slow)])


def outcomes(network, policies, seeds, **run):
    """The last policy's outcome in each seed. The checks, which change no figure, are left out."""
    simulator = Simulator(network, Inline(Control()))
    for seed in seeds:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("fastsim.engine.simulator.doubts", lambda *_: [])
            found = simulator.run(policies, Settings(seed=seed, **run), label="")
        yield found[-1]


def plain_long_run(network, policies, replications, periods, warmup):
    """From the model's own start, in float64 and without control variates or twin."""
    run = {"replications": replications, "periods": periods, "warmup": warmup}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastsim.engine.simulator.spread_of_starts", lambda *_: None)
        (found,) = outcomes(network, policies, [2**40], float64=True, control_variates=False, **run)
    return found


def assert_covered(found: list[Estimates], truth):
    """`truth` is (row, measure), and NaN where none is known."""
    hits = np.mean([~((e.low[0] > truth + 1e-9) | (e.high[0] < truth - 1e-9)) for e in found], 0)
    varies = ~np.isnan(truth) & (found[0].half_width[0] > 0)
    for name, shares, known in zip(NAMES, hits.T, varies.T, strict=True):
        if known.any():
            print(f"{name}: {shares[known].min():.3f} to {shares[known].max():.3f}")
    assert varies.any()
    assert hits.min() >= stats.binom.ppf(0.001, len(found), 0.95) / len(found)


def stores(count, mean, sd, lead_time=1, **law):
    return [Stockpoint(k, mean, sd, lead_time, 0.9, **law) for k in range(count)]


def even(order_up_to, level, count):
    return Policy(order_up_to, [level] * count, [1 / count] * count)


def test_a_tiny_stockpoint_beside_a_huge_one():
    network = fastsim.load_network(FAULTS / "twin-tiny-share.toml")
    policy = fastsim.plan(network, "linear")
    truth = plain_long_run(network, [policy], 1024, 10_000, 100).estimates[0, 1, FILL_RATE]
    found = fastsim.simulate(network, policy, precision=0.001, seed=1).table.iloc[1]
    error = np.hypot(truth.error, standard_error(found))
    assert abs(found.fill_rate - truth.value) < ERRORS * error
    result = fastsim.simulate(network, "calibrated", seed=2, control_variates=False)
    assert result.table["fill_rate"].tolist() == pytest.approx([0.95] * 2, abs=0.002)


@in_seeds
@pytest.mark.parametrize("mean", [1e5, 1e7, 1e9])
def test_coverage_beside_a_huge_stockpoint(mean, seeds):
    points = [Stockpoint(k, m, m / 2, 1, 0.95) for k, m in enumerate([mean, 0.1])]
    network = Network(points, 3)
    policies = [fastsim.plan(network, "linear")]
    truth = plain_long_run(network, policies, 8 * seeds, 100_000, 100).estimates.value[0]
    truth[[0, -1], FILL_RATE] = np.nan  # the twin knows these far better than a plain run
    runs = outcomes(network, policies, range(seeds), replications=64, periods=600, precision=0.005)
    assert_covered([run.estimates for run in runs], truth)


@in_seeds
@pytest.mark.parametrize(("periods", "warmup"), [(104, None), (10_000, None), (104, 10)])
def test_a_large_order_multiple_has_the_closed_form(periods, warmup, seeds):
    network = replace(single(10, 2), order_multiple=3000)
    position = 30 + (np.arange(300_000) + 0.5) / 100
    before, backorders = (gamma_excess(25 * n, 0.4, position).mean() for n in (3, 4))
    on_hand = position.mean() - 40 + backorders
    truth = np.full((3, len(NAMES)), np.nan)
    truth[0] = 1 - (backorders - before) / 10, 0, on_hand, backorders, on_hand
    run = {"replications": 256, "periods": periods, "warmup": warmup}
    runs = outcomes(network, [base_stock(30)], range(seeds), **run)
    assert_covered([run.estimates for run in runs], truth)


@pytest.mark.parametrize(
    ("law", "review_period", "step"),
    [
        ({"mean": 6, "sd": 0}, 1, 6),
        ({"mean": 2.5, "sd": 0}, 4, 10),
        ({"values": [5, 7], "distribution": "empirical"}, 2, 2),
        ({"values": [6, 6, 6, 6, 12], "distribution": "history"}, 1, 6),
        ({"mean": 6, "distribution": "poisson"}, 1, 1),
    ],
)
def test_starts_are_spread_only_over_positions_that_demand_can_reach(law, review_period, step):
    point = Stockpoint("only", lead_time=0, target=0.9, **law)
    network = Network([point], 0, review_period, order_multiple=120)
    run = {"replications": 200_000, "periods": review_period, "warmup": 20, "seed": 1}
    found = fastsim.simulate(network, base_stock(50), **run).system
    truth = 50 + (120 - step) / 2 - point.mean * (review_period + 1) / 2
    assert abs(found["on_hand"] - truth) < ERRORS * standard_error(found, "on_hand") < 0.4


PACKS = Network(stores(4, 10, 1), 2, depot_holds_stock=True, pack=200, order_multiple=800)
POISSON = stores(2, 1, None, distribution="poisson")
LOST = {"lost_sales": True}
SLOW_TO_SETTLE = {
    "packs": (PACKS, even(132, 10, 4)),
    "packs, lost sales": (replace(PACKS, **LOST), even(132, 10, 4)),
    "multiple, lost sales": (Network(POISSON, 2, order_multiple=1000, **LOST), even(4, 2, 2)),
    "lost sales, L 10": (Network(stores(1, 10, 3, 2), 10, **LOST), base_stock(121)),
    "lost sales, L 20": (Network(stores(1, 10, 3, 2), 20, **LOST), base_stock(212)),
    "lost sales, L 20, 0.7": (Network(stores(1, 10, 3, 2), 20, **LOST), base_stock(162)),
    "lost sales, L 20, depot stock": (
        Network(stores(4, 10, 3, 2), 20, depot_holds_stock=True, **LOST),
        even(852, 35, 4),
    ),
}


@pytest.mark.long
@in_seeds
@pytest.mark.parametrize("name", SLOW_TO_SETTLE)
def test_short_runs_cover_the_long_run(name, seeds):
    network, policy = SLOW_TO_SETTLE[name]
    truth = plain_long_run(network, [policy], 16 * (seeds // 20 + 1), 400_000, 100_000)
    # The long run itself is slow to meet all orders in which the packs can fall due.
    count = 128 if network.pack else 1024
    runs = outcomes(network, [policy], range(seeds), replications=count, periods=104)
    assert_covered([run.estimates for run in runs], truth.estimates.value[0])


def test_spread_starts_depend_on_neither_threads_nor_batches():
    def kept(**run):
        found = fastsim.simulate(PACKS, even(132, 10, 4), seed=1, keep_replications=True, **run)
        return found.replications

    many = kept(replications=9000, periods=400, threads=3)
    assert many.equals(kept(replications=9000, periods=400, threads=1))
    rounds = kept(replications=70, periods=400, precision=0.01)
    assert 4 * 70 < len(rounds) < len(many)
    assert rounds.equals(many[: len(rounds)])


@pytest.mark.parametrize("warmup", [0, 50])
def test_the_first_replication_starts_as_the_model_says(warmup):
    network, policy = replace(single(10, 2), order_multiple=3000), base_stock(30)
    run = {"replications": 40, "periods": 100, "warmup": warmup, "keep_replications": True}
    result = fastsim.simulate(network, policy, seed=1, **run)
    demand = result.path()["demand"].to_numpy()[:, None].tolist()
    on_hand = result.replications["on_hand"]
    expected = naive.run(network, policy, demand, warmup).system()
    assert on_hand[0] == pytest.approx(expected["on_hand"])
    assert (on_hand.std() < 50) == (warmup == 0)  # and without a warm-up, so do the others


@in_seeds
@pytest.mark.parametrize("order_up_to", [285, 260, 250])
def test_a_rare_difference_is_a_rare_event(order_up_to, seeds):
    """The two differ only when the leaner depot runs out."""
    network = Network(stores(3, 10, 5), 4, depot_holds_stock=True)
    policies = [even(order_up_to, 30, 3), even(350, 30, 3)]
    truth = plain_long_run(network, policies, 64 + seeds, 100_000, 100).difference.value[0]
    runs = outcomes(network, policies, range(seeds), replications=256, periods=104)
    assert_covered([run.difference for run in runs], truth)


def test_stockpoints_that_no_policy_changes_do_not_hold_up_a_precise_comparison():
    network = Network(stores(3, 10, 5), 4)
    policies = [even(230, 20, 3), Policy(233, [23, 20, 20], [1 / 3] * 3)]
    found = fastsim.compare(network, policies, precision=2e-4, control_variates=False, seed=1)
    assert found.table["fill_rate"][1:].tolist() == pytest.approx([0, 0], abs=1e-12)
    assert found.results["policy"].run["replications"] <= 2048


@pytest.mark.parametrize("seed", [14, 35, 44, 56])
def test_a_shift_too_small_to_matter_gives_no_warning(seed):
    result = fastsim.simulate(random_shops(seed), "linear", seed=0)
    assert not [note for note in result.warnings if "warm-up" in note]


def test_a_slight_shift_matters_at_a_precision_that_shows_it():
    run = {"replications": 1024, "warmup": 20, "seed": 0}
    result = fastsim.simulate(random_shops(35), "linear", precision=2e-5, **run)
    assert any("warm-up of 20 periods is too short" in note for note in result.warnings)
