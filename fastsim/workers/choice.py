"""Choosing between local threads and a Dask cluster."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from fastsim.base.errors import InputError
from fastsim.workers.control import Workers
from fastsim.workers.threads import Threads


@contextmanager
def open_workers(threads: int | None, scheduler: Any, progress: bool | None) -> Iterator[Workers]:
    if scheduler is None:
        with closing(Threads(threads, progress)) as local:
            yield local
        return
    if threads is not None:
        raise InputError("threads and scheduler exclude each other: Dask workers set their own")
    from fastsim.workers.cluster import Cluster

    with closing(Cluster(scheduler, progress)) as cluster:
        yield cluster
