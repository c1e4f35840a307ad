"""Ready rate, cycle service, wait, orders and bullwhip, and a precision on any measure."""

import naive
import numpy as np
import pandas as pd
import pytest
from generated import random_demand, random_shop_of_all_sorts
from scipy import stats
from support import EXAMPLES, base_stock, covers, gamma_excess, single

import fastsim
from fastsim import InputError

FURTHER = ["ready_rate", "cycle_service", "wait", "orders", "bullwhip"]


@pytest.mark.parametrize("seed", range(24))
def test_they_agree_with_the_reference(seed):
    network, policy = random_shop_of_all_sorts(seed)
    demand, warmup = random_demand(network, seed, 130), 11 * (seed % 2)
    result = fastsim.replay(network, policy, demand, warmup=warmup, measures=FURTHER)
    out = naive.run(network, policy, demand.tolist(), warmup)
    expected = naive.further_measures(network, out, warmup)
    for row in result.table.to_dict("records") + result.depots.to_dict("records"):
        own = expected[row["name"]]
        assert {name: row[name] for name in own} == pytest.approx(own, rel=1e-7, abs=1e-9)
    for name in ("orders", "bullwhip"):
        assert result.system[name] == pytest.approx(expected["(depot)"][name])
    assert result.system["ready_rate"] == pytest.approx(result.table["ready_rate"].mean())


def up_to_a_level(level):
    """With R = 2, the periods of a cycle end 4 and 5 periods' demand below the level."""
    ready = stats.gamma.cdf(level, [16, 20], scale=25)
    waiting = gamma_excess(16, 25, level) + gamma_excess(20, 25, level)
    truth = [ready.mean(), ready[1], waiting / 200, 0.5, 1]
    return single(review_period=2), base_stock(level), dict(zip(FURTHER, truth, strict=True))


def following():
    """Chen, Ryan and Simchi-Levi (2000) have this bullwhip. No order is ever cut off at zero."""
    smoothing, covered = 0.2, 4
    ratio = 1 + 2 * covered * smoothing + 2 * (covered * smoothing) ** 2 / (2 - smoothing)
    policy = fastsim.Policy(450, [200], [1], smoothing=smoothing)
    return single(sd=10), policy, {"bullwhip": ratio}


def slow_mover():
    return single(0.3, None, distribution="poisson"), base_stock(3), {"orders": 1 - np.exp(-0.3)}


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "replications"),
    [
        (lambda: up_to_a_level(600), 128),
        (following, 40),
        pytest.param(lambda: up_to_a_level(1050), 128, marks=pytest.mark.long),
        pytest.param(following, 128, marks=pytest.mark.long),
        pytest.param(slow_mover, 32, marks=pytest.mark.long),
    ],
)
def test_intervals_cover_closed_forms(case, replications):
    network, policy, truth = case()
    run = {"replications": replications, "periods": 60, "measures": [*truth], "threads": 1}
    systems = [fastsim.simulate(network, policy, seed=seed, **run).system for seed in range(600)]
    systems = pd.DataFrame(systems).fillna(np.inf)  # without any shortage a wait has no upper limit
    for name, value in truth.items():
        assert np.mean([covers(system, value, name) for _, system in systems.iterrows()]) >= 0.93, (
            name
        )


def test_asking_changes_no_other_figure_and_not_asking_adds_no_column(stores):
    run = {"policy": "linear", "replications": 200, "periods": 300, "seed": 1, "float64": True}
    plain, more = (fastsim.simulate(stores, **run, measures=m).table for m in (None, "wait"))
    assert [*more] == [*plain, "wait", "wait_low", "wait_high"]
    np.testing.assert_allclose(more["fill_rate_low"], plain["fill_rate_low"], rtol=1e-12)


def test_each_replication_has_its_own_bullwhip():
    network, policy, _ = following()
    run = {"replications": 20, "periods": 50, "warmup": 30, "seed": 1, "measures": "bullwhip"}
    result = fastsim.simulate(network, policy, keep_replications=True, **run)
    path, each = result.path()[30:], fastsim.evaluate(network, policy, **run)
    assert each["bullwhip"][0, 0] == pytest.approx(path["order"].var() / path["demand"].var())
    assert each.table["bullwhip"][0] == pytest.approx(result.system["bullwhip"])
    np.testing.assert_allclose(
        result.replications["bullwhip"], each.stockpoints["bullwhip"][0, :, 0]
    )


def test_a_precision_on_the_cost():
    network, run = single(shortage_cost=9), {"periods": 200, "seed": 1}
    for asked, half_width in (("0.1%", None), (0.5, 0.5)):
        result = fastsim.simulate(network, base_stock(530), precision={"cost": asked}, **run)
        aim = half_width or 0.001 * result.system["cost"]
        assert 0.7 * aim < result.system["cost_high"] - result.system["cost"] <= aim
    both = fastsim.compare(network, map(base_stock, (530, 540)), precision={"cost": "0.01%"}, **run)
    aim = 0.0001 * both.results[both.baseline].system["cost"]
    assert 0.7 * aim < (both.system["cost_high"] - both.system["cost"]).item() <= aim


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"measures": ["readyrate", "bulwhip"]}, "measure"),
        ({"precision": {"costs": "1%"}}, "costs"),
        ({"precision": {"cost": "fine"}}, "such as"),
        ({"precision": {"cost": -1}}, "above 0"),
        ({"precision": {}}, "no measure"),
    ],
)
def test_what_cannot_be_asked(keywords, message):
    with pytest.raises(InputError, match=message):
        fastsim.simulate(single(), base_stock(500), **keywords)


def test_from_the_command_line(cli):
    asked = "--measure", "ready_rate", "--measure", "bullwhip", "--precision", "cost=1%"
    methods = "--method", "linear", "--method", "decomposition"
    for command, choice in (("simulate", methods[:2]), ("compare", methods)):
        ran = cli(command, EXAMPLES / "stores.toml", *choice, *asked, "--periods", 200)
        assert "interval of ready rate" in ran.out, ran.err
