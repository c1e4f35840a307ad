"""A direct call takes its arguments' types on trust, so they must follow from the kind of run."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from features import FEATURES, with_feature

import fastsim
from fastsim.engine import kernel_call, stepper

SHORT = {"replications": 20, "periods": 40, "seed": 1, "threads": 1}
TYPES = {}  # by kernel and kind of run, over all tests of this file


@pytest.fixture
def direct_calls(monkeypatch):
    calls = []

    def checked(kernel, kind, arguments):
        calls.append(kind)
        types = numba.typeof(arguments)
        assert TYPES.setdefault((kernel, kind), types) == types
        kernel(*arguments)

    for module in (kernel_call, stepper):
        monkeypatch.setattr(module, "call_directly", checked)
    return calls


def test_no_feature_changes_the_types(direct_calls):
    for feature in FEATURES:
        network, policy = with_feature(feature)
        fastsim.simulate(network, policy, **SHORT).path(5)
        fastsim.evaluate(network, [policy] * 2, **SHORT)
    assert len(direct_calls) > 4 * len(FEATURES) > 4 * len(set(direct_calls)) > 16


@pytest.mark.long
def test_nor_those_of_an_environments_step(direct_calls):
    for feature in FEATURES:
        network, policy = with_feature(feature)
        env = fastsim.make_env(network, num_envs=3, start=policy)
        env.reset(seed=1)
        env.step(np.ones(env.action_space.shape, np.float32))
    assert len(direct_calls) == 2 * len(FEATURES) > 2 * len(set(direct_calls)) > 4


def test_nor_do_rungs_a_twin_or_further_measures(direct_calls, stores):
    policy = fastsim.plan(stores, "linear")
    fastsim.simulate(stores, policy, measures=["bullwhip"], **SHORT)
    fastsim.tradeoff(stores, policy, **SHORT)
    assert fastsim.simulate(stores, policy, precision=0.01, seed=1).run["twin"]
    fastsim.simulate(replace(stores, lost_sales=True), policy, float64=True, **SHORT)
    assert direct_calls


def test_what_a_user_gives_is_not_taken_on_trust(direct_calls, stores):
    policy = fastsim.plan(stores, "linear")
    fastsim.replay(stores, policy, np.ones((len(stores), 30, 2)).T)
    fastsim.evaluate(stores, policy.with_rules(ship="priority"), **SHORT)
    assert not direct_calls
