"""Goods move in whole packs, and ties for the last pack favour nobody."""

import numpy as np
import pytest
from generated import random_policy, random_tree
from support import ERRORS

import fastsim
from fastsim import Depot, Network, Policy, Stockpoint


@pytest.mark.parametrize("lost_sales", [False, True])
@pytest.mark.parametrize(("pack", "order_multiple"), [(1, None), (6, None), (7, 35)])
def test_shipments_are_whole_packs_and_stocks_whole_units(pack, order_multiple, lost_sales):
    keys = {"pack": pack, "order_multiple": order_multiple, "lost_sales": lost_sales}
    network = random_tree(
        pack, stockpoints=12, echelons=4, distribution="poisson", random_lead_times=True, **keys
    )
    policy = random_policy(network, pack, smoothing=0.2 * lost_sales)
    path = fastsim.simulate(network, policy, replications=1, periods=2000, seed=1).path()
    at_depots = ~path["name"].isin(network.names)
    assert path["shipped"].any()
    assert not (path[["shipped", "arrived"]] % pack).any(axis=None)
    assert not (path["order"] % (order_multiple or pack)).any()
    assert not (path["net_stock"] % np.where(at_depots, pack, 1)).any()


def alike(depots, each, review_period, pack, mean=1.5, distribution="poisson", **keys):
    """Identical stockpoints, `each` at each of some identical depots or else at the central one."""
    middle = [Depot(f"d{j}", 1) for j in range(depots)]
    suppliers = [depot.name for depot in middle] or [None]
    points = [
        Stockpoint(k, mean, None, 1, 0.9, distribution=distribution, supplier=supplier)
        for k, supplier in enumerate(suppliers * each)
    ]
    network = Network(points, 2, review_period, depots=middle, pack=pack, **keys)
    level, n = round(mean * (1 + review_period)), len(points)
    shares = {d.name: {"level": each * (level + 1), "fraction": 1 / depots} for d in middle}
    order_up_to = n * (level + round(mean * (2 + bool(depots))))
    return network, Policy(order_up_to, [level] * n, [1 / each] * n, depots=shares)


def assert_alike(values):
    """`values` has independent rows, and a column for each stockpoint."""
    lead = values - values.mean(axis=1, keepdims=True)
    error = lead.std(axis=0, ddof=1) / len(lead) ** 0.5
    assert (abs(lead.mean(axis=0)) <= ERRORS * error).all()


ALIKE = {
    "two": alike(0, 2, 1, 1),
    "five in packs": alike(0, 5, 1, 6),
    "R 2": alike(0, 2, 2, 1),
    "R 4, lost sales": alike(0, 4, 4, 4, lost_sales=True),
    "R 6, depot stock": alike(0, 3, 6, 2, shipping_period=2, depot_holds_stock=True),
    "R 32": alike(0, 4, 32, 12),
    "wide": alike(0, 140, 1, 3, mean=0.5),
    "8 depots": alike(8, 2, 2, 1),
    "32 depots": alike(32, 4, 1, 3),
    "constant demand": alike(3, 3, 3, 4, mean=1, distribution="constant"),
}
QUICK = ("two", "R 4, lost sales", "8 depots")
each_symmetric_network = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.long) for name in ALIKE]
)


@each_symmetric_network
def test_identical_stockpoints_get_the_same_service(name):
    network, policy = ALIKE[name]
    runs = fastsim.simulate(
        network, policy, replications=512, periods=1000, seed=1, keep_replications=True
    ).replications.dropna(subset="demand")
    for measure in ("fill_rate", "on_hand"):
        assert_alike(runs[measure].to_numpy().reshape(-1, len(network)))


@pytest.mark.long
@pytest.mark.parametrize("name", ["two", "R 2", "R 4, lost sales", "8 depots", "constant demand"])
def test_no_stockpoint_is_favoured_along_one_path(name):
    """A favourite that was drawn once for each replication would pass the test above."""
    network, policy = ALIKE[name]
    batches, length = 100, 360
    run = {"replications": 1, "periods": batches * length, "warmup": length, "seed": 1}
    path = fastsim.simulate(network, policy, **run).path()
    stock = path.loc[path["name"].isin(network.names), "net_stock"].to_numpy()
    assert_alike(stock.reshape(-1, length, len(network)).mean(axis=1)[1:])


def test_the_seed_breaks_ties_in_a_replay():
    network, policy = alike(0, 3, 1, 2, mean=1, distribution="constant")
    demand = np.ones((200, 3))
    first, again, other = (
        fastsim.replay(network, policy, demand, seed=seed).path() for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert not first["shipped"].equals(other["shipped"])
    assert first["order"].equals(other["order"])
