"""Running tasks on this machine's threads. The kernel releases the GIL.

The pool lives for one call, so nothing is shared between callers or inherited by a fork. The
calling thread only waits, which leaves it free to answer Ctrl-C.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing
from contextvars import copy_context
from itertools import islice
from typing import Any

from fastsim.base import checks, limits, machine
from fastsim.workers.control import Control, Inline, Output, Task, new_counter
from fastsim.workers.progress import Progress

_QUEUED_PER_THREAD = 4
_POLL_SECONDS = 0.1


def available_threads() -> int:
    return min(machine.cores(), limits.THREADS)


class Threads:
    def __init__(self, threads: int | None, progress: bool | None) -> None:
        wanted = available_threads() if threads is None else threads
        self.slots = checks.whole("threads", wanted, 1, limits.THREADS)
        self.hosts = [machine.Host(threads=self.slots)]
        self._progress = progress
        self._stop = new_counter()
        self._pool: ThreadPoolExecutor | None = None  # a brief run needs none

    def map(
        self, task: Task[Output], shared: Any, items: Iterable[Any], count: int, label: str
    ) -> Iterator[Output]:
        pool = self._pool = self._pool or ThreadPoolExecutor(self.slots, "fastsim")
        waiting, host = iter(items), machine.Host(threads=min(self.slots, count))
        running: deque[tuple[Future[Output], Control]] = deque()
        with closing(Progress(self._progress, count, label)) as progress:
            for done in range(count):
                for item in islice(waiting, _QUEUED_PER_THREAD * self.slots - len(running)):
                    control = Control(self._stop, host)
                    future = pool.submit(copy_context().run, task, shared, item, control)
                    running.append((future, control))
                while not wait([running[0][0]], _POLL_SECONDS).done:
                    progress.show(done + sum(c.progress[0] / c.expected for _, c in running))
                yield running.popleft()[0].result()
                progress.show(done + 1)

    def for_a_moment(self) -> Inline:
        return Inline(Control(self._stop))

    def close(self) -> None:
        self._stop[0] = 1
        if self._pool:  # a thread may be compiling, which cannot be interrupted
            self._pool.shutdown(wait=False, cancel_futures=True)
