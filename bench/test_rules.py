"""Own rules beside plain Numba and DynaPlex, on one core, and what it takes to compile one."""

import time
from functools import partial

import numpy as np
import pytest
from baselines import Model, plain_numba_rules
from cases import CASES, WARMUP

import fastsim

pytestmark = pytest.mark.usefixtures("one_core")

_RUN = {"warmup": WARMUP, "seed": 1, "threads": 1, "progress": False}


def min_max(depot, customers, p):
    return p.high - depot.position if depot.position <= p.low else 0.0


def in_order(depot, customers, p, ship):
    left = depot.on_hand
    for c in range(len(ship)):
        ship[c] = min(left, max(customers.level[c] - customers.position[c], 0.0))
        left -= ship[c]


def capped(depot, customers, p):
    return min(max(depot.level - depot.position, 0.0), p.cap)


def with_both_rules(case):
    level = case.policy.order_up_to
    bounds = {"low": level - 600, "high": level + 600}
    return case.policy.with_rules(min_max, in_order, bounds)


@pytest.mark.parametrize("name", ["gamma, cv 0.5", "gamma, cv 2"])
def test_both_rules(in_turns, figures, name):
    case, lengths = CASES[name], {"replications": 1024, "periods": 4000}
    policy = with_both_rules(case)
    ours = partial(fastsim.simulate, case.network, policy, **lengths, **_RUN)
    model = Model.of(case.network, policy)
    theirs = partial(plain_numba_rules.simulate, model, 128, 4000, WARMUP, **policy.parameters)

    demand, served = theirs().sum(axis=2).T[:2]
    error = (served / demand).std(ddof=1) / np.sqrt(len(demand))
    assert abs(served.sum() / demand.sum() - ours().system["fill_rate"]) < 5 * error
    slow, fast = in_turns(f"both rules, {name}", theirs, ours)
    figures[f"both rules, {name}: times"] = slow / 128 / (fast / 1024)
    figures[f"both rules, {name}: ns"] = fast / (6 * 1024 * (4000 + WARMUP)) * 1e9


@pytest.mark.parametrize("rule", ["own rule", "base stock"])
def test_dynaplex(in_turns, figures, rule):
    """Its base-stock policy cuts orders at a fractile of demand, unless the model lifts that."""
    dynaplex = pytest.importorskip("dynaplex")
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP

    own, level = rule == "own rule", 16
    model = LostSalesMDP(4.0, 1.0, 2, DiscreteDist.poisson(5.0), not own)
    comparer = dynaplex.PolicyComparer(
        model, number_of_trajectories=1024, warmup_time=WARMUP, horizon=10_000, workers=1
    )
    theirs = partial(comparer.assess, BaseStockPolicy(model, level))

    shop = fastsim.Stockpoint("shop", 5, None, 0, distribution="poisson", shortage_cost=4)
    network = fastsim.Network([shop], 2, lost_sales=True, pack=1)
    policy = fastsim.Policy(level, [level], [1])
    if own:
        policy = policy.with_rules(capped, parameters={"cap": model.max_order_size})
    ours = partial(fastsim.simulate, network, policy, replications=4096, periods=10_000, **_RUN)

    found = theirs()
    assert abs(found.mean - ours().system["cost"]) < 5 * found.error
    slow, fast = in_turns(f"DynaPlex, {rule}", theirs, ours)
    figures[f"DynaPlex, {rule}: times"] = slow / 1024 / (fast / 4096)
    figures[f"DynaPlex, {rule}: ns"] = fast / (4096 * (10_000 + WARMUP)) * 1e9


def test_compiling(timed, figures):
    case = CASES["gamma, cv 2"]
    run = partial(fastsim.evaluate, case.network, replications=16, periods=10, **_RUN)
    policy = with_both_rules(case)
    run(policy)  # the period loop

    def unseen(depot, customers, p, ship):
        want = np.maximum(customers.level - customers.position, 0.0)
        ship[:] = want * min(1.0, depot.on_hand / max(want.sum(), 1e-300))

    for name, rule in (("loops", "fair-share"), ("NumPy", unseen)):
        started = time.perf_counter()
        run(policy.with_rules(ship=rule))
        figures[f"compiling {name}"] = time.perf_counter() - started
    timed("new parameters", lambda: run(policy.with_rules(parameters={"low": time.time() % 1})))
