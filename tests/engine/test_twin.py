"""The balanced twin: its convolution, its place in the kernel, and when a run uses it."""

from dataclasses import replace

import naive
import numpy as np
import pytest
from generated import random_policy, random_tree
from scipy import integrate, stats
from support import (
    ERRORS,
    gamma_excess,
    gamma_fill_rate,
    gamma_shortage,
    single,
    standard_error,
)
from twin_cases import six, twin_of

import fastsim
from fastsim import Depot, Network, Policy, Stockpoint
from fastsim.engine.settings import Settings
from fastsim.engine.shortage_curves import lay_out_curves
from fastsim.engine.simulator import Simulator
from fastsim.engine.twin import has_twin
from fastsim.model.schedule import shipping_period
from fastsim.workers.control import Control, Inline


@pytest.mark.parametrize("precision", [None, 1e-4])
@pytest.mark.parametrize("review_period", [1, 3])
@pytest.mark.parametrize("cv", [0.01, 0.3, 1, 2, 4])
def test_the_convolution_has_the_closed_form_within_its_error(cv, review_period, precision):
    # Without a depot lead time the stockpoints are independent.
    points = [Stockpoint(k, 100, 100 * cv, k, 0.9) for k in range(3)]
    levels = [100 * (k + review_period) * (1 + cv / 2) for k in range(3)]
    policy, offsets = Policy(sum(levels), levels, [0.5, 0.3, 0.2]), np.array([[0], [170 * cv]])
    twin = twin_of(Network(points, 0, review_period), policy, offsets, precision)
    for (rung, k), level in np.ndenumerate(levels + offsets):
        truth = 1 - gamma_fill_rate(single(100, 100 * cv, k, 0, review_period), level)
        assert abs(twin.short[rung, k] - truth) <= twin.error[rung, k] <= (precision or 6e-4) / 4


@pytest.mark.parametrize("holds_stock", [False, True])
@pytest.mark.parametrize(("count", "cv"), [(2, 2), (6, 0.5), (300, 1)])
def test_the_depots_shortfall_against_numerical_integration(count, cv, holds_stock):
    shape, scale, level = cv**-2, 100 * cv**2, 200 * (1 + cv)
    total = stats.gamma(4 * count * shape, scale=scale)
    reserve = total.ppf(0.6)

    def short(demand):
        x = level - max(demand - reserve, 0 if holds_stock else -np.inf) / count
        excess = gamma_excess(2 * shape, scale, x) - gamma_excess(shape, scale, x)
        return total.pdf(demand) * excess / 100

    ends = total.ppf(1e-13), total.isf(1e-13)
    truth = integrate.quad(short, *ends, points=[reserve], limit=200, epsabs=1e-10)[0]
    points = [Stockpoint(k, 100, 100 * cv, 1, 0.9) for k in range(count)]
    policy = Policy(count * level + reserve, [level] * count, [1 / count] * count)
    twin = twin_of(Network(points, 4, depot_holds_stock=holds_stock), policy, None, 8e-5)
    assert abs(twin.short[0, 0] - truth) <= twin.error[0, 0] < 2e-5


def test_whole_demand_is_added_up_exactly():
    laws = [
        {"mean": 0.3, "distribution": "poisson"},
        {"mean": 2, "sd": 3, "distribution": "negative-binomial"},
    ]
    network = Network([Stockpoint(k, lead_time=0, target=0.9, **x) for k, x in enumerate(laws)], 1)
    counts = np.arange(400)
    own = stats.poisson.pmf(counts, 0.3), stats.nbinom.pmf(counts, 4 / 7, 2 / 9)
    total = np.convolve(*own)[:400]
    twin = twin_of(network, Policy(9.9, [1.3, 6.1], [0.2, 0.8]), None, None)
    for k, (level, fraction, mean) in enumerate([(1.3, 0.2, 0.3), (6.1, 0.8, 2)]):
        stock = (level - fraction * (counts - 2.5)).clip(0)
        truth = total @ (counts - stock[:, None]).clip(0) @ own[k] / mean
        assert twin.short[0, k] == pytest.approx(truth, abs=1e-8)


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6])
def test_the_shortage_beyond_the_twins_against_the_naive_simulator(seed):
    network = random_tree(seed, stockpoints=4, echelons=2, longest=5, distribution="gamma")
    policy, period = random_policy(network, seed), shipping_period(network)
    run = {"replications": 1, "warmup": 60, "periods": 600, "seed": seed}
    offsets, simulator = np.array([[0], [3.5]]), Simulator(network, Inline(Control()))
    (outcome,) = simulator.run([policy], Settings(**run), label="", offsets=offsets, twin=True)
    twin = twin_of(network, policy, offsets, None)

    demand = fastsim.simulate(network, policy, **run).path().dropna(subset="demand")["demand"]
    demand = demand.to_numpy().reshape(-1, 4)
    reference = naive.run(network, policy, demand)
    shipped, moments = np.array(reference.shipped), np.arange(60, 660)
    positions = reference.start[:4] + (shipped - demand).cumsum(axis=0) + demand
    positions = positions[moments[(moments - network.depot_lead_time) % period == 0]]
    balanced = policy.levels + np.outer((positions - policy.levels).sum(axis=1), policy.fractions)
    assert np.abs(positions - balanced).max() > 1
    for rung, k in np.ndindex(2, 4):
        point = network.stockpoints[k]
        real, ideal = (
            gamma_shortage(point, point.lead_time, period, y[:, k] + offsets[rung]).sum()
            for y in (positions, balanced)
        )
        beyond = 1 - outcome.estimates.value[rung, k, 0] - twin.short[rung, k]
        truth = (real - ideal) / demand[60:, k].sum()
        assert beyond == pytest.approx(truth, abs=twin.error[rung, k])


