"""Plans for trees meet their targets, and cost little."""

from dataclasses import replace

import pytest
from generated import random_tree
from published import CHAINS, chain
from support import ERRORS, EXAMPLES, assert_targets_met, seeds

import fastsim
from fastsim import Depot, Network, PlanningError, Stockpoint
from fastsim.engine.simulator import Simulator


def extra_cost(network, policy, other, **run):
    """Of `other` on the same demand, as a share of the cost of `policy`, and its standard error."""
    found = fastsim.compare(network, [policy, other], seed=1, **run)
    cost = next(iter(found.results.values())).system["cost"]
    extra = found.to_dict()["differences"][0]["system"]["cost"]
    return extra["estimate"] / cost, (extra["high"] - extra["low"]) / (2 * 1.96) / cost


@pytest.mark.long
@pytest.mark.parametrize("row", CHAINS, ids=lambda row: row.case)
def test_a_chain_is_planned_at_its_published_cost(row):
    network, published = chain(row)
    extra, error = extra_cost(network, published, fastsim.plan(network), replications=256)
    print(f"cost over the optimum: {1 + extra:.4f}")
    assert extra + ERRORS * error <= 0.005


def without_depot_stock(network):
    depots = [replace(depot, holds_stock=False) for depot in network.depots]
    return replace(network, depots=depots, depot_holds_stock=False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(0, 4, 100))
def test_random_trees(seed):
    network = random_tree(seed, costs=seed % 2 == 1, random_lead_times=seed % 4 > 1)
    assert_targets_met(network, fastsim.plan(network))


@pytest.mark.parametrize("seed", seeds(1, 3, 30))
def test_depot_stock_never_makes_a_plan_dearer(seed):
    network = random_tree(seed, stockpoints=3 + seed % 10, costs=seed % 2 == 1, depot_stock=True)
    holding, stockless = (
        assert_targets_met(each, fastsim.plan(each)).system["cost"]
        for each in (network, without_depot_stock(network))
    )
    print(f"cost over stockless: {holding / stockless:.4f}")
    # A fill rate's standard error of 0.0003 in each plan is worth up to 0.2% of its cost.
    assert holding <= 1.005 * stockless


# The sd, L, L_k and R, and an independent grid search's costs: stockless, and then with stock that
# costs 1, 0.5 and 0.25 at the depot.
GRID_SEARCH = {
    (50, 9, 3, 1): (1021, 1021, 1009, 972),
    (200, 9, 3, 1): (7095, 7086, 6982, 6804),
    (200, 9, 1, 1): (6190, 6168, 5993, 5749),
    (100, 8, 1, 4): (2757, 2643, 2334, 2093),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", GRID_SEARCH, ids=str)
def test_what_depot_stock_is_worth(case):
    sd, depot_lead_time, lead_time, review_period = case
    points = [Stockpoint(k, 100, sd, lead_time, 0.95) for k in range(6)]
    stockless = Network(points, depot_lead_time, review_period, shipping_period=1)
    holding = (
        replace(stockless, depot_holds_stock=True, depot_holding_cost=h) for h in (1, 0.5, 0.25)
    )
    for network, expected in zip((stockless, *holding), GRID_SEARCH[case], strict=True):
        cost = assert_targets_met(network, fastsim.plan(network)).system["cost"]
        print(f"{cost:,.0f}, which is {cost / expected:.4f} of the grid's")
        assert cost <= 1.01 * expected


def test_the_example():
    network = fastsim.load_network(EXAMPLES / "regions.toml")
    assert_targets_met(network, fastsim.plan(network))


def regions(depots, each):
    middle = [Depot(f"d{j}", 1, holds_stock=True, holding_cost=0.5) for j in range(depots)]
    points = [
        Stockpoint(k, 10 + k % 7, 4 + k % 5, 1, 0.9, supplier=depot.name)
        for k, depot in enumerate(middle * each)
    ]
    return Network(points, 2, depots=middle, depot_holds_stock=True, depot_holding_cost=0.25)


@pytest.mark.long
def test_ten_times_the_locations_take_no_more_runs(monkeypatch):
    def counted(*arguments, **keywords):
        runs[-1] += 1
        return run(*arguments, **keywords)

    runs, run = [], Simulator.run
    monkeypatch.setattr(Simulator, "run", counted)
    for depots in (2, 20):
        runs.append(0)
        fastsim.plan(regions(depots, 5))
    print(runs)
    assert runs[1] <= 1.5 * runs[0]  # a search may go one more round


@pytest.mark.parametrize(
    ("point", "top", "place"),
    [
        ({"shortage_cost": 5, "holding_cost": 0}, {}, "shop"),
        ({"target": 0.9}, {"depot_holds_stock": True, "depot_holding_cost": 0}, "depot"),
    ],
)
def test_free_stock_has_no_best_level(point, top, place):
    network = Network([Stockpoint("shop", 10, 5, 1, **point)], 2, **top)
    with pytest.raises(PlanningError, match=f"no finite level is best.*{place}"):
        fastsim.plan(network)


@pytest.mark.parametrize("method", ["exact", "decomposition", "group", "worst-case"])
def test_the_papers_methods_name_one_that_works(method):
    with pytest.raises(PlanningError, match=r"paper's own network.*'calibrated'"):
        fastsim.plan(regions(2, 2), method)


def test_a_linear_plan_is_right_where_imbalance_is_rare():
    network = regions(2, 3)
    table = fastsim.simulate(network, "linear", seed=1).table
    assert table["predicted_fill_rate"].tolist() == pytest.approx([0.9] * 6)
    # The error of two moments, which is about 0.005 in the paper's steady cases too.
    assert table["fill_rate"].tolist() == pytest.approx([0.9] * 6, abs=0.01)
