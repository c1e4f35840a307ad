"""Every feature crossed with every shortcut, against a float64 run with all of them off."""

import warnings
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import fields, replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from features import FEATURES, with_feature
from generated import random_policy, random_tree
from scipy import stats
from support import ERRORS
from widths import at_both_widths

import fastsim
from fastsim.engine.measures import COST, FILL_RATE, IMBALANCE
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.model import keys, shortcuts
from fastsim.model.policy import levels_and_fractions, raised, with_levels
from fastsim.model.shortcuts import STATE, Shortcut
from fastsim.workers.choice import open_workers

SHORTCUTS = {
    name: value
    for name, value in vars(shortcuts).items()
    if isinstance(value, Shortcut) and not name.startswith("_")
}
# Wide blocks compile every kernel once more.
CROSSED = [pytest.param(n, marks=[pytest.mark.long] * (n == "WIDE_BLOCKS")) for n in SHORTCUTS]
NEEDS = {
    "TWIN": ["CONTROL_VARIATES"],
    "WIDE_BLOCKS": ["FLOAT32", "WHOLE_NUMBERS", "CHUNKING", "ONE_SHOP"],
}
OFFSETS = np.array([[0.0, 0, 0], [6, -12, 0], [-18, 6, 12]])


class Nothing(frozenset):
    """What a shortcut supports when it is off: not even a run without any feature."""

    def __ge__(self, used):
        return False


@contextmanager
def only(*names, supporting=frozenset()):
    """Turn the other shortcuts off. These may be made to claim that they support more."""
    with ExitStack() as stack:
        for name, shortcut in SHORTCUTS.items():
            supports = shortcut.supports | supporting if name in names else Nothing()
            stack.enter_context(patch.dict(vars(shortcut), supports=supports))
        yield


def run(network, policy, offsets=None, **keywords):
    settings = Settings(
        **{"replications": 128, "periods": 1200, "warmup": 120, "seed": 1} | keywords
    )
    with open_workers(1, None, False) as workers:
        simulator = Simulator(copy(network), workers)  # with no set-up left from other shortcuts
        return simulator.run([policy], settings, label="", offsets=offsets, checked=False)[0]


def plain(network, policy, **keywords):
    with only():
        outcome = run(network, policy, **keywords)
    assert not (outcome.twin or outcome.float32 or outcome.estimates.controlled.any())
    return outcome.estimates


def assert_within(found, expected, room):
    assert not (np.abs(found - expected) > room + 1e-9 * (1 + np.abs(expected))).any()
    assert (np.isnan(found) == np.isnan(expected)).all()


def assert_agrees_with_other_demand(found, network, policy):
    truth = plain(network, policy, replications=1024, seed=2)
    assert_within(
        found.value, truth.value, ERRORS / 1.96 * np.hypot(found.half_width, truth.half_width)
    )


# Each of these checks one shortcut, and returns whether it was taken.


def check_twin(network, policy):
    outcome = run(network, policy, precision=0.001)
    assert_agrees_with_other_demand(outcome.estimates, network, policy)
    return outcome.twin


def check_control_variates(network, policy):
    found = run(network, policy).estimates
    assert_agrees_with_other_demand(found, network, policy)
    return found.controlled.any()


def check_float32(network, policy):
    outcome, truth = run(network, policy), plain(network, policy)
    counted = np.arange(truth.value.shape[-1]) != IMBALANCE  # a trial run does not vouch for it
    room = 0.1 * truth.half_width[..., counted]
    assert_within(outcome.estimates.value[..., counted], truth.value[..., counted], room)
    return outcome.float32


def in_whole_numbers(network, policy):
    """With lost sales and packs, whole levels, and whole numbers for gamma demand and histories."""
    rng, points = np.random.default_rng(1), []
    for point in network.stockpoints:
        if point.distribution == "gamma":
            values = rng.poisson(
                rng.gamma((point.mean / point.sd) ** 2, point.sd**2 / point.mean, 60)
            )
            point = replace(point, mean=None, sd=None, distribution="empirical", values=values)
        elif point.values:
            point = replace(point, mean=None, sd=None, values=np.round(point.values))
        points.append(point)
    network = replace(network, stockpoints=points, lost_sales=True, pack=network.pack or 1)
    return network, with_levels(policy, network, levels_and_fractions(policy, network)[0].round())


def check_whole_numbers(network, policy):
    whole, short = in_whole_numbers(network, policy), {"replications": 16, "periods": 300}
    outcome = run(*whole, **short)
    assert_within(outcome.estimates.value, plain(*whole, **short).value, 0)
    return outcome.float32


def check_ladder(network, policy):
    found = run(network, policy, OFFSETS, replications=16).estimates.value
    for rung, offsets in zip(found, OFFSETS, strict=True):
        assert_within(
            rung, plain(network, raised(policy, network, offsets), replications=16).value[0], 0
        )
    return shortcuts.LADDER.applies(network, policy)


