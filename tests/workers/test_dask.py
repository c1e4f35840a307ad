"""A real cluster of worker processes, on loopback."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from support import EXAMPLES, moving_sales

import fastsim


@pytest.fixture(scope="module")
def client():
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    quiet["scheduler_kwargs"]["dashboard"] = False
    with (
        LocalCluster(**settings, **quiet) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.long
def test_calibration_and_simulation_are_bit_identical(client):
    network = fastsim.load_network(EXAMPLES / "direct-customer.toml")
    local = fastsim.simulate(network, precision=0.0002, seed=1).to_dict()
    assert fastsim.simulate(network, precision=0.0002, seed=1, scheduler=client).to_dict() == local
    assert client.status == "running"


@pytest.mark.long
def test_own_rules_are_bit_identical_and_their_faults_come_back(client):
    last = 150

    def capped(depot, customers, p):
        return min(max(depot.level - depot.position, 0), p.cap) / (depot.period != last)

    network = fastsim.load_network(EXAMPLES / "direct-customer.toml")
    policy = fastsim.plan(network, "linear").with_rules(capped, "priority", {"cap": 9000})
    run = {"replications": 64, "periods": 100, "warmup": 40, "seed": 1}
    here, there = (fastsim.simulate(network, policy, scheduler=s, **run) for s in (None, client))
    assert here.to_dict() == there.to_dict()
    assert "was not checked" in here.warnings[-1]
    with pytest.raises(fastsim.InputError, match=r"'capped' failed in period 150 .* ZeroDivision"):
        fastsim.evaluate(network, policy, scheduler=client, **run | {"periods": 200})


@pytest.mark.long
def test_a_study_by_address_is_bit_identical(cli, client, write, tmp_path):
    file = write(
        "s.toml",
        f"network = '{EXAMPLES / 'stores.toml'}'\n[factors]\ncv = [0.5, 1, 2]\n"
        "method = ['linear', 'calibrated']\n[run]\nseed = 1\nreplications = 128",
    )
    assert cli("study", file, "--out", tmp_path / "a").status == 0
    assert (
        cli("study", file, "--out", tmp_path / "b", "--scheduler", client.scheduler.address).status
        == 0
    )
    assert (tmp_path / "a" / "results.csv").read_bytes() == (
        tmp_path / "b" / "results.csv"
    ).read_bytes()


@pytest.mark.long
def test_an_assortment_is_bit_identical(client, tmp_path):
    sales = pd.concat(
        moving_sales(seed, 45, 2, 0.03)
        .melt(var_name="store", value_name="units", ignore_index=False)
        .assign(sku=seed)
        for seed in range(3)
    )
    terms = {"depot_lead_time": 2, "lead_time": 1, "target": 0.9}
    places = {"here": {"threads": 1}, "there": {"scheduler": client}}
    here, there = (
        fastsim.backtest_items(sales, methods="adaptive", **terms, **p) for p in places.values()
    )
    assert there.to_dict() == here.to_dict()
    here, there = (
        fastsim.fit_items(sales, tmp_path / name, **terms, **p) for name, p in places.items()
    )
    assert there.table.equals(here.table)
    assert len(there.table) == 3


@pytest.mark.long
def test_a_killed_worker_changes_nothing(client, stores):
    def run(**where):
        return fastsim.simulate(stores, "linear", replications=16_000, seed=1, **where).to_dict()

    def tasks_done():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    victim, pid = next(iter(client.run(os.getpid).items()))
    before = tasks_done()[victim]
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, scheduler=client)
        while tasks_done()[victim] < before + 10 and not running.done():
            time.sleep(0.02)
        assert not running.done()
        os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert running.result(120) == run()


@pytest.mark.long
@pytest.mark.parametrize("listening", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler_is_an_error(cli, listening):
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        ran = cli("simulate", EXAMPLES / "stores.toml", "--scheduler", address)
    assert ran.status == 2
    assert f"cannot reach a Dask scheduler at '{address}'" in ran.err
