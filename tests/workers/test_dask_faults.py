"""Clusters that are set up wrongly, are too small, or fail. Each is started here, on loopback."""

import asyncio
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster
from support import EXAMPLES, SIMULATE, python, quick

import fastsim
from fastsim import InputError, Network, Stockpoint
from fastsim.base import machine
from fastsim.workers import cluster as cluster_module, roll_call
from fastsim.workers.choice import open_workers

STORES = EXAMPLES / "stores.toml"
LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
SERVE = """
import asyncio, distributed, logging
logging.disable()
async def serve():
    async with distributed.{}(*{!r}, port=0, **{!r}) as server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(serve())
"""
FAULTS = {
    "import sys; sys.modules['fastsim'] = None": "cannot import fastsim",
    "import fastsim.base.version as v, fastsim; v.VERSION = fastsim.__version__ = '9.9'": (
        "runs fastsim 9.9"
    ),
}
NO_NUMBA = {"import sys; sys.modules['numba'] = None": r"cannot import fastsim \(.*numba"}

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler or a worker in a process, after a line of Python that may spoil it."""
    with ExitStack() as stack:

        def server(kind, *arguments, spoil=""):
            program = spoil + SERVE.format(kind, arguments, LOOPBACK)
            process = stack.enter_context(python("-c", program, cwd=tmp_path))
            stack.callback(process.kill)
            process.address = process.stdout.readline().strip()
            assert process.address, process.stderr.read()
            return process

        yield server


@pytest.fixture
def endless():
    """Starts a command whose run would take days."""
    with ExitStack() as stack:

        def command(address):
            process = python(
                *SIMULATE,
                *("--periods", "1e10", "--replications", 16, "--scheduler", address),
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        quick()  # compiles
        yield command


@pytest.fixture
def client():
    """One worker in this process, with four threads and 40 GB."""
    with (
        LocalCluster(
            n_workers=1,
            threads_per_worker=4,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        (client.worker,) = cluster.workers.values()
        client.worker.periodic_callbacks["memory_monitor"].stop()  # it would measure pytest
        client.worker.memory_manager.memory_limit = 40 * 10**9
        yield client


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def busy(client):
    """How many tasks hold a thread, cancelled or not."""
    counts = client.run(lambda dask_worker: dask_worker.state.executing_count)
    return sum(counts.values())


def in_kernels(client):
    def count():
        return sum(thread.name == "fastsim-watch" for thread in threading.enumerate())

    return sum(client.run(count).values())


@pytest.mark.long
@pytest.mark.parametrize(("spoil", "message"), FAULTS.items(), ids=["absent", "other"])
def test_the_scheduler_is_checked(cli, start, spoil, message):
    spoil += "; import numpy; numpy.__version__ += '.1'"  # of which Dask would print a table
    ran = cli("simulate", STORES, "--scheduler", start("Scheduler", spoil=spoil).address)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert f"the Dask scheduler {message}" in ran.err
    assert 'pip install ".[dask]" in a checkout' in ran.err  # `fastsim` on PyPI is not this


@pytest.mark.long
@pytest.mark.parametrize(
    ("spoil", "message"), (FAULTS | NO_NUMBA).items(), ids=["absent", "other", "no numba"]
)
def test_workers_are_checked_before_any_work(client, start, stores, spoil, message):
    worker = start("Worker", client.scheduler.address, spoil=spoil)
    with pytest.raises(InputError, match=f"worker at {worker.address} {message}"):
        fastsim.simulate(stores, "linear", scheduler=client)
    assert client.worker.state.executed_count == 0
    assert worker.poll() is None


@pytest.mark.long
@pytest.mark.parametrize(("spoil", "message"), FAULTS.items(), ids=["absent", "other"])
def test_a_worker_that_joins_later_fails_its_task_and_lives(start, monkeypatch, spoil, message):
    monkeypatch.setattr(cluster_module, "_RECOUNT_SECONDS", 1000)  # so that a task finds it
    address = start("Scheduler").address
    with open_workers(None, address, False) as workers:
        worker = start("Worker", address, spoil=spoil)
        with pytest.raises(InputError, match=f"worker at {worker.address} {message}"):
            list(workers.map(max, 0, [1], 1, ""))
    assert worker.poll() is None


@pytest.mark.long
def test_a_run_waits_for_its_first_worker(start, stores, monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE_SECONDS", 0)
    notes, address = [], start("Scheduler").address
    monkeypatch.setattr(cluster_module, "warn", notes.extend)
    run = {"replications": 200, "periods": 500, "seed": 1, "scheduler": address}
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(fastsim.simulate, stores, "linear", **run)
        until(lambda: notes or running.done())
        start("Worker", address)
        assert running.result(120).to_dict() == quick()
    assert "has no workers" in notes[0]


def test_an_asynchronous_client_is_named_as_such(client, stores):
    async def simulate():
        address = client.scheduler.address
        async with Client(address, asynchronous=True, set_as_default=False) as waiting:
            fastsim.simulate(stores, "linear", scheduler=waiting)

    with pytest.raises(InputError, match="the Dask client is asynchronous"):
        asyncio.run(simulate())


def test_a_scheduler_that_runs_no_functions_is_named_as_such(client, stores):
    client.cluster.scheduler.blocked_handlers = ["run_function"]
    with pytest.raises(InputError, match=r"scheduler cannot be asked .* 'run_function' handler"):
        fastsim.simulate(stores, "linear", scheduler=client)


def test_an_interrupt_in_python_stops_the_kernels(client, stores, monkeypatch):
    def interrupt(*_):
        until(lambda: in_kernels(client) == 4)
        raise KeyboardInterrupt

    quick()
    monkeypatch.setattr(cluster_module.Cluster, "_result", interrupt)
    with pytest.raises(KeyboardInterrupt) as _kept_as_a_notebook_does:
        fastsim.simulate(stores, "linear", periods=10**10, scheduler=client)
    until(lambda: not busy(client))
    assert client.submit(abs, -1).result() == 1


@pytest.mark.long
@posix_only
def test_ctrl_c_or_a_kill_stops_the_kernels_of_that_run_only(client, endless):
    first, second = endless(client.scheduler.address), endless(client.scheduler.address)
    until(lambda: in_kernels(client) == 2)
    both = set(client.worker.active_keys)
    first.send_signal(signal.SIGINT)
    assert (first.communicate(timeout=60), first.returncode) == (
        ("", "\nfastsim: interrupted\n"),
        130,
    )
    until(lambda: busy(client) == 1)
    ended = client.worker.state.executed_count
    time.sleep(0.5)
    assert client.worker.active_keys < both
    assert (busy(client), client.worker.state.executed_count, second.poll()) == (1, ended, None)
    second.kill()
    until(lambda: not busy(client))


@pytest.mark.long
@posix_only
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_lost_scheduler_is_one_message(start, endless, how):
    spoil = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    scheduler = start("Scheduler", spoil=spoil)
    worker, command = start("Worker", scheduler.address), endless(scheduler.address)
    with Client(scheduler.address, set_as_default=False) as client:
        until(lambda: in_kernels(client))
    scheduler.send_signal(getattr(signal, how))
    out, err = command.communicate(timeout=60)
    assert (command.returncode, out, err.count("\n")) == (2, "", 1), err
    assert f"lost the Dask scheduler at {scheduler.address}" in err
    worker.wait(60)  # it can exit only once its kernel has stopped


@pytest.mark.long
@posix_only
def test_a_scheduler_that_falls_silent_is_lost(start, monkeypatch):
    scheduler = start("Scheduler")
    with (
        pytest.raises(InputError, match="lost the Dask scheduler"),
        open_workers(None, scheduler.address, False) as workers,
    ):
        monkeypatch.setattr(roll_call, "ANSWER_SECONDS", 0.2)
        scheduler.send_signal(signal.SIGSTOP)
        list(workers.map(max, 0, [1], 1, ""))


@pytest.mark.long
def test_each_machine_answers_for_its_own_memory(client, monkeypatch):
    # A thread needs 65 MB for this, and there is a batch for each of the four.
    network = Network([Stockpoint(k, 10, 5, 5000, 0.9) for k in range(100)], 1)
    run = {"replications": 64, "periods": 1000, "warmup": 6000, "seed": 1}
    monkeypatch.setattr(machine, "memory", lambda: 100 * 10**6)
    with pytest.raises(InputError, match=r"on 4 thread.*this machine has 100 MB"):
        fastsim.simulate(network, "linear", threads=4, **run)
    assert fastsim.simulate(network, "linear", scheduler=client, **run).run["replications"] == 64
    with pytest.raises(InputError, match=r"keeping .* this machine has 100 MB"):
        fastsim.simulate(
            network, "linear", replications=10**6, keep_replications=True, scheduler=client
        )

    client.worker.memory_manager.memory_limit = 200 * 10**6
    with pytest.raises(InputError, match=f"on 4 thread.*{client.worker.address} has 200 MB"):
        fastsim.simulate(network, "linear", scheduler=client, **run)


@pytest.mark.slow
def test_scenarios_that_run_together_share_a_worker_s_memory(client, write, tmp_path):
    factors = "stockpoints = [100]\nlead_time = [5000]\ncv = [0.5, 1, 1.5, 2]\nmethod = ['linear']"
    file = write("s.toml", f"network = '{STORES}'\n[factors]\n{factors}\n[run]\nreplications = 16")
    client.worker.memory_manager.memory_limit = 200 * 10**6
    with pytest.raises(InputError, match=f"on 4 thread.*{client.worker.address} has 200 MB"):
        fastsim.study(file, tmp_path / "out", scheduler=client)
    assert fastsim.load_study(tmp_path / "out").to_dict()["failures"] == []