def check_chunking(network, policy):
    found, truth = (way(network, policy, replications=16) for way in (run, plain))
    assert_within(found.estimates.value, truth.value, 0)
    return shortcuts.CHUNKING.applies(network, policy)


def check_formulas(network, policy):
    """They rest on two moments, which may cost 0.015; beyond that `predict` warns."""
    with warnings.catch_warnings(record=True, action="always") as doubts:
        predicted = fastsim.predict(network, policy)["fill_rate"].to_numpy()
    if doubts:
        return False
    assert_within(predicted, plain(network, policy).value[0, : len(network), FILL_RATE], 0.015)
    return True


def check_one_shop(network, policy):
    network = replace(network, lost_sales=True)
    found = run(network, policy, replications=16, periods=300, float64=True).estimates
    assert_within(found.value, plain(network, policy, replications=16, periods=300).value, 0)
    return shortcuts.ONE_SHOP.applies(network, policy)


def check_wide_blocks(network, policy):
    """In float32 that is rounded, and in whole numbers."""
    taken = False
    for case in ((network, policy), in_whole_numbers(network, policy)):
        narrow, wide, could = at_both_widths(partial(run, *case, replications=60, periods=300))
        np.testing.assert_array_equal(narrow.estimates.value, wide.estimates.value)
        taken |= could
    return taken


def check_lower_bound(network, policy):
    priced = replace(
        network, stockpoints=[replace(p, shortage_cost=9) for p in network.stockpoints]
    )
    if not shortcuts.LOWER_BOUND.applies(priced, policy):
        return False
    assert plain(priced, policy, replications=16).high[0, -1, COST] > fastsim.lower_bound(priced)
    return True


def check(shortcut, feature, supporting=frozenset()):
    stockpoints = 1 if shortcut in ("FORMULAS", "ONE_SHOP") else 3  # formulas leave out imbalance
    with only(shortcut, *NEEDS.get(shortcut, ()), supporting=supporting):
        return globals()[f"check_{shortcut.lower()}"](*with_feature(feature, stockpoints))


@pytest.mark.parametrize("shortcut", CROSSED)
@pytest.mark.parametrize("feature", FEATURES)
def test_a_shortcut_is_right_or_off(feature, shortcut):
    taken = check(shortcut, feature)
    assert not taken or SHORTCUTS[shortcut].applies(*with_feature(feature))


@pytest.mark.parametrize("shortcut", CROSSED)
def test_each_shortcut_is_taken_for_plain_demand(shortcut):
    assert check(shortcut, "gamma")


@pytest.mark.parametrize(
    ("shortcut", "feature"),
    [
        ("TWIN", "order_multiple"),
        ("TWIN", "smoothing"),
        ("LADDER", "lost_sales"),
        ("CHUNKING", "lost_sales"),
        ("FORMULAS", "order_multiple"),
        ("ONE_SHOP", "depot_holds_stock"),
    ],
)
def test_a_false_claim_is_caught(shortcut, feature):
    with pytest.raises(AssertionError):
        check(shortcut, feature, supporting={feature})


@pytest.mark.parametrize("seed", range(20))
def test_one_shop_with_whole_numbers_is_exact_in_float32(seed):
    rng = np.random.default_rng(seed)
    lead_time, depot_lead_time, review, pack = rng.integers([0, 0, 1, 1], [5, 5, 4, 7]).tolist()
    values = rng.poisson(rng.uniform(1, 30), 50)
    shop = fastsim.Stockpoint(
        "shop", None, None, lead_time, 0.9, distribution="empirical", values=values
    )
    terms = {"order_cost": 5, "minimum_order": 2 * pack} if seed % 2 else {}
    network = fastsim.Network([shop], depot_lead_time, review, lost_sales=True, pack=pack, **terms)
    level = round(shop.mean * (lead_time + depot_lead_time + review))
    policy = fastsim.Policy(level, [level], [1], reorder_point=level - 3 * (seed % 3))
    found = run(network, policy, replications=16, warmup=0)
    assert found.float32
    assert (
        found.estimates.value[..., COST]
        == plain(network, policy, replications=16, warmup=0).value[..., COST]
    ).all()
    assert not run(network, replace(policy, order_cap=level - 0.5), replications=16).float32


@pytest.mark.parametrize("seed", range(24))
def test_a_tree_with_whole_numbers_is_exact_in_float32(seed):
    late = {"random_lead_times": seed % 4 == 0, "costs": True, "pack": 1 + seed % 3}
    network = random_tree(seed, stockpoints=2 + seed % 12, **late)
    with only("WHOLE_NUMBERS"):
        assert check_whole_numbers(network, random_policy(network, seed))


