"""The kernel's floor, its kinds of demand, and its threads."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numba
import numpy as np
import pytest
from cases import CASES, FOLLOWING, KINDS, RANDOM_LEAD_TIMES, TWIN_CVS, WIDE_SIZES, Case, network
from test_rules import with_both_rules

import fastsim
from fastsim.engine import width
from fastsim.engine.nodes import Nodes
from fastsim.engine.preparation import prepare_network, samplers_of
from fastsim.engine.setups import setups_of
from fastsim.workers.threads import available_threads
from fastsim_kernels.gather import CAN_PICK
from fastsim_kernels.layout import CHUNK, LANES, Span
from fastsim_kernels.period_loop import run_periods
from fastsim_kernels.streams import draw_words
from fastsim_kernels.workspace import new_workspace, workspace_shapes

CASE = CASES["gamma, cv 2"]
_CHUNKS = 20_000


@numba.njit(_nrt=False)
def _random_bits(network, policy, work):
    for _ in range(_CHUNKS):
        for k in range(len(policy.fractions) - 1):
            draw_words(work.streams, 0, k, work.words, CHUNK)


@numba.njit(_nrt=False)
def _dynamics(network, policy, work):
    for now in range(0, _CHUNKS * CHUNK, CHUNK):
        span = Span(CHUNK, now, 0, now % len(work.shipments), now)
        run_periods(network, policy, work, work.demand, span, None, None, None)


@pytest.mark.parametrize(
    ("name", "stage"), [("random bits", _random_bits), ("dynamics", _dynamics)]
)
def test_floor(timed, name, stage):
    prepared, n = (
        prepare_network(CASE.network, Nodes(CASE.network), samplers_of(CASE.network)),
        len(CASE.network),
    )
    work = new_workspace(workspace_shapes(prepared.extent._replace(real=np.float32), 1))
    for array in work:
        array[...] = 0
    work.streams[...] = 12345
    work.demand[:, :n] = np.random.default_rng(1).gamma(0.25, 400, (CHUNK, n, LANES))
    work.demand[:, n] = work.demand[:, :n].sum(axis=1)
    policy = setups_of(CASE.network, [CASE.policy])[0][0].policy
    arguments = (
        prepared.arrays,
        policy._replace(fractions=policy.fractions.astype(np.float32)),
        work,
    )
    stage(*arguments)
    timed(name, lambda: stage(*arguments), _CHUNKS * CHUNK * n * LANES)
    assert (work.words if stage is _random_bits else work.totals).any()


@pytest.mark.parametrize("kind", [*KINDS, "random lead times"])
def test_kind_of_demand(in_turns, figures, kind):
    """Against gamma demand in the same kind of float."""
    other = replace(CASE, network=KINDS.get(kind, RANDOM_LEAD_TIMES))
    wide = other.simulate(replications=16).run["arithmetic"] == "float64"
    usual, taken = in_turns(kind, lambda: CASE.simulate(float64=wide), other.simulate)
    figures[f"{kind}: speed"] = usual / taken


@pytest.mark.parametrize("name", FOLLOWING)
def test_following_levels(in_turns, figures, name):
    fixed = FOLLOWING[name]
    following = replace(fixed, smoothing=0.2)
    usual, taken = in_turns(name, fixed.simulate, following.simulate)
    figures[f"smoothing, {name}: speed"] = usual / taken


@pytest.mark.skipif(not CAN_PICK, reason="wide blocks need AVX-512")
@pytest.mark.parametrize("stockpoints", WIDE_SIZES)
def test_wide_blocks(in_turns, figures, stockpoints):
    run = Case(network(stockpoints, 2)).simulate
    narrow, wide = in_turns(f"wide, {stockpoints}", patch.object(width, "_MOST_BYTES", 0)(run), run)
    figures[f"wide, {stockpoints}: speed"] = narrow / wide


@numba.njit(nogil=True)
def _plain_loop(values):
    for _ in range(3_000_000):
        for i in range(len(values)):
            values[i] = values[i] * 0.5 + 1.0


def _plain_loops(threads):
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(_plain_loop, [np.zeros(4096)[:512] for _ in range(2)]))


@pytest.mark.headline
@pytest.mark.skipif(available_threads() < 2, reason="there is one core")
def test_two_threads(in_turns, figures):
    """The plain loops take their turns too, and so show what the machine gave at the time."""
    runs = _plain_loops, lambda threads: CASE.simulate(threads=threads, periods=30_000)
    own = partial(fastsim.simulate, CASE.network, with_both_rules(CASE), replications=2048, seed=1)
    runs += (lambda threads: own(threads=threads),)
    seconds = in_turns("two threads", *(partial(run, n) for run in runs for n in (1, 2)), rounds=11)
    figures["two loops: gain"] = seconds[0] / seconds[1]
    figures["two threads: gain"] = seconds[2] / seconds[3]
    figures["two threads, rules: gain"] = seconds[4] / seconds[5]


@pytest.mark.filterwarnings("ignore:stopped at the cap")
@pytest.mark.parametrize("cv", TWIN_CVS)
def test_twin(in_turns, figures, cv):
    """At the stockpoint with the widest interval, and with the convolution's error counted."""
    case, widths = Case(network(6, cv)), {}

    def run(**precision):
        table = case.simulate(replications=1024, **precision).table
        widths[bool(precision)] = (table["fill_rate_high"] - table["fill_rate_low"]).max()

    plain, twin = in_turns(
        f"twin, cv {cv}", run, lambda: run(precision=5e-5, max_replications=1024)
    )
    figures[f"twin, cv {cv}: gain"] = (widths[False] / widths[True]) ** 2
    figures[f"twin, cv {cv}: time"] = twin / plain


def test_all_threads(timed):
    timed("all threads", lambda: CASE.simulate(threads=None), CASE.units)


@pytest.mark.parametrize(("name", "controls"), [("precision", True), ("precision, plain", False)])
def test_time_to_a_half_width(timed, name, controls):
    settings = {"replications": None, "precision": 0.0005, "control_variates": controls}
    table = timed(name, lambda: CASE.simulate(**settings)).table
    assert (table["fill_rate_high"] - table["fill_rate"]).max() <= 0.0005