def assert_agrees_with_a_plain_run(network, policy):
    run = {"replications": 256, "periods": 3000}
    with_twin = fastsim.simulate(network, policy, precision=0.1, seed=1, **run)
    plain = fastsim.simulate(network, policy, seed=2, control_variates=False, **run)
    assert (with_twin.run["twin"], plain.run["twin"]) == (True, False)
    for measure in ("fill_rate", "backorders"):
        error = np.hypot(*(standard_error(r.table, measure) for r in (with_twin, plain)))
        gap = abs(with_twin.table[measure] - plain.table[measure])
        assert (gap <= ERRORS * error.fillna(np.inf)).all()
    error = np.hypot(*(standard_error(r.system) for r in (with_twin, plain)))
    assert abs(with_twin.system["fill_rate"] - plain.system["fill_rate"]) <= ERRORS * error


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_agree_with_a_plain_run(seed):
    law = ["gamma", "poisson", "two-moment", "normal"][seed % 4]
    network = random_tree(seed, stockpoints=2 + seed, echelons=2, longest=12, distribution=law)
    assert_agrees_with_a_plain_run(network, random_policy(network, seed))


def test_the_other_kinds_of_demand_agree_with_a_plain_run():
    laws = [
        {"mean": 20, "sd": 15, "distribution": "lognormal"},
        {"mean": 2, "sd": 5, "distribution": "intermittent", "zero_probability": 0.8},
        {"values": [0, 12.5, 12.5, 48], "distribution": "empirical"},
        {"mean": 7, "distribution": "constant"},
        {"distribution": stats.weibull_min(1.5, scale=9)},
        {"distribution": stats.geom(0.2)},
    ]
    points = [Stockpoint(k, lead_time=k % 3, target=0.9, **law) for k, law in enumerate(laws)]
    assert_agrees_with_a_plain_run(Network(points, 3), "linear")


def test_a_long_lead_time_agrees_with_a_plain_run():
    points = [Stockpoint(k, 100, 150, 300 * k, 0.9) for k in range(2)]
    assert_agrees_with_a_plain_run(Network(points, 4), "linear")


def test_it_pays_where_imbalance_is_the_rule():
    run = {"replications": 256, "periods": 2000, "seed": 1}
    plain, with_twin = (fastsim.simulate(six(2), "linear", precision=h, **run) for h in (None, 0.1))
    assert plain.system["imbalance"] > 0.5
    assert (standard_error(with_twin.table) < standard_error(plain.table) / 2.5).all()


def test_an_error_that_only_the_real_positions_meet_is_counted(monkeypatch):
    """The curves are said to be as wrong as they are high, which the choice of a lattice misses."""

    def doubtful(curves):
        packed = lay_out_curves(curves)
        packed.cells[2::4] = packed.cells[::4]
        return packed

    run = {"replications": 64, "periods": 1000, "seed": 1}
    policy = fastsim.plan(six(1), "linear")
    sound = fastsim.simulate(six(1), policy, precision=0.1, **run).system
    monkeypatch.setattr("fastsim.engine.twin.lay_out_curves", doubtful)
    found = fastsim.simulate(six(1), policy, precision=0.1, **run).system
    beyond = 1 - sound["fill_rate"] - twin_of(six(1), policy, None, 0.1).short[0, -1]
    assert found["fill_rate_high"] - sound["fill_rate_high"] == pytest.approx(beyond, rel=0.05)

    precise = fastsim.simulate(six(1), policy, precision=beyond / 2, **run)
    assert not precise.run["twin"]
    assert (precise.table["fill_rate_high"] - precise.table["fill_rate"]).max() <= beyond / 2