@pytest.mark.parametrize("count", [3, 14])
@pytest.mark.parametrize(("size", "narrow"), [(1, True), (150, True), (100_001, False)])
def test_chance_settles_the_same_ties_in_float32(count, size, narrow):
    law = {"distribution": "empirical", "values": [0, size, 2 * size + 1]}
    shops = [fastsim.Stockpoint(k, lead_time=1, target=0.9, **law) for k in range(count)]
    network = fastsim.Network(shops, 3, lost_sales=True, pack=1)
    policy = fastsim.Policy(6 * size * count + 1, [3 * size] * count, [1 / count] * count)
    found = run(network, policy, replications=16)
    assert found.float32 == narrow
    assert_within(found.estimates.value, plain(network, policy, replications=16).value, 0)


@pytest.mark.parametrize(("rarest", "narrow"), [(2**22, True), (2**25 + 3, False)])
def test_a_rare_demand_that_float32_cannot_hold_rules_it_out(rarest, narrow):
    law = stats.rv_discrete(values=([50, 73, rarest], [0.5, 0.5 - 2e-8, 2e-8]))
    shop = fastsim.Stockpoint("a", distribution=law, lead_time=1, target=0.9)
    network = fastsim.Network([shop], 1, pack=1, lost_sales=True)
    assert run(network, fastsim.Policy(200, [200], [1]), replications=16).float32 == narrow


def test_what_is_left_of_one_run_does_not_change_the_next():
    network, policy = with_feature("gamma")
    higher = raised(policy, network, OFFSETS[2])
    calls = [(policy, {}), (policy, {"warmup": 70}), (higher, {"warmup": 70})]
    calls += [(higher, {"warmup": 70, "measures": ["ready_rate"]}), (higher, {"seed": 2})]

    def results(each_network):
        short = {"replications": 16, "periods": 100, "seed": 1}
        return [fastsim.simulate(each_network(), p, **short | more).to_dict() for p, more in calls]

    with warnings.catch_warnings(action="ignore"):
        assert results(lambda: network) == results(lambda: copy(network))


@pytest.mark.parametrize("seed", range(40))
def test_one_shop_with_lots_of_any_size_gives_the_plain_figures(seed):
    """Large lots get starts that are spread, and those have stock at the depot."""
    rng = np.random.default_rng(seed)
    lead_time, depot_lead_time, review = rng.integers([0, 0, 1], [4, 4, 4]).tolist()
    shop = fastsim.Stockpoint(
        "shop", rng.uniform(1, 40), None, lead_time, 0.9, distribution="poisson"
    )
    lot = round(shop.mean * 2 ** rng.uniform(0, 6))
    terms = {("pack", "order_multiple", "minimum_order", "maximum_order")[seed % 4]: lot}
    terms |= {"shipping_period": 1} if seed % 3 == 0 else {}
    network = fastsim.Network([shop], depot_lead_time, review, lost_sales=True, **terms)
    level = shop.mean * (lead_time + depot_lead_time + review)
    policy = fastsim.Policy(level, [level], [1], reorder_point=level - lot * (seed % 5 == 0))
    settings = {"replications": 16, "periods": 600, "warmup": None}
    assert_within(
        run(network, policy, **settings).estimates.value,
        plain(network, policy, **settings).value,
        0,
    )


@pytest.mark.parametrize("feature", ["gamma", "history", "profile", "cutoff", "random_lead_time"])
def test_policies_that_share_their_draws_give_what_each_gives_alone(feature):
    network, policy = with_feature(feature)
    policies = [policy, replace(policy, smoothing=0.2), raised(policy, network, OFFSETS[2])]
    settings = {"replications": 40, "periods": 100, "warmup": 45, "seed": 1}
    together = fastsim.evaluate(network, policies, **settings)
    for found, own in zip(together["fill_rate"], policies, strict=True):
        assert (found == fastsim.evaluate(network, own, **settings)["fill_rate"][0]).all()


def test_shortcuts_list_only_features_that_exist():
    for shortcut in SHORTCUTS.values():
        assert shortcut.supports <= {*FEATURES, STATE, shortcuts.FURTHER}


@pytest.mark.parametrize(
    "kind", [fastsim.Network, fastsim.Depot, fastsim.Stockpoint, fastsim.Policy]
)
def test_every_declared_key_is_a_field(kind):
    """Otherwise `replace` would drop it, and equality would ignore it."""
    assert set(keys.DEFAULTS[kind.__name__.lower()]) <= {field.name for field in fields(kind)}


def test_an_undeclared_keyword_is_refused():
    with pytest.raises(TypeError, match="lost_sale'"):
        fastsim.Network([fastsim.Stockpoint("a", 10, 3, 1, 0.9)], 2, lost_sale=True)
