"""`evaluate`: each replication's figures, for many policies at once."""

from dataclasses import replace

import numpy as np
import pytest
from support import CASES

import fastsim
from fastsim import InputError

RUN = {"replications": 40, "periods": 300, "warmup": 60, "seed": 1}


def test_evaluate_gives_the_replications_of_simulate():
    network, policy = (
        fastsim.load_network(CASES / "terms.toml"),
        fastsim.load_policy(CASES / "terms-policy.json"),
    )
    policies = [replace(policy, reorder_point=point) for point in (310, 100, 390)]
    runs = fastsim.evaluate(network, policies, **RUN)
    assert runs["cost"].shape == (3, 40) and runs.stockpoints["fill_rate"].shape == (3, 40, 2)
    for place, one in enumerate(policies):
        result = fastsim.simulate(
            network, one, keep_replications=True, control_variates=False, **RUN
        )
        for name in runs:
            kept = result.replications[name].to_numpy().reshape(40, 3)
            np.testing.assert_array_equal(runs.stockpoints[name][place], kept[:, :2])
        np.testing.assert_array_equal(runs.depots["cost"][place], kept[:, 2:])
        assert runs["cost"][place].mean() == pytest.approx(result.system["cost"])
    assert runs.run.items() >= RUN.items()


def test_evaluate_is_the_same_in_tasks_of_any_size(stores):
    policy = fastsim.plan(stores, "linear")
    policies = [replace(policy, order_up_to=policy.order_up_to + more) for more in range(7)]
    long = RUN | {"replications": 100, "periods": 9000}
    together = fastsim.evaluate(stores, policies, threads=3, **long)["fill_rate"]
    assert (
        together[4] == fastsim.evaluate(stores, policies[4], threads=1, **long)["fill_rate"]
    ).all()
    assert (np.diff(together.mean(axis=1)) > 0).all()


def test_evaluate_refuses_what_it_cannot_run(stores):
    policy = fastsim.plan(stores, "linear")
    with pytest.raises(InputError, match="policy 1: expected a Policy"):
        fastsim.evaluate(stores, [policy, "linear"])
    with pytest.raises(InputError, match="evaluate fewer"):
        fastsim.evaluate(stores, [policy], replications=10**10)
    with pytest.raises(KeyError, match="did you mean 'cost'"):
        fastsim.evaluate(stores, policy, **RUN)["costs"]
