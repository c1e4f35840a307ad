"""Runs of trees: the same bits on any workers, a long enough warm-up, and honest intervals."""

from dataclasses import replace

import numpy as np
import pytest
from distributed import Client, LocalCluster
from generated import random_policy, random_tree
from support import covers

import fastsim

long = pytest.mark.long


def shops(**workers):
    """Whole levels and Poisson demand, so that there are ties to break as well."""
    keys = {"costs": True, "random_lead_times": True, "lost_sales": True, "pack": 6}
    network = random_tree(1, stockpoints=12, echelons=4, distribution="poisson", **keys)
    policy = random_policy(network, 1)
    policy = replace(policy, levels=np.round(policy.levels))
    run = {"replications": 333, "periods": 6000, "seed": 1}
    return fastsim.simulate(network, policy, **run, **workers).to_dict()


def test_threads_give_the_same_bits():
    assert shops(threads=1) == shops(threads=3)


@long
def test_dask_gives_the_same_bits():
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        assert shops(scheduler=client) == shops(threads=1)


@long
@pytest.mark.parametrize("seed", range(64))
def test_the_default_warmup_is_long_enough(seed):
    lost_sales, in_packs, at_random, following = (bool(seed >> bit & 1) for bit in range(4))
    network = random_tree(
        seed, lost_sales=lost_sales, pack=6 if in_packs else None, random_lead_times=at_random
    )
    policy = random_policy(network, seed, 0.1 * following)
    result = fastsim.simulate(network, policy, replications=256, periods=1000, seed=seed)
    assert not [warning for warning in result.warnings if "warm" in warning]


def test_stock_that_is_the_same_in_every_replication_is_not_taken_as_certain():
    # The depot keeps its reserve of 10, less what the shop sold in the first of two periods.
    shop = fastsim.Stockpoint("shop", 1e-4, None, 0, 0.9, distribution="poisson")
    network = fastsim.Network([shop], 0, 2, shipping_period=1, depot_holds_stock=True)
    run = {"replications": 32, "periods": 10, "warmup": 2, "seed": 1}
    result = fastsim.simulate(network, fastsim.Policy(13, [3], [1]), **run)
    depot, shop = result.depots.iloc[0], result.table.iloc[0]
    assert (depot["on_hand"], shop["on_hand"]) == (10, 3)
    assert covers(depot, 10 - 1e-4 / 2, "on_hand")
    assert covers(shop, 3 - 1e-4, "on_hand")


COVERED = {
    "depot stock": (2, {"depot_stock": True}),
    "random lead times": (3, {"random_lead_times": True}),
    "lost sales": (4, {"lost_sales": True}),
    "packs": (5, {"pack": 12, "order_multiple": 48}),
    "lost sales and packs": (6, {"lost_sales": True, "pack": 6, "distribution": "poisson"}),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "replications"),
    [(name, n) for name in COVERED for n in (32, 128)],
)
def test_intervals_cover(name, replications):
    """The truth is the plain mean of a far larger run, on other streams."""
    seed, keys = COVERED[name]
    network = random_tree(seed, stockpoints=6, echelons=3, longest=3, costs=True, **keys)
    policy, seeds = random_policy(network, seed), 2000  # 93% is four standard errors from 95%

    def intervals(**run):
        found = fastsim.simulate(network, policy, periods=240, **run).to_dict()
        groups = {key: found[key] for key in ("stockpoints", "depots")}
        return {
            (group, measure): np.array([list(row[measure].values()) for row in rows], float).T
            for group, rows in (groups | {"system": [found["system"]]}).items()
            for measure in ("fill_rate", "imbalance", "on_hand", "cost")
            if measure in rows[0]
        }

    truths = intervals(replications=200_000, seed=seeds, control_variates=False)
    runs = [intervals(replications=replications, seed=s, threads=1) for s in range(seeds)]
    coverage = {}
    for key, (truth, low, high) in truths.items():
        varies = high - low > 1e-9
        _, low, high = np.stack([run[key] for run in runs], axis=1)
        if varies.any():
            coverage[key] = ((low <= truth) & (truth <= high)).mean(axis=0)[varies]
            print(name, replications, *key, coverage[key].round(3))
    assert (("depots", "on_hand") in coverage) == (name != "lost sales and packs")  # all stockless
    assert min(min(shares) for shares in coverage.values()) >= 0.93
    assert max(*coverage["system", "fill_rate"], *coverage["system", "cost"]) <= 0.97
