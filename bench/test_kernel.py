"""The kernel's floor, its kinds of demand, and its threads."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numba
import numpy as np
import pytest
from cases import CASES, KINDS, RANDOM_LEAD_TIMES

from fastsim.engine.packing import pack_network, pack_policy
from fastsim.workers.threads import available_threads
from fastsim_kernels.accounting import serve_demand
from fastsim_kernels.depot import run_depot
from fastsim_kernels.lanes import LANES
from fastsim_kernels.layout import CHUNK, aligned, new_workspace
from fastsim_kernels.streams import draw_words

CASE = CASES["gamma, cv 2"]
_CHUNKS = 20_000


@numba.njit(_nrt=False)
def _random_bits(network, fractions, work, imbalance, service):
    for _ in range(_CHUNKS):
        for k in range(len(fractions)):
            draw_words(work.streams, 0, k, work.words, CHUNK)


@numba.njit(_nrt=False)
def _dynamics(network, fractions, work, imbalance, service):
    for now in range(0, _CHUNKS * CHUNK, CHUNK):
        run_depot(network, fractions, work, imbalance, now, CHUNK)
        for k in range(len(fractions)):
            due = (now - network.stockpoints[k].lead_time) % len(work.shipments)
            serve_demand(work.demand, work.shipments, due, work.backlog, service, k, CHUNK)


@pytest.mark.parametrize(
    ("name", "stage"), [("random bits", _random_bits), ("dynamics", _dynamics)]
)
def test_floor(timed, name, stage):
    packed, n = pack_network(CASE.network), len(CASE.network)
    work = new_workspace(packed.workspace_shapes(1), LANES)
    imbalance, service = aligned((n + 1, LANES)), aligned((n, 1, 3, LANES))
    for array in (*work, imbalance, service):
        array[...] = 0
    work.streams[...] = 12345
    work.demand[:, :n] = np.random.default_rng(1).gamma(0.25, 400, (CHUNK, n, LANES))
    work.demand[:, n] = work.demand[:, :n].sum(axis=1)
    arguments = packed.arrays, pack_policy(packed, CASE.policy).fractions, work, imbalance, service
    stage(*arguments)
    timed(name, lambda: stage(*arguments), _CHUNKS * CHUNK * n * LANES)
    assert (work.words if stage is _random_bits else service).any()


def _in_turns(timed, name, first, second):
    """How many times as fast `second` is. Taking turns lets both see the same noise."""
    seconds = []

    def pair():
        seconds.append([_seconds(first), _seconds(second)])

    timed(name, pair)
    slow, fast = np.min(seconds, axis=0)
    return slow / fast


def _seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


@pytest.mark.parametrize("kind", [*KINDS, "random lead times"])
def test_kind_of_demand(timed, figures, kind):
    other = replace(CASE, network=KINDS.get(kind, RANDOM_LEAD_TIMES))
    figures[f"{kind}: speed"] = _in_turns(timed, kind, CASE.simulate, other.simulate)


@numba.njit(nogil=True)
def _plain_loop(values):
    for _ in range(3_000_000):
        for i in range(len(values)):
            values[i] = values[i] * 0.5 + 1.0


def _plain_loops(threads):
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(_plain_loop, [np.zeros(4096)[:512] for _ in range(2)]))


@pytest.mark.skipif(available_threads() < 2, reason="there is one core")
@pytest.mark.parametrize(
    ("name", "run"),
    [
        ("two loops", _plain_loops),
        ("two threads", lambda n: CASE.simulate(threads=n, periods=30_000)),
    ],
)
def test_two_threads(timed, figures, name, run):
    figures[f"{name}: gain"] = _in_turns(timed, name, lambda: run(1), lambda: run(2))


def test_all_threads(timed):
    timed("all threads", lambda: CASE.simulate(threads=None), CASE.units)


@pytest.mark.parametrize(("name", "controls"), [("precision", True), ("precision, plain", False)])
def test_time_to_a_half_width(timed, name, controls):
    settings = {"replications": None, "precision": 0.0005, "control_variates": controls}
    table = timed(name, lambda: CASE.simulate(**settings)).table
    assert (table["fill_rate_high"] - table["fill_rate"]).max() <= 0.0005
