"""The vector environment beside one in NumPy, on one core."""

from dataclasses import replace

import numpy as np
import pytest
from baselines.numpy_environment import Environment
from cases import ENVIRONMENTS, network

import fastsim

pytestmark = pytest.mark.usefixtures("one_core")

_STEPS = 100
NETWORK = replace(
    network(3, 0.5, shortage_cost=9),
    depot_lead_time=3,
    depot_holds_stock=True,
    depot_holding_cost=0.5,
)


def episode(env, count):
    actions, means = np.empty((count, 4)), [point.mean for point in NETWORK.stockpoints]
    actions[:] = [1.2 * sum(means), *np.multiply(means, 1.15)]

    def run():
        total = 0
        for _ in range(_STEPS):
            total += env.step(actions)[1]
        return total

    return run


def ours(count):
    env = fastsim.make_env(NETWORK, num_envs=count, periods=10**9)
    env.reset(seed=1)
    return episode(env, count)


def test_stepping(in_turns, figures):
    pytest.importorskip("gymnasium")
    calls = episode(Environment(NETWORK, 4096), 4096), ours(4096)
    theirs, own = calls[0](), calls[1]()
    assert abs(theirs.mean() - own.mean()) < 4.5 * np.sqrt((theirs.var() + own.var()) / 4096)
    slow, fast = in_turns("environments", *calls, rounds=9)
    figures["environments: times"] = slow / fast
    figures["environments: microseconds"] = fast / _STEPS * 1e6


def test_ten_times_as_many(in_turns, figures):
    pytest.importorskip("gymnasium")
    seconds = in_turns("more environments", *map(ours, ENVIRONMENTS), rounds=2)
    figures.update({f"{n} environments": s for n, s in zip(ENVIRONMENTS, seconds, strict=True)})
