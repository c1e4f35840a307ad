"""The analytic model and the methods that rest on it."""

import numpy as np
import pytest
from scipy import stats
from support import (
    ERRORS,
    base_stock,
    gamma_excess,
    gamma_fill_rate,
    random_network,
    seeds,
    single,
    standard_error,
)

import fastsim
from fastsim import Network, PlanningError, Policy, Stockpoint
from fastsim.model.lead_time import effective_moments
from fastsim.paper.cases import analytic_cases, simulated_cases
from fastsim.planning.formulas.analytic_model import AnalyticModel

PAPER_METHODS = ["decomposition", "group", "worst-case", "exact"]


def two_moment_excess(mean, variance, x):
    """E(Y − x)⁺ under the fit of docs/model.md."""
    if variance == 0:
        return max(mean - x, 0)
    c2 = variance / mean**2
    if c2 < 1:
        n = np.ceil(1 / c2)
        w = (n * c2 - np.sqrt(max(n * (1 + c2) - n**2 * c2, 0))) / (1 + c2)
        parts = (w, n - 1, (n - w) / mean), (1 - w, n, (n - w) / mean)
    else:
        r1 = 2 / mean * (1 + np.sqrt((c2 - 0.5) / (c2 + 1)))
        r2 = 4 / mean - r1
        w = r1 * (r2 * mean - 1) / (r2 - r1)
        parts = (w, 1, r1), (1 - w, 1, r2)
    return sum(weight * gamma_excess(shape, 1 / rate, x) for weight, shape, rate in parts)


def miss(network, policy):
    """The furthest that the paper's [7], as docs/model.md has it, lies from a target."""
    points, review, misses = network.stockpoints, network.review_period, []
    shared = network.depot_lead_time * np.sum([(p.mean, p.sd**2) for p in points], axis=0)
    for point, level, p in zip(points, policy.levels, policy.fractions, strict=True):
        x = level + p * (policy.order_up_to - sum(policy.levels))
        start, end = (
            two_moment_excess(p * shared[0] + n * point.mean, p**2 * shared[1] + n * point.sd**2, x)
            for n in (point.lead_time, point.lead_time + review)
        )
        misses.append(abs(1 - (end - start) / (review * point.mean) - point.target))
    return max(misses)


def pair(sds, targets, depot_lead_time=9):
    points = [Stockpoint(n, 100, sd, 3, t) for n, sd, t in zip("ab", sds, targets, strict=True)]
    return Network(points, depot_lead_time)


@pytest.mark.parametrize("level", [-50, 0, 130, 700])
@pytest.mark.parametrize(("lead_time", "review_period"), [(0, 1), (0, 3), (2, 1), (2, 4)])
def test_prediction_is_the_closed_form_for_erlang_demand(level, lead_time, review_period):
    network = single(100, 50, lead_time, lead_time, review_period)
    predicted = fastsim.predict(network, base_stock(level)).iloc[0]
    assert predicted.fill_rate == pytest.approx(gamma_fill_rate(network, level), abs=1e-9)
    assert predicted.imbalance == 0


@pytest.mark.parametrize(("depot_lead_time", "review_period"), [(4, 1), (4, 2), (1, 2)])
def test_predicted_imbalance_is_the_chance_of_a_negative_share(depot_lead_time, review_period):
    # With fractions 1 and 0, Y and X are sums of exponentials, which the fit matches exactly.
    network = Network([Stockpoint(k, 10, 10, 1, 0.9) for k in "ab"], depot_lead_time, review_period)
    overlap = min(depot_lead_time, review_period)
    predicted = fastsim.predict(network, Policy(100, [30, 30], [1, 0]))["imbalance"]
    assert predicted.tolist() == pytest.approx(
        [stats.beta.cdf(0.5, overlap + review_period, overlap), 0]
    )


@pytest.mark.parametrize("method", ["exact", "linear"])
def test_the_paper_s_targets_are_predicted_exactly(method):
    for case in (*analytic_cases(), *simulated_cases()):
        assert miss(case.network, fastsim.plan(case.network, method)) < 1e-6


@pytest.mark.parametrize("seed", seeds(8, 40, 40))
def test_a_plan_is_on_target_or_says_why_not(seed):
    network = random_network(seed, seed % 7 + 1, lowest_target=[0.6, 0.93][seed % 2])
    assert miss(network, fastsim.plan(network, "linear")) < 1e-6
    for method in PAPER_METHODS:
        try:
            policy = fastsim.plan(network, method)
        except PlanningError as error:
            assert "'s" in str(error).partition(": ")[2]
            assert "'linear'" in str(error)
        else:
            warned = any("off target" in note for note in policy.warnings)
            assert warned == (miss(network, policy) > 0.01)
            assert method != "exact" or miss(network, policy) < 1e-6


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_mixed_signs_of_safety_stock_are_explained(method):
    # The first of these has an exact solution, though the paper's start is not valid.
    network = pair((20, 50), (0.8, 0.7)) if method != "exact" else pair((20, 50), (0.6, 0.99))
    with pytest.raises(PlanningError, match=r"negative or zero at 'a'.* positive at 'b'.*'linear'"):
        fastsim.plan(network, method)


