"""Choosing between local threads and a Dask cluster."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import InputError
from fastsim.workers.control import Workers
from fastsim.workers.threads import Threads


@contextmanager
def open_workers(
    threads: int | None = None, scheduler: Any = None, progress: bool | None = None
) -> Iterator[Workers]:
    checks.is_set("progress", progress)
    if scheduler is None:
        with closing(Threads(threads, progress)) as local:
            yield local
        return
    if threads is not None:
        raise InputError("threads and scheduler exclude each other: Dask workers set their own")
    try:
        import_module("distributed")
    except ImportError:
        raise InputError('a scheduler needs Dask: in the checkout, pip install ".[dask]"') from None
    from fastsim.workers.cluster import open_cluster

    with open_cluster(scheduler, progress) as cluster:
        yield cluster
