"""Trees, lost sales and packs, beside the paper's network. Run alone, this takes two minutes."""

import tracemalloc
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from baselines import plain_numba_tree
from cases import CASES, WARMUP, Case, network

import fastsim

pytestmark = pytest.mark.usefixtures("one_core")

_PACK = 12


@dataclass(frozen=True)
class Given(Case):
    """A case whose policy is not planned, so that a better plan changes no figure."""

    policy: fastsim.Policy | None = None

    @property
    def location_units(self) -> int:
        """One location, the central depot among them, for one period in one replication."""
        locations = len(self.network) + 1 + len(self.network.depots)
        return self.units // len(self.network) * locations


def papers(points, replications, periods=10_000):
    flat = fastsim.Network(points, 9)
    return Given(flat, replications, periods, policy=fastsim.plan(flat, "linear"))


def three_echelons(flat, depots):
    """Its stockpoints, dealt out to depots that split its lead time of 9. All depots hold stock."""
    names, policy = [f"depot {j}" for j in range(depots)], flat.policy
    group = np.arange(len(flat.network)) % depots
    points = [
        replace(point, supplier=names[j])
        for point, j in zip(flat.network.stockpoints, group, strict=True)
    ]
    middle = [fastsim.Depot(name, 3, holds_stock=True, holding_cost=0.5) for name in names]
    tree = fastsim.Network(
        points, 6, depots=middle, depot_holds_stock=True, depot_holding_cost=0.25
    )
    means = [point.mean for point in points]
    fractions, levels, demand = (
        np.bincount(group, values) for values in (policy.fractions, policy.levels, means)
    )
    rules = {
        name: {"level": levels[j] + 3 * demand[j], "fraction": fractions[j]}
        for j, name in enumerate(names)
    }
    policy = replace(policy, fractions=policy.fractions / fractions[group], depots=rules)
    return replace(flat, network=tree, policy=policy)


def with_keys(case, **keys):
    return replace(case, network=replace(case.network, **keys))


def sharing_a_table(stockpoints, replications, periods):
    """Building a table for each of many stockpoints would hide the time that is looked for."""
    points = [replace(point, sd=2 * point.mean) for point in network(stockpoints, 2).stockpoints]
    return papers(points, replications, periods)


SIX = papers(CASES["gamma, cv 2"].network.stockpoints, 4096)


@pytest.mark.parametrize(
    ("stockpoints", "depots", "replications"), [(6, 2, 4096), (60, 6, 512)], ids=["6", "60"]
)
def test_a_tree_against_the_papers_network(in_turns, figures, stockpoints, depots, replications):
    flat = papers(network(stockpoints, 2).stockpoints, replications)
    tree = three_echelons(flat, depots)
    seconds = in_turns(f"tree of {stockpoints}", flat.simulate, tree.simulate, rounds=5)
    for name, case, taken in zip(("flat", "tree"), (flat, tree), seconds, strict=True):
        figures[f"{name} of {stockpoints}: per location"] = taken / case.location_units * 1e9


@pytest.mark.headline
def test_a_tree_against_plain_numba(in_turns, figures):
    ours = three_echelons(SIX, 2)
    theirs = ours.shrunk(4_000_000, side_by_side=False)
    tree = plain_numba_tree.Tree.of(ours.network, ours.policy)

    def plain():
        return plain_numba_tree.simulate(tree, theirs.replications, theirs.periods, WARMUP)

    demand, served, imbalances, on_hand, _ = plain().transpose(1, 0, 2)
    result = theirs.simulate(replications=16 * theirs.replications, control_variates=False)
    for measure, top, bottom in (
        ("fill_rate", served[:, :6], demand[:, :6]),
        ("imbalance", np.delete(imbalances, 6, axis=1), np.array([theirs.periods])),
        ("on_hand", on_hand, np.array([theirs.periods])),
    ):
        expected = np.append(result.table[measure], result.depots.get(measure, []))
        ratio = top.mean(axis=0) / bottom.mean(axis=0)
        error = (top - ratio * bottom).std(axis=0, ddof=1) / bottom.mean(axis=0) / np.sqrt(len(top))
        gap = abs(ratio - expected[~np.isnan(expected)])
        assert (gap <= 4.5 * error * np.sqrt(1 + 1 / 16)).all(), measure

    slow, fast = in_turns("tree, plain Numba", plain, ours.simulate, rounds=5)
    figures["tree: times plain Numba"] = slow / theirs.units / (fast / ours.units)


