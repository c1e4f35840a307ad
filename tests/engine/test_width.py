"""Wide blocks: which runs take them, and that they change no bit."""

from dataclasses import replace

import pytest
from generated import random_policy, random_tree
from support import seeds
from twin_cases import six
from widths import at_both_widths, blocks_of

import fastsim
from fastsim import Network, Stockpoint
from fastsim.engine import kernel_call
from fastsim_kernels import gather

SHORT = {"replications": 90, "periods": 300, "seed": 1}  # the last wide block is not full
SIXTY = Network([Stockpoint(k, 9, 9, 1, 0.9) for k in range(60)], 4)
SHOPS = Network(
    [Stockpoint(k, 5, None, 1, 0.9, distribution="poisson") for k in range(6)],
    2,
    lost_sales=True,
    pack=1,
)


@pytest.mark.parametrize(
    ("network", "settings", "wide"),
    [
        pytest.param(six(1), {}, True, id="long"),
        pytest.param(six(1), {"replications": 1024}, False, id="short"),
        pytest.param(six(1), {"replications": 16, "periods": 1_200_000}, False, id="few"),
        pytest.param(six(1), {"replications": 130, "periods": 140_000}, False, id="idle lanes"),
        pytest.param(SIXTY, {"periods": 1200}, False, id="large"),
        pytest.param(SHOPS, {}, True, id="whole numbers"),
    ],
)
def test_which_runs_in_float32_are_wide(network, settings, wide):
    with blocks_of(16) as asked:
        found = fastsim.simulate(network, "linear", **{"replications": 2048, "seed": 1} | settings)
    assert (found.run["arithmetic"], any(asked)) == ("float32", wide)


def test_float64_is_not_wide_and_nor_are_starts_that_are_spread_over_narrow_blocks():
    with blocks_of(16) as asked:
        fastsim.simulate(six(1), "linear", replications=2048, float64=True, seed=1)
        fastsim.simulate(replace(SHOPS, order_multiple=3000), "linear", replications=2048, seed=1)
    assert asked and not any(asked)


@pytest.mark.parametrize(("avx512", "lanes"), [(False, 16), (True, 32)])
def test_only_avx512_runs_them(avx512, lanes, monkeypatch):
    assert kernel_call._period_loop(False).LANES == 16
    monkeypatch.setattr(gather, "CAN_PICK", avx512)
    assert lanes == kernel_call._period_loop.__wrapped__(True).LANES


def policies(network):
    policy = fastsim.plan(network, "linear")
    return [policy, replace(policy, smoothing=0.2)]


RUNS = {
    "kept": lambda n: fastsim.simulate(n, "linear", keep_replications=True, **SHORT).replications,
    "twin": lambda n: fastsim.simulate(n, "linear", precision=5e-4, periods=600, seed=1).table,
    "ladder": lambda n: fastsim.tradeoff(n, "linear", **SHORT),
    "tape": lambda n: fastsim.compare(n, policies(n), **SHORT).table,
}


@pytest.mark.long
@pytest.mark.parametrize("name", RUNS)
def test_every_kind_of_run_gives_the_same_bits(name):
    narrow, wide, taken = at_both_widths(lambda: RUNS[name](six(1)))
    assert taken and narrow.equals(wide)


@pytest.mark.long
@pytest.mark.parametrize("seed", seeds(0, 20, 200))
def test_so_do_random_trees(seed):
    lost = seed % 4 == 0
    network = random_tree(
        seed,
        stockpoints=1 + seed % 8,
        random_lead_times=seed % 3 == 0,
        lost_sales=lost,
        depot_stock=False if lost else None,
        distribution=("gamma", "lognormal", "two-moment")[seed % 7 % 3],
    )
    policy = random_policy(network, seed, smoothing=0.2 * (seed % 5 == 0))
    narrow, wide, taken = at_both_widths(lambda: fastsim.simulate(network, policy, **SHORT))
    assert narrow.to_dict() == wide.to_dict()
    assert taken or wide.run["arithmetic"] == "float64"
