"""Running tasks on dask.distributed.

A task carries all that it needs and returns all that it made, so workers need no shared disk, and
the scheduler can run it again when a worker dies.

Dask sees only bytes and built-in functions. A worker that cannot unpickle a task dies, and one may
join at any time without fastsim. This way its task fails instead, and the run can say why.
"""

import pickle
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, nullcontext
from itertools import islice
from typing import Any
from uuid import uuid4

import distributed
from distributed.protocol.pickle import dumps

from fastsim.base.errors import InputError, ResourceError, shown, warn
from fastsim.base.machine import Host
from fastsim.base.quiet import ignoring_warnings
from fastsim.base.version import VERSION
from fastsim.workers import roll_call
from fastsim.workers.connection import connected
from fastsim.workers.control import Output, Task
from fastsim.workers.progress import Progress

_QUEUED_PER_THREAD = 8
_POLL_SECONDS = 0.25
_RECOUNT_SECONDS = 2
_PATIENCE_SECONDS = 10

_RUN = "__import__('importlib').import_module('fastsim.workers.remote').run(version, common, item)"


@contextmanager
def open_cluster(scheduler: Any, progress: bool | None) -> Iterator["Cluster"]:
    with connected(scheduler) if isinstance(scheduler, str) else nullcontext(scheduler) as client:
        if not isinstance(client, distributed.Client):
            raise InputError(f"scheduler must be an address or a Client, not {shown(scheduler)}")
        if client.asynchronous:
            raise InputError("the Dask client is asynchronous; give a plain one, or the address")
        if client.status != "running":
            raise InputError("the Dask client is closed")
        with closing(Cluster(client, progress)) as cluster:
            yield cluster


class Cluster:
    def __init__(self, client: Any, progress: bool | None) -> None:
        self._client, self._progress = client, progress
        self._address = client.scheduler.address
        self._wanted: set[Any] = set()
        self._checked: dict[str, Host | None] = {}  # None did not answer
        self._last_staffed = time.monotonic()
        with self._explained():
            roll_call.check_scheduler(client)
            self._recount()

    def map(
        self, task: Task[Output], shared: Any, items: Iterable[Any], count: int, label: str
    ) -> Iterator[Output]:
        waiting = iter(items)
        running: deque[Any] = deque()
        # A task, unlike scattered data, is recomputed when its worker is lost.
        common = self._submit("fastsim-common", bytes, _packed((task, shared, count)))
        try:
            with closing(Progress(self._progress, count, label)) as progress:
                for done in range(count):
                    room = max(_QUEUED_PER_THREAD * self.slots - len(running), 0)
                    for item in islice(waiting, room):
                        names = {"version": VERSION, "common": common, "item": dumps(item)}
                        running.append(self._submit("fastsim", eval, _RUN, names))
                    result = self._result(running[0])
                    self._release([running.popleft()])
                    yield result
                    progress.show(done + 1)
        finally:
            self._release([*running, common])

    def for_a_moment(self) -> "Cluster":
        return self

    def close(self) -> None:
        self._release(list(self._wanted))

    def _submit(self, name: str, *call: Any) -> Any:
        with self._explained(), ignoring_warnings("Sending large graph"):
            future = self._client.submit(*call, key=f"{name}-{uuid4().hex}")
        self._wanted.add(future)
        return future

    def _release(self, futures: list[Any]) -> None:
        """Stop the futures' tasks. Dropping them would not, while a traceback refers to them."""
        for future in futures:
            self._wanted.discard(future)
            future.release()

    def _result(self, future: Any) -> Any:
        with self._explained():
            while True:
                if self._client.status != "running":  # asking would wait for it to reconnect
                    raise ConnectionError
                if time.monotonic() > self._recount_due:
                    self._recount()
                try:
                    if not future.done():
                        future.exception(timeout=_POLL_SECONDS)  # waits, and fetches nothing
                    return pickle.loads(future.result(timeout=roll_call.ANSWER_SECONDS))
                except TimeoutError:
                    continue
                except (InputError, ImportError, AttributeError, TypeError):
                    self._recount()  # a worker that has just joined may be the cause
                    raise

    def _recount(self) -> None:
        """Follow workers as they come and go, and check each new one."""
        threads = self._client.nthreads(callback_timeout=roll_call.ANSWER_SECONDS)
        new = [address for address in threads if address not in self._checked]
        self._checked |= dict.fromkeys(new) | roll_call.check_workers(self._client, new)
        self.hosts = [host for address in threads if (host := self._checked[address])]
        self.slots = max(sum(threads.values()), 1)
        now = time.monotonic()
        self._recount_due = now + _RECOUNT_SECONDS
        if threads:
            self._last_staffed = now
        elif now > self._last_staffed + _PATIENCE_SECONDS:
            self._last_staffed = now
            warn(["the Dask scheduler has no workers; waiting for one"])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except distributed.KilledWorker:
            raise ResourceError(
                "Dask workers died repeatedly on one task; see their logs"
            ) from None
        except ImportError as error:
            raise ResourceError(f"a Dask worker failed ({error}); {roll_call.INSTALL}") from None
        except InputError:
            raise
        except Exception as error:
            # Once the scheduler has gone, each part of Dask fails in a way of its own.
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise ResourceError(
                f"lost the Dask scheduler at {self._address}, or it cancelled the work"
            ) from None


def _packed(work: Any) -> bytes:
    try:
        return dumps(work)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"your method or rule cannot be sent to Dask's workers: {error}") from None
