"""Running tasks on dask.distributed.

A task carries all that it needs and returns all that it made, so workers need no shared disk, and
the scheduler can run it again when a worker dies.
"""

import asyncio
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import Any

from fastsim.base.errors import InputError, ResourceError, shown, warn
from fastsim.base.version import VERSION
from fastsim.workers.control import Control, Output, Task
from fastsim.workers.progress import Progress

try:
    import distributed
except ImportError:
    raise InputError('a scheduler needs Dask: in the checkout, pip install ".[dask]"') from None

_CONNECT_SECONDS = 4
_QUEUED_PER_THREAD = 8
_POLL_SECONDS = 0.25
_PATIENCE_SECONDS = 10


class Cluster:
    def __init__(self, scheduler: Any, progress: bool | None) -> None:
        self._owned = isinstance(scheduler, str)
        self._client = _connect(scheduler) if self._owned else scheduler
        if not isinstance(self._client, distributed.Client):
            raise InputError(f"scheduler must be an address or a Client, not {shown(scheduler)}")
        if self._client.status != "running":
            raise InputError("the Dask client is closed")
        self._progress = progress
        self._threads = self._count_threads()
        self.slots = max(self._threads, 1)

    def map(
        self, task: Task[Output], shared: Any, items: Iterable[Any], count: int, label: str
    ) -> Iterator[Output]:
        waiting = iter(items)
        running: deque[Any] = deque()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, unlike scattered data, is recomputed when its worker is lost.
                common = self._client.submit(_unwrap, _Sealed(shared), VERSION, pure=False)
            with closing(Progress(self._progress, count, label)) as progress:
                for done in range(count):
                    room = max(_QUEUED_PER_THREAD * self.slots - len(running), 0)
                    running.extend(
                        self._client.submit(_run, task, common, _Sealed(item), VERSION, pure=False)
                        for item in islice(waiting, room)
                    )
                    yield self._result(running.popleft())
                    progress.show(done + 1)
        except distributed.KilledWorker:
            raise ResourceError(
                "Dask workers died repeatedly on one task; see their logs"
            ) from None
        except (CancelledError, OSError) as error:
            raise ResourceError(f"lost the Dask scheduler ({error})") from None
        finally:
            running.clear()  # dropping a future cancels its task

    def _result(self, future: Any) -> Any:
        look_again = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if time.monotonic() > look_again:
                    look_again = time.monotonic() + _PATIENCE_SECONDS
                    self._threads = self._count_threads()
                    self.slots = max(self._threads, 1)
                    if not self._threads:
                        warn(["the Dask scheduler has no workers; waiting for one"])
            except ImportError as error:
                raise ResourceError(f"install fastsim {VERSION} on every worker: {error}") from None

    def _count_threads(self) -> int:
        return sum(self._client.nthreads().values())

    def close(self) -> None:
        if self._owned:
            self._client.close(timeout=_CONNECT_SECONDS)


def _connect(address: str) -> Any:
    try:
        # A Client waits for ever on a port that accepts and stays silent, so ask first.
        # On a thread, because a notebook's own event loop is running already.
        with ThreadPoolExecutor(1) as thread:
            kind = thread.submit(asyncio.run, _identify(address)).result()
        if kind != "Scheduler":
            raise ValueError(f"a {kind} answers there")
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = str(error) or f"no answer in {_CONNECT_SECONDS} seconds"
        raise ResourceError(f"cannot reach a Dask scheduler at {shown(address)}: {cause}") from None


async def _identify(address: str) -> str:
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=security) as peer:
        return (await asyncio.wait_for(peer.identity(), _CONNECT_SECONDS))["type"]


class _Sealed:
    """Keeps Dask from searching a value for tasks of its own, and from rebuilding it."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(sealed: _Sealed, version: str) -> Any:
    if version != VERSION:
        raise ResourceError(
            f"a Dask worker runs fastsim {VERSION}, and this program runs {version}"
        )
    return sealed.value


def _run(task: Task[Output], shared: Any, item: _Sealed, version: str) -> Output:
    return task(shared, _unwrap(item, version), Control())