def test_ten_times_the_locations(in_turns, figures):
    small, large = (
        three_echelons(papers(network(n, 2).stockpoints, 128), n // 10) for n in (100, 1000)
    )
    seconds = in_turns("ten times the tree", small.simulate, large.simulate, rounds=2)
    for case, taken in zip((small, large), seconds, strict=True):
        tracemalloc.start()
        case.simulate(periods=100)
        figures[f"tree of {len(case.network)}: memory"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        figures[f"tree of {len(case.network)}: time"] = taken


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("lost sales", {"lost_sales": True}),
        ("packs", {"pack": _PACK}),
        ("lost sales and packs", {"lost_sales": True, "pack": _PACK}),
    ],
)
def test_against_backorders(in_turns, figures, name, keys):
    calls = SIX.simulate, partial(SIX.simulate, float64=True), with_keys(SIX, **keys).simulate
    usual, wide, other = in_turns(name, *calls, rounds=5)
    figures[f"{name}: speed"] = usual / other
    figures[f"{name}: speed in float64"] = wide / other


def test_shops(in_turns, figures):
    points = [
        replace(point, mean=point.mean / 20, sd=None, distribution="poisson")
        for point in SIX.network.stockpoints
    ]
    shops = Case(fastsim.Network(points, 9, lost_sales=True, pack=1))
    wide = partial(shops.simulate, float64=True)
    seconds = in_turns("shops", SIX.simulate, shops.simulate, wide, rounds=5)
    figures["shops: cost"], figures["shops: cost in float64"] = np.divide(seconds[1:], seconds[0])


def test_given_paths(in_turns, figures):
    case = replace(SIX, replications=2048, periods=1000)
    paths = np.random.default_rng(1).gamma(0.25, 400, (2048, WARMUP + 1000, 6))
    given = partial(fastsim.replay, case.network, case.policy, paths, warmup=WARMUP, threads=1)
    further = partial(case.simulate, measures=["ready_rate", "bullwhip"])
    seconds = in_turns("given paths", partial(case.simulate, float64=True), given, further)
    figures["given paths: time"], figures["further: time"] = np.divide(seconds[1:], seconds[0])


def test_the_lower_bound(timed):
    priced = network(1000, 1, shortage_cost=9)
    timed("lower bound", lambda: fastsim.lower_bound(priced), rounds=1)


def with_profiles(case, length):
    rng = np.random.default_rng(1)
    points = [replace(p, profile=rng.uniform(0.5, 1.5, length)) for p in case.network.stockpoints]
    return with_keys(case, stockpoints=points)


def test_profiles(in_turns, figures):
    following = replace(SIX, policy=replace(SIX.policy, smoothing=0.1))
    calls = following.simulate, partial(following.simulate, float64=True)
    usual, wide, profiled = in_turns("profiles", *calls, with_profiles(following, 50).simulate)
    figures["profiles: time"], figures["profiles: time in float64"] = (
        profiled / usual,
        profiled / wide,
    )
    for count in (100, 1000):
        case = with_profiles(sharing_a_table(count, 16, 1000), 1000)
        tracemalloc.start()
        case.simulate()
        figures[f"profiles of {count}: MB"] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()


@pytest.mark.parametrize(("stockpoints", "replications"), [(6, 4096), (100, 256), (1000, 32)])
def test_the_cost_of_packs(in_turns, figures, stockpoints, replications):
    loose = sharing_a_table(stockpoints, replications, 4000)
    packed = with_keys(loose, pack=_PACK)
    calls = partial(loose.simulate, float64=True), packed.simulate  # packs are always in float64
    without, within = in_turns(f"packs, {stockpoints}", *calls, rounds=3)
    figures[f"packs, {stockpoints}: added"] = (within - without) / loose.units * 1e9