@pytest.mark.parametrize("method", ["group", "worst-case", "exact"])
def test_safety_stock_that_is_negative_everywhere_has_a_plan(method):
    network = pair((10, 15), (0.6, 0.7))
    policy = fastsim.plan(network, method)
    assert policy.order_up_to < 2 * 100 * (9 + 3 + 1)
    assert miss(network, policy) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("seed", range(60))
def test_exact_gives_up_only_where_a_scan_finds_nothing_either(seed):
    network = random_network(seed, 2)
    model, first = AnalyticModel(network), 1 / (1 + np.geomspace(1e-6, 1e6, 600))
    fractions = np.column_stack([first, 1 - first])
    wanted = (model.cover(fractions) - model.own_demand) / fractions
    if np.ptp(np.sign(wanted[:, 0] - wanted[:, 1])):
        assert miss(network, fastsim.plan(network, "exact")) < 1e-6
    else:
        with pytest.raises(PlanningError):
            fastsim.plan(network, "exact")


def test_a_plan_far_off_target_warns():
    with pytest.warns(fastsim.FastsimWarning, match="'b' gets 0.900 for 0.95"):
        fastsim.plan(pair((50, 50), (0.7, 0.95)), "decomposition")


@pytest.mark.parametrize("method", ["linear", "exact", "calibrated"])
def test_constant_demand_is_planned_exactly(method):
    network = pair((0, 0), (0.7, 0.95))
    table = fastsim.simulate(network, method, periods=100, replications=2).table
    assert table["fill_rate"].tolist() == pytest.approx([0.7, 0.95], abs=2e-4)


def test_shipments_that_wait_for_each_other_take_longer():
    # With 0 or 2 equally likely, 0 needs this draw and the one before it to be 0.
    assert effective_moments({0: 0.5, 2: 0.5}, 1)[:2] == pytest.approx((1.25, 2.25 - 1.25**2))
    assert effective_moments({0: 0.5, 2: 0.5}, 2) == pytest.approx((1, 1, 0))


def test_planning_allows_for_random_lead_times():
    # Stock on hand minus backorders is the level minus the mean demand at risk.
    network = single(lead_time={1: 0.6, 2: 0.2, 6: 0.2})
    table = fastsim.simulate(network, "linear", seed=1).table
    level = fastsim.plan(network, "linear").order_up_to
    at_risk = 100 * (2 + effective_moments(network.stockpoints[0].lead_time, 1)[0] + 1)
    error = standard_error(table, "on_hand") + standard_error(table, "backorders")
    assert abs(table.on_hand - table.backorders - (level - at_risk))[0] < ERRORS * error[0]
    assert level > fastsim.plan(single(lead_time=3), "linear").order_up_to


@pytest.mark.parametrize(
    ("network", "poor"),
    [
        (single(0.05, None, 0, 0, target=0.95, distribution="poisson"), True),
        (single(10, 1, {1: 0.99, 20: 0.01}, target=0.95), True),
        (single(10, 1, {1: 0.1, 9: 0.9}, target=0.95), True),
        (single(None, None, 0, 0, target=0.95, distribution=stats.uniform(0, 9)), True),
        (single(None, None, 0, 0, target=0.95, distribution=stats.Uniform(a=0, b=9)), True),
        (single(30, None, 1, target=0.95, distribution="poisson"), False),
        (single(10, 5, {1: 0.8, 3: 0.2}, target=0.95), False),
        (single(10, 30, 0, 0, target=0.95), False),
    ],
)
def test_a_poor_prediction_is_blamed_on_the_two_moments(network, poor):
    result = fastsim.simulate(network, seed=1)
    row = result.table.iloc[0]
    assert (abs(row.predicted_fill_rate - row.fill_rate) > 0.015) == poor
    assert any("two moments describe" in note for note in result.warnings) == poor


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"depot_lead_time": {1: 0.5, 2: 0.5}}, "fixed lead time"),
        ({"depot_lead_time": 1, "order_multiple": 5}, "order multiple"),
    ],
)
def test_a_refusal_of_the_paper_s_methods_names_its_cause(terms, cause):
    with pytest.raises(fastsim.PlanningError, match=cause):
        fastsim.plan(Network([Stockpoint("a", 10, 5, 1, 0.9)], **terms), "exact")
