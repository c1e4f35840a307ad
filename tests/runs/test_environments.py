"""The Gymnasium environments."""

import copy
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pandas as pd
import pytest
import rules
from generated import random_shop_of_all_sorts, random_state
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import vector
from support import EXAMPLES, base_stock, seeds, single

import fastsim
from fastsim import InputError, Network, Stockpoint

SHOPS = Network([Stockpoint("a", 10, 0, 1, 0.9), Stockpoint("b", 20, 0, 3, shortage_cost=5)], 2)


def episode(env, policy, seed):
    """The mean cost of a period, and the fill rate, in each environment."""
    env.reset(seed=seed)
    steps = [env.step(env.action_of(policy))]
    while not np.all(steps[-1][3]):
        steps.append(env.step(env.action_of(policy)))
    demand, served = (sum(step[4][name] for step in steps).sum(-1) for name in ("demand", "served"))
    return -np.mean([step[1] for step in steps], axis=0), served / demand


@pytest.mark.parametrize("seed", [0, 4, 5, 8, 9, 12, 13, 17, *seeds(0, 24, 90)[18:]])
def test_a_policy_s_actions_give_the_costs_of_evaluate(seed):
    network, policy = random_shop_of_all_sorts(seed, random_lead_times=seed % 3 == 2)
    if seed % 8 == 5:
        policy = replace(policy, reorder_point=0.8 * policy.order_up_to)
    if seed % 8 == 4:
        weights = {"weights": [0.0, -0.05, 0.02, 0.013]}
        policy = policy.with_rules(rules.order_by_all, rules.ship_by_all, weights)
    start = random_state(network, seed)[:2] if seed % 2 else policy
    env = fastsim.make_env(network, num_envs=21, periods=30, start=start)
    expected = fastsim.evaluate(network, policy, start=start, replications=42, periods=30, seed=5)
    first, second = episode(env, policy, 5), episode(env, policy, None)
    for place, measure in enumerate(("cost", "fill_rate")):
        found = np.append(first[place], second[place])
        np.testing.assert_allclose(found, expected[measure][0], rtol=1e-7, atol=1e-9)


def test_a_policy_may_be_asked_late_and_twice():
    network, policy = single(), replace(base_stock(500), smoothing=0.3)
    asked, idle = (fastsim.make_env(network, start=policy) for _ in range(2))
    for env in (asked, idle):
        env.reset(seed=1)
    for _ in range(5):
        action = asked.action_of(policy)
        assert (action == asked.action_of(policy)).all()
        for env in (asked, idle):
            env.step(action)
    np.testing.assert_allclose(idle.action_of(policy), asked.action_of(policy))


def test_a_worked_episode():
    stock = pd.DataFrame({"name": ["depot", "a", "b"], "on_hand": [30, 15, 5], "in_transit": 0})
    env = fastsim.make_env(SHOPS, periods=2, start=stock)
    assert env.action_names == ["order", "ship to a", "ship to b"]
    env.reset()
    observation, reward, *over, info = env.step([50, 20, 40])  # the depot has only half of that
    assert dict(zip(env.observation_names, observation, strict=True)) == {
        "(depot): net stock": 0,
        "(depot): due in 1": 50,
        "a: net stock": 15,
        "b: net stock": -15,
        "b: due in 1": 0,
        "b: due in 2": 20,
        "period": 1,
    }
    assert (reward, over, info["served"].tolist()) == (-(5 + 5 * 15), [False, False], [10, 5])
    observation, _, *over, _ = env.step([-7, np.inf, -1])
    assert (observation[:3].tolist(), over) == ([50, 0, 5], [False, True])


def test_terms_packs_and_the_schedule_apply_to_actions():
    network = replace(SHOPS, review_period=2, pack=6, minimum_order=24, order_cost=100)
    stock = pd.DataFrame({"name": ["depot", "a", "b"], "on_hand": [60, 10, 20], "in_transit": 0})
    env = fastsim.make_env(network, start=stock)
    env.reset()
    observation, reward, *_ = env.step([1, 7, 0])
    assert (observation[:3].tolist(), reward) == ([48, 24, 12], -148)
    assert env.step([500, 20, 20])[0][:3].tolist() == [72, 0, 2]


@pytest.mark.parametrize(
    ("action", "message"),
    [([[1, np.nan, 1]] * 2, "'ship to a' is NaN in environment 0"), ([1, 1, 1], r"shape \(2, 3\)")],
)
def test_an_action_that_cannot_be_mended(action, message):
    env = fastsim.make_env(SHOPS, num_envs=2)
    with pytest.raises(InputError, match="reset first"):
        env.step(np.ones((2, 3)))
    env.reset()
    with pytest.raises(InputError, match=message):
        env.step(action)


def test_gymnasium_s_checks_pass(stores):
    env = fastsim.make_env(stores)
    assert isinstance(env, gymnasium.Env)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*symmetric and normalized")  # actions are in units
        check_env(env, skip_render_check=True)


def test_vector_wrappers_work_through_resets(stores):
    policy, plain = fastsim.plan(stores, "linear"), fastsim.make_env(stores, num_envs=5, periods=4)
    env = vector.NormalizeReward(vector.NormalizeObservation(vector.RecordEpisodeStatistics(plain)))
    env.reset(seed=1)
    returns = []
    for _ in range(14):
        observation, _, _, truncated, info = env.step(plain.action_of(policy))
        assert np.isfinite(observation).all()
        if truncated.all():
            assert (info["episode"]["l"] == 4).all()
            returns += [*info["episode"]["r"]]
    empty = pd.DataFrame({"name": ["depot", *stores.names], "on_hand": 0, "in_transit": 0})
    costs = fastsim.evaluate(stores, policy, start=empty, replications=15, periods=4, seed=1)
    np.testing.assert_allclose(returns, -4 * costs["cost"][0])
    listed = vector.DictInfoToList(plain)
    listed.reset()
    assert listed.step(plain.action_space.sample())[4][0]["demand"].shape == (6,)


def test_what_an_agent_keeps_stays_as_it_was(stores):
    env = fastsim.make_env(stores, num_envs=3)
    env.reset(seed=1)
    kept = env.step(np.ones((3, 7), np.float32))
    copies = kept[0].copy(), kept[1].copy()
    env.step(np.ones((3, 7)))
    assert (kept[0] == copies[0]).all() and (kept[1] == copies[1]).all()
    assert kept[0] in env.observation_space


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_by_itself(duplicate):
    network, policy = random_shop_of_all_sorts(5, random_lead_times=True)
    env = duplicate(fastsim.make_env(network, num_envs=50, start=policy))
    env.reset(seed=1)
    for _ in range(7):
        env.step(env.action_of(policy))
    first, second = (
        [e.step(e.action_of(policy))[1] for _ in range(9)] for e in (duplicate(env), env)
    )
    np.testing.assert_allclose(first, second, rtol=1e-9)


def test_without_gymnasium_the_rest_works_and_the_extra_is_named():
    program = f"""if True:
        import sys
        sys.modules["gymnasium"] = None
        from fastsim import *
        network = load_network({str(EXAMPLES / "stores.toml")!r})
        print(plan(network, "linear").method)
        make_env(network)"""
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.stdout == "linear\n"
    assert 'pip install ".[gym]"' in ran.stderr.splitlines()[-1]
