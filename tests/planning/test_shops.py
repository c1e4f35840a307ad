"""Plans with lost sales and packs."""

from dataclasses import replace

import numpy as np
import pytest
from generated import random_shops
from published import LOST_SALES, lost_sales_shop
from scipy import stats
from support import ERRORS, assert_targets_met, moving_sales, seeds, single, standard_error

import fastsim
from fastsim import Network, Stockpoint


@pytest.mark.parametrize(
    "row",
    [pytest.param(r, marks=pytest.mark.long if r.Index % 16 else ()) for r in LOST_SALES],
    ids=lambda row: "-".join(map(str, row[1:4])),
)
def test_lost_sales_are_planned_at_the_best_base_stock_cost(row):
    network = lost_sales_shop(row)
    system = fastsim.simulate(network, replications=4096, seed=1).system
    best = row.best_base_stock + 0.005  # it is printed to two places
    print(f"cost over the best: {system['cost'] / best:.4f}")
    assert ERRORS * standard_error(system, "cost") < 0.003 * best
    assert system["cost"] <= 1.003 * best


def poisson_fill_rate(mean, lead_time, review_period, level):
    def excess(periods):
        demand = np.arange(1000)
        return (stats.poisson.pmf(demand, mean * periods) * (demand - level).clip(0)).sum()

    return 1 - (excess(lead_time + review_period) - excess(lead_time)) / (mean * review_period)


@pytest.mark.parametrize("seed", seeds(4, 24, 24))
def test_a_whole_level_is_the_lowest_that_meets_the_target(seed):
    rng = np.random.default_rng(seed)
    mean, target = 10 ** rng.uniform(-1, 1.3), rng.uniform(0.7, 0.99)
    lead_time, depot_lead_time, review_period = rng.integers([0, 0, 1], [3, 4, 4])
    network = single(
        mean, None, lead_time, depot_lead_time, review_period, target, distribution="poisson"
    )
    lowest = next(
        level
        for level in range(1000)
        if poisson_fill_rate(mean, lead_time + depot_lead_time, review_period, level) >= target
    )
    assert fastsim.plan(replace(network, pack=1)).order_up_to == lowest


def test_lost_sales_without_lead_times_have_a_closed_form():
    # Each period starts at the level, so exponential demand is short by a share of e^(−level/mean).
    network = replace(single(10, 10, 0, 0, target=0.9), lost_sales=True)
    assert np.exp(-fastsim.plan(network).order_up_to / 10) == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize("seed", seeds(1, 3, 100))
def test_random_networks(seed):
    network = random_shops(seed)
    policy = fastsim.plan(network)
    assert_targets_met(network, policy)
    if network.pack:
        levels = [policy.order_up_to, *policy.levels, *(d["level"] for d in policy.depots.values())]
        assert not np.any(np.mod(levels, 1))


@pytest.mark.parametrize("lost_sales", [False, True])
def test_no_whole_level_could_be_lower(lost_sales):
    points = [Stockpoint(k, 2 + 3 * k, None, 1, 0.9, distribution="poisson") for k in range(3)]
    network = Network(points, 2, lost_sales=lost_sales, pack=1)
    policy = fastsim.plan(network)
    assert_targets_met(network, policy)
    for k, unit in enumerate(np.eye(3)):
        lower = replace(policy, order_up_to=policy.order_up_to - 1, levels=policy.levels - unit)
        table = fastsim.simulate(network, lower, replications=256, seed=1).table
        assert table["fill_rate_low"][k] < 0.9


@pytest.mark.long
def test_following_levels_with_lost_sales_and_packs():
    terms = {"depot_lead_time": 2, "lead_time": 1, "target": 0.95, "lost_sales": True, "pack": 6}
    network = fastsim.fit(moving_sales(), **terms).network
    policy = fastsim.plan(network, "adaptive")
    assert policy.smoothing > 0
    assert_targets_met(network, policy)
