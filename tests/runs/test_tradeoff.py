"""Curves of fill rate against stock."""

import numpy as np
import pytest
from support import (
    ERRORS,
    gamma_fill_rate,
    single,
    standard_error,
)

import fastsim
from fastsim import Policy


def test_the_curve_is_the_closed_form():
    curve = fastsim.tradeoff(single(sd=80), "linear", seed=1)
    start = fastsim.plan(single(sd=80), "linear").order_up_to
    expected = [gamma_fill_rate(single(sd=80), start + offset) for offset in curve["offset"]]
    assert (abs(curve["fill_rate"] - expected) < ERRORS * standard_error(curve)).all()
    assert curve["fill_rate"].min() < 0.55 < 0.99 < curve["fill_rate"].max()


def test_a_point_on_a_curve_is_that_policy_simulated(stores):
    """In float32 a higher S is rounded differently, which moves the others in their ninth digit."""
    settings = {"replications": 64, "periods": 500, "warmup": 100, "seed": 1, "float64": True}
    policy = fastsim.plan(stores, "worst-case")
    point = fastsim.tradeoff(stores, policy, **settings).query("name == 'Campus'").iloc[7]
    levels = [point.level if k == 2 else level for k, level in enumerate(policy.levels)]
    raised = Policy(policy.order_up_to + point.offset, levels, policy.fractions)
    before, after = (fastsim.simulate(stores, p, **settings).table for p in (policy, raised))
    columns = ["fill_rate", "fill_rate_low", "on_hand"]
    assert after.loc[2, columns].tolist() == pytest.approx(point[columns].tolist(), 1e-12)
    np.testing.assert_allclose(after.drop(2)[columns], before.drop(2)[columns], 1e-12)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"periods": 52}, "no whole number"),
        ({"warmup": 0, "periods": 56}, "too short"),
    ],
)
@pytest.mark.parametrize("run", [fastsim.simulate, fastsim.tradeoff, fastsim.compare])
def test_every_command_makes_the_same_checks(run, settings, phrase):
    network = single(10, 5, lead_time=1, depot_lead_time=3, review_period=7)
    choice = ["linear", "exact"] if run is fastsim.compare else "linear"
    with pytest.warns(fastsim.FastsimWarning) as caught:
        run(network, choice, seed=1, **settings)
    assert any(phrase in str(warning.message) for warning in caught)