def test_it_narrows_the_fill_rates_and_changes_no_replication():
    run = {"replications": 128, "periods": 5000, "seed": 1, "keep_replications": True}
    plain, with_twin = (
        fastsim.simulate(six(0.5), "linear", precision=h, **run) for h in (None, 0.1)
    )
    assert with_twin.replications.equals(plain.replications)
    assert (standard_error(with_twin.table) < standard_error(plain.table) / 5).all()


def test_it_widens_no_interval_where_steady_demand_has_no_imbalance():
    network, run = replace(six(0.02), depot_lead_time=60), {"periods": 1000, "replications": 128}
    plain, with_twin = (
        fastsim.simulate(network, "linear", precision=h, seed=1, **run) for h in (None, 0.1)
    )
    assert with_twin.run["twin"]
    assert (standard_error(with_twin.table) < standard_error(plain.table)).all()


def test_threads_give_the_same_bits():
    one, three = (
        fastsim.simulate(six(1), "linear", precision=1e-4, seed=1, threads=n) for n in (1, 3)
    )
    assert one.to_dict() == three.to_dict()


def test_differences_between_policies():
    network = Network([Stockpoint(k, 100, 50, 1, 0.9) for k in range(2)], 0)
    low, high = (Policy(2 * level, [level] * 2, [0.5] * 2) for level in (260, 300))
    policies = {"low": low, "high": high, "low again": low}
    found = fastsim.compare(network, policies, precision=5e-5, seed=1).to_dict()
    higher, same = (each["system"]["fill_rate"] for each in found["differences"])
    truth = np.diff([gamma_fill_rate(single(depot_lead_time=0), x) for x in (260, 300)])
    assert higher["low"] <= truth <= higher["high"]
    assert found["run"]["replications"] == 256
    assert same == {"estimate": 0, "low": 0, "high": 0}


@pytest.mark.parametrize("float64", [False, True])
def test_policies_that_share_a_stockpoints_twin_may_still_differ_there(float64):
    """With a fraction of 0 its twin is the same. What it loses in a rare imbalance is not."""
    network = Network([Stockpoint(k, 100, 20, 1, 0.9) for k in range(3)], 4)
    policies = [Policy(1850, [210] * 3, [0, p, 1 - p]) for p in (0.5, 0.55)]

    def difference(**run):
        found = fastsim.compare(network, policies, periods=52, **run).to_dict()
        return found["differences"][0]["stockpoints"][0]["fill_rate"]

    truth = difference(replications=200_000, seed=99)["estimate"]
    assert truth != 0
    for seed in range(10):
        found = difference(precision=0.1, seed=seed, float64=float64)
        assert found["low"] < truth < found["high"]


def with_points(network, **keys):
    return replace(network, stockpoints=[replace(p, **keys) for p in network.stockpoints])


@pytest.mark.parametrize(
    ("network", "run"),
    [
        (six(1), {"control_variates": False}),
        (six(1), {"warmup": 3}),
        (replace(six(1), review_period=3), {}),
        (replace(six(1), lost_sales=True), {}),
        (replace(six(1), pack=1), {}),
        (replace(six(1), order_multiple=50), {}),
        (replace(six(1), depot_lead_time={3: 0.5, 4: 0.5}), {}),
        (with_points(six(1), lead_time={1: 0.5, 2: 0.5}), {}),
        (with_points(six(1), mean=None, sd=None, distribution="history", values=[1, 2, 9]), {}),
        (six(3, distribution="lognormal"), {}),
        (
            Network(
                [Stockpoint(k, 9, 3, 1, 0.9, supplier="d") for k in "ab"], 1, depots=[Depot("d", 1)]
            ),
            {},
        ),
    ],
)
def test_where_the_convolution_does_not_hold_there_is_no_twin(network, run):
    assert not fastsim.simulate(network, "linear", precision=0.5, periods=100, **run).run["twin"]


def test_calibration_does_not_count_on_a_twin_for_histories():
    histories = with_points(six(1), mean=None, sd=None, distribution="history", values=[1, 2, 9])
    policy = fastsim.plan(six(1), "linear")
    assert [has_twin(network, policy, 100, 100) for network in (six(1), histories)] == [True, False]


def test_following_levels_have_no_twin():
    policy = replace(fastsim.plan(six(1), "linear"), smoothing=0.1)
    assert not fastsim.simulate(six(1), policy, precision=0.5, periods=100).run["twin"]
