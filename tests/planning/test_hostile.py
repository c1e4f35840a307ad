"""Plans where service has steps, cycles and plateaus, or the stockpoints are very unequal."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from generated import hostile_network
from support import ERRORS, FAULTS, seeds, slow_but, standard_error

import fastsim
from fastsim import Network, Policy, Stockpoint
from fastsim.engine.warmup import default_warmup, whole_cycles
from fastsim.model.network import locations, per_stockpoint, tree_of
from fastsim.model.policy import levels_and_fractions, policy_from
from fastsim.planning.calibration import budget, plans


def fault(name):
    return fastsim.load_network(FAULTS / "plans" / f"{name}.toml")


def poisson_stores(count, mean, **aim):
    return [Stockpoint(f"s{k}", mean, None, 1, distribution="poisson", **aim) for k in range(count)]


class Run:
    """A long run on demand that no plan has seen, after twice the warm-up that planning takes."""

    def __init__(self, network, policy, work=3e7):
        warmup = 2 * default_warmup(network, policy)
        periods = whole_cycles(network, max(4 * warmup, 3000))
        replications = max(int(work / (warmup + periods) / len(tree_of(network))), 32)
        keywords = {"replications": replications, "periods": periods, "warmup": warmup}
        result = fastsim.simulate(network, policy, seed=77, float64=True, **keywords)
        self.table, self.cost = result.table, result.to_dict()["system"]["cost"]["estimate"]
        self.miss = (self.table["target"] - self.table["fill_rate"]).fillna(-1).to_numpy()
        self.error = standard_error(self.table).to_numpy()

    @property
    def on_target(self):
        return (self.miss - ERRORS * self.error <= 0.002).all()


def planned(network):
    policy = fastsim.plan(network)
    run = Run(network, policy)
    assert run.on_target
    return policy, run


def test_a_tiny_stockpoint_gets_no_absurd_level():
    network = fault("dear")
    policy, run = planned(network)
    by_hand = Run(network, fastsim.load_policy(FAULTS / "plans" / "dear-by-hand.json"))
    assert policy.levels[0] < 10
    assert run.cost <= 1.001 * by_hand.cost


def test_a_shop_does_not_hold_the_cycle_stock_of_a_contract():
    assert planned(fault("dear-backorders"))[1].table["on_hand"][0] < 5


def test_unequal_stockpoints_with_shortage_costs_have_a_plan():
    assert planned(fault("no-plan"))[0].warnings == ()


@pytest.mark.parametrize(("target", "whole_level"), [(0.95, 5), (0.9, 4)])
def test_a_level_lies_on_the_side_of_a_step_that_meets_the_target(target, whole_level):
    """With whole demand and lost sales, all of (4, 5] serves 0.958, and (3, 4] serves 0.923."""
    network = Network(poisson_stores(1, 1, target=target), 2, lost_sales=True, order_multiple=12)
    assert whole_level - 1 < planned(network)[0].order_up_to <= whole_level


def test_a_huge_order_multiple_is_ordered():
    network = Network(poisson_stores(2, 1, target=0.9), 2, lost_sales=True, order_multiple=1000)
    assert planned(network)[0].order_up_to > 0


@pytest.mark.long
def test_packs_that_last_long_meet_the_target_after_any_warm_up():
    points = [Stockpoint(f"s{k}", 10, 1, 1, 0.9) for k in range(4)]
    network = Network(points, 2, depot_holds_stock=True, pack=200, order_multiple=800)
    result = fastsim.simulate(
        network, fastsim.plan(network), replications=256, periods=200_000, warmup=200_000, seed=1
    )
    table = result.table
    assert (table["fill_rate"] + ERRORS * standard_error(table) >= 0.898).all()


@pytest.mark.long
@pytest.mark.parametrize("mean", [3, 0.3])
def test_no_whole_neighbour_is_cheaper(mean):
    stores = poisson_stores(3, mean, shortage_cost=9)
    terms = {"depot_holds_stock": True, "depot_holding_cost": 0.5, "lost_sales": True, "pack": 1}
    network = Network(stores, 2, **terms)
    policy = fastsim.plan(network)
    neighbours = [
        Policy(policy.order_up_to + more, np.add(policy.levels, each), policy.fractions)
        for more, each in product((-2, -1, 0, 1, 2), (-1, 0, 1))
    ]
    costs = [Run(network, neighbour, 4e6).cost for neighbour in neighbours]
    assert Run(network, policy, 4e6).cost <= 1.001 * min(costs)


@pytest.mark.long
@pytest.mark.parametrize(
    "name", slow_but(["slow-packs", "slow-lost-sales", "chain30", "nine-nines"], 2)
)
def test_a_hard_search_keeps_to_its_budget(name, monkeypatch):
    budgets, make = [], budget.Budget.__init__
    monkeypatch.setattr(budget.Budget, "__init__", lambda *a: (make(*a), budgets.append(a[0]))[0])
    policy, _ = planned(fault(name))
    assert budgets[0].left > -0.2 * budget._WORK
    assert any("budget" in note for note in policy.warnings) == budgets[0].ran_out


def test_without_a_budget_the_plan_is_still_on_target(monkeypatch, stores):
    monkeypatch.setattr(budget, "_WORK", 3e8)
    with pytest.warns(fastsim.FastsimWarning) as notes:
        policy = fastsim.plan(replace(stores, lost_sales=True))
    assert any("used up its budget" in str(note.message) for note in notes)
    assert Run(replace(stores, lost_sales=True), policy).on_target


def too_low(monkeypatch):
    """Make the search come back with levels that are far too low."""
    honest = plans.set_levels

    def set_levels(ladder, policy, near):
        policy, *rest = honest(ladder, policy, near)
        return replace(policy, order_up_to=0.9 * policy.order_up_to), *rest

    monkeypatch.setattr(plans, "set_levels", set_levels)


def test_the_check_mends_a_plan_that_misses(monkeypatch, stores):
    too_low(monkeypatch)
    assert planned(stores)[0].warnings == ()


def test_a_plan_that_cannot_be_mended_says_so(monkeypatch, stores):
    too_low(monkeypatch)
    monkeypatch.setattr("fastsim.planning.calibration.check.raised", lambda policy, *_: policy)
    with pytest.warns(fastsim.FastsimWarning, match="no level was found that meets the target at"):
        fastsim.plan(stores)


def plain_plans(network):
    """`linear` calibrated, with its own fractions and with those by mean demand."""
    linear, tree = fastsim.plan(network, "linear"), tree_of(network)
    by_mean = tree.shares(tree.below(per_stockpoint(network, "mean")))
    yield fastsim.calibrate(network, linear)
    levels, _ = levels_and_fractions(linear, network)
    yield fastsim.calibrate(network, policy_from(network, levels, by_mean))


def lowered_plans(network, policy, cost):
    """One level lower, alone or with those above it, by enough to save 2% of the cost or more."""
    tree, (levels, fractions) = tree_of(network), levels_and_fractions(policy, network)
    least = 0.02 * cost / max(place.holding_cost for place in locations(network))
    for alone, size in product(np.eye(len(tree)), (1, 2, 4, 16)):
        step = np.ceil(size * least) if network.pack else size * least
        for move in (alone, tree.at_and_below(alone)):
            yield policy_from(network, levels - step * move, fractions)


@pytest.mark.long
def test_a_cheap_policy_that_the_search_passed_through_is_not_lost():
    network = hostile_network(94)
    by_hand = Run(network, Policy(4, [15, 4, 4], [0.39, 0.51, 0.1]))
    assert by_hand.on_target
    assert planned(network)[1].cost <= 1.02 * by_hand.cost


@pytest.mark.long
def test_a_plan_descends_into_the_deeper_of_two_dips():
    network = hostile_network(64)
    by_hand = Run(network, Policy(13501, [-6436, 40, 1, 2], [0.9079, 0.09193, 0.00014, 0.00003]))
    assert by_hand.on_target
    assert planned(network)[1].cost <= 1.02 * by_hand.cost


@pytest.mark.parametrize("seed", seeds(0, 1, 300))
def test_hostile_networks(seed):
    network = hostile_network(seed)
    policy, run = planned(network)
    brief = Run(network, policy, 2e6).cost
    for other in (*plain_plans(network), *lowered_plans(network, policy, run.cost)):
        look = Run(network, other, 2e6)
        if look.on_target and look.cost < 0.99 * brief:
            rival = Run(network, other)
            assert run.cost <= 1.02 * rival.cost or (rival.miss > run.miss.clip(0) + 1e-4).any()
