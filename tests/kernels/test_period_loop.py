"""The period loop, against the worked case and the reference simulator."""

import json
import random
from dataclasses import replace

import naive
import numpy as np
import pytest
from support import CASES, ERRORS, MEASURES, base_stock, seeds, single, slow_but, standard_error

import fastsim
from fastsim import Network, Policy, Stockpoint


def test_worked_case():
    network = fastsim.load_network(CASES / "worked.toml")
    policy = fastsim.load_policy(CASES / "worked-policy.json")
    table = fastsim.replay(network, policy, CASES / "worked-demand.csv").table.set_index("name")
    for name, expected in json.loads((CASES / "worked-expected.json").read_text()).items():
        assert table.loc[name, MEASURES].to_dict() == pytest.approx(expected, abs=1e-9)


def generated(seed):
    """A network, a policy that need not be sensible, and demand with zeros and spikes."""
    rng = np.random.default_rng(seed)
    n, longest = rng.integers(1, 9), rng.choice([1, 5, 45])
    means = 10 ** rng.uniform(-1, 2, n)
    points = [Stockpoint(k, m, m, rng.integers(0, longest), 0.9) for k, m in enumerate(means)]
    network = Network(points, rng.integers(0, longest), rng.choice([1, 1, 2, 3, 7, 40]))
    weights = rng.exponential(size=n) * (rng.random(n) < 0.8) + 1e-3 * (np.arange(n) == 0)
    levels = means * rng.uniform(-2, 3 + longest, n)
    policy = Policy(
        levels.sum() + means.sum() * rng.uniform(-2, longest), levels, weights / sum(weights)
    )
    periods = rng.integers(1, 200)
    demand = (
        means * rng.gamma(0.5, 2, (periods, n)) * (rng.random((periods, n)) < rng.random() + 0.3)
    )
    return network, policy, demand, int(rng.integers(0, periods))


@pytest.mark.parametrize("following", [False, True])
@pytest.mark.parametrize("seed", seeds(30, 150, 150))
def test_replay_agrees_with_the_reference(seed, following):
    network, policy, demand, warmup = generated(seed)
    policy = replace(policy, smoothing=following * (0.01, 0.1, 0.3, 0.75, 1)[seed % 5])
    result = fastsim.replay(network, policy, demand, warmup=warmup)
    expected = naive.run(network, policy, demand.tolist(), warmup)
    for k, row in enumerate(result.table[[*MEASURES, "cost"]].to_dict("records")):
        assert row == pytest.approx(expected.measures(k), rel=1e-9, abs=1e-9, nan_ok=True)
    if expected.allocations:
        assert result.system["imbalance"] == expected.any_imbalance / expected.allocations
    path = result.path()
    np.testing.assert_allclose(path["shipped"], np.ravel(expected.shipped), atol=1e-8)
    np.testing.assert_allclose(path["net_stock"], np.ravel(expected.net_stock), atol=1e-8)
    if following:
        np.testing.assert_allclose(path["level"], np.ravel(expected.levels), atol=1e-8)
        np.testing.assert_allclose(path["forecast"], np.ravel(expected.forecasts), atol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_stock_is_conserved_and_no_shipment_is_negative(seed):
    network, policy, demand, _ = generated(seed)
    shipped = fastsim.replay(network, policy, demand).path()["shipped"].to_numpy()
    assert (shipped >= 0).all()
    # The depot passes on exactly the demand that it had seen when it placed each order.
    sent = shipped.reshape(demand.shape).sum(axis=1).cumsum()
    for t in range(network.depot_lead_time, len(demand), network.review_period):
        assert sent[t] == pytest.approx(demand[: t - network.depot_lead_time].sum(), abs=1e-8)


@pytest.mark.parametrize("smoothing", [0, 0.2])
def test_simulate_runs_the_same_loop_as_replay(stores, smoothing):
    policy = replace(fastsim.plan(stores, "linear"), smoothing=smoothing)
    result = fastsim.simulate(stores, policy, replications=1, periods=300, warmup=40, seed=5)
    demand = result.path()["demand"].to_numpy().reshape(-1, len(stores))
    expected = naive.run(stores, result.policy, demand.tolist(), warmup=40)
    for k, row in enumerate(result.table[[*MEASURES, "cost"]].to_dict("records")):
        assert row == pytest.approx(expected.measures(k), rel=1e-9)


def test_constant_demand_is_exact():
    # Demand over L + L_k + R is 40, so a level of 37 is short by 3 of every 10.
    row = fastsim.simulate(single(10, 0), base_stock(37), seed=1, periods=50).table.iloc[0]
    assert [row.fill_rate_low, row.fill_rate, row.fill_rate_high] == pytest.approx([0.7] * 3)
    assert (row.on_hand, row.backorders, row.few_shortages) == (0, pytest.approx(3), False)


@pytest.mark.long
@pytest.mark.parametrize(("review_period", "smoothing"), slow_but([(1, 0), (3, 0), (2, 0.1)], 2))
def test_random_lead_times_agree_with_the_reference(review_period, smoothing):
    leads = [{0: 0.5, 6: 0.5}, 2, {1: 0.6, 2: 0.3, 40: 0.1}]
    points = [Stockpoint(k, 10, 8, lead, 0.8) for k, lead in enumerate(leads)]
    network = Network(points, 2, review_period)
    policy = replace(fastsim.plan(network, "linear"), smoothing=smoothing)
    table = fastsim.simulate(network, policy, periods=600, warmup=120, seed=1).table

    draws, lead_times = np.random.default_rng(2), random.Random(3)
    runs = [
        naive.run(network, policy, draws.gamma(1.5625, 6.4, (720, 3)).tolist(), 120, lead_times)
        for _ in range(120)
    ]
    for measure in MEASURES:
        values = np.array([[run.measures(k)[measure] for k in range(3)] for run in runs])
        error = np.hypot(values.std(0, ddof=1) / len(runs) ** 0.5, standard_error(table, measure))
        assert (abs(table[measure] - values.mean(0)) <= ERRORS * error).all(), measure


def test_shipments_arrive_whole_and_in_order():
    network = single(lead_time={0: 0.4, 3: 0.3, 50: 0.3}, review_period=2)
    path = fastsim.simulate(network, base_stock(900), replications=1, periods=900, seed=1).path()
    sent, arrived = path["shipped"].cumsum().to_numpy(), path["arrived"].cumsum().to_numpy()
    assert (arrived <= sent + 1e-6).all()
    assert (arrived[50:] >= sent[:-50] - 1e-6).all()
    assert np.abs(arrived[:, None] - np.append(sent, 0)).min(axis=1).max() < 1e-6


def test_a_one_point_lead_time_is_the_fixed_one():
    fixed, listed = (
        fastsim.simulate(single(lead_time=lead), "linear", periods=100, seed=1).to_dict()
        for lead in (3, {3: 1.0, 5: 0.0})
    )
    assert listed == fixed


def test_the_random_lead_time_loop_gives_the_fixed_result():
    # A chance of 1e-12 gets none of the 2³² words, but keeps the lead time on the random path.
    fixed, nearly = (
        fastsim.simulate(
            single(lead_time=lead),
            base_stock(700),
            periods=99,
            warmup=9,
            control_variates=False,
            seed=1,
        ).system
        for lead in (3, {3: 1 - 1e-12, 5: 1e-12})
    )
    assert nearly == fixed
