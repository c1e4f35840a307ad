"""What runs on a Dask worker."""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import distributed
from distributed.core import Status
from distributed.protocol.pickle import dumps

from fastsim.base import machine
from fastsim.base.errors import ResourceError
from fastsim.base.machine import Host
from fastsim.base.version import VERSION
from fastsim.workers.control import Control, Stopped

_WATCH_SECONDS = 0.1
_GOING = (Status.closing, Status.closed, Status.failed)


def report(dask_worker: Any) -> Host:
    """Describe this worker, and fail if it cannot import the kernels."""
    import_module("fastsim_kernels.compiler")
    return _host(dask_worker)


def run(version: str, common: bytes, item: bytes) -> bytes:
    """Run one task. Every release takes the version first, and checks it before unpickling."""
    worker = distributed.get_worker()
    if version != VERSION:
        raise ResourceError(
            f"the Dask worker at {worker.address} runs fastsim {VERSION}, not {version}"
        )
    task, shared, count = pickle.loads(common)
    host = _host(worker)
    control = Control(host=replace(host, threads=min(host.threads, count)))
    try:
        with _stopping_when_unwanted(worker, control):
            return dumps(task(shared, pickle.loads(item), control))
    except Stopped:
        # Dask drops a cancelled task, and runs it again if it is wanted after all.
        raise distributed.Reschedule from None


def _host(worker: Any) -> Host:
    return Host(
        f"the Dask worker at {worker.address}",
        worker.state.nthreads,
        worker.memory_manager.memory_limit or machine.memory(),
    )


@contextmanager
def _stopping_when_unwanted(worker: Any, control: Control) -> Iterator[None]:
    """Stop the task once it has no client. Dask only marks such a task, so a thread watches.

    That needs no message from the client, which may have been killed, and touches no other run.
    """
    key, ended = worker.get_current_task(), threading.Event()

    def watch() -> None:
        while not ended.wait(_WATCH_SECONDS):
            task = worker.state.tasks.get(key)
            if task is None or task.state == "cancelled" or worker.status in _GOING:
                control.stop[0] = 1
                return

    threading.Thread(target=watch, name="fastsim-watch", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
