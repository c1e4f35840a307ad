"""`tune`: published optima, targets, arrays and bad bounds."""

from dataclasses import replace

import numpy as np
import pytest
from published import (
    ORDER_COSTS,
    with_order_cost,
)
from rules import min_max
from support import (
    base_stock,
    dearer,
    gamma_fill_rate,
    single,
    slow_but,
)

import fastsim
from fastsim import FastsimWarning, InputError, Network, Policy, Stockpoint


@pytest.mark.long
@pytest.mark.parametrize("case", slow_but([0, 4, 5, 16, 19], 3, 4))
def test_tune_finds_the_best_reorder_point_and_level(case):
    row = ORDER_COSTS[case]
    network, published = with_order_cost(row)
    tuned = fastsim.tune(
        network, base_stock(50).with_rules(min_max), {"low": (0, 300), "high": (0, 500)}
    )
    assert dearer(network, tuned, published) < 0.005
    assert {type(value) for value in tuned.parameters.values()} == {int}
    system = tuned.result.system
    assert abs(system["cost"] / row.cost - 1) < 0.005 and not tuned.warnings


def test_tune_meets_a_target_with_the_policy_s_own_keys():
    network = single()
    tuned = fastsim.tune(network, base_stock(100), {"order_up_to": (0.0, 5000.0)}, replications=256)
    assert gamma_fill_rate(network, tuned.order_up_to) == pytest.approx(0.9, abs=0.002)
    assert replace(tuned, order_up_to=1).result is None


def test_tune_moves_the_reorder_point_with_the_level():
    policy = replace(base_stock(300), reorder_point=100)
    tuned = fastsim.tune(single(), policy, {"order_up_to": (200, 2000)}, replications=16)
    assert tuned.order_up_to - tuned.reorder_point == 200 and not tuned.warnings


def test_tune_says_if_no_parameters_meet_the_targets():
    with pytest.warns(FastsimWarning, match=r"no parameters .* meet the target at 'only'"):
        tuned = fastsim.tune(single(), base_stock(100), {"order_up_to": (0, 400)}, replications=16)
    assert tuned.order_up_to > 390


def test_tune_takes_arrays():
    points = [Stockpoint(name, mean, mean / 3, 0, 0.9) for name, mean in (("a", 30), ("b", 60))]
    network, policy = Network(points, 0, depot_holds_stock=True), Policy(500, [1, 1], [0.5, 0.5])
    tuned = fastsim.tune(network, policy, {"levels": (0.0, [100.0, 200.0])}, replications=64)
    assert tuned.result.table["fill_rate"].min() > 0.898


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ({"lwo": (0, 9)}, "'lwo': no rule of the policy reads it; did you mean 'low'"),
        ({"position": (0, 9)}, "no rule of the policy reads it"),
        ({"reorder_point": (0, 9)}, "no rule of the policy reads it"),
        ({"low": (9, 0)}, "with the lowest first"),
        ({"low": (0, np.inf)}, "must be finite"),
        ({"low": 5}, r"must be \(lowest, highest\)"),
        ({}, "must map names"),
        ({"high": (-9, -1)}, "all parameters that were tried fail, as in: .* it returned -"),
    ],
)
def test_bad_bounds(bounds, cause):
    policy = base_stock(100).with_rules(min_max, parameters={"low": 400, "high": 500})
    with pytest.raises(InputError, match=cause):
        fastsim.tune(single(), policy, bounds)
