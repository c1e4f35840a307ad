"""What a running task shares with the thread that waits for it, and how tasks are run."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from fastsim.base.machine import Host
from fastsim_kernels.layout import Integers

Output = TypeVar("Output")


class Stopped(Exception):
    """Ends a task that nobody waits for any more."""


def new_counter() -> Integers:
    """A number on a cache line of its own, which compiled code can read and write."""
    return np.zeros(15, np.int64)[7:8]  # a line is 8 entries, wherever it starts


class Control:
    def __init__(self, stop: Integers | None = None, host: Host | None = None) -> None:
        self.host = host or Host()  # where the task runs, with the threads that run its like
        self.stop = new_counter() if stop is None else stop
        self.progress = new_counter()
        self.expected = 1  # the progress at which the task is done

    def raise_if_stopped(self) -> None:
        if self.stop[0]:
            raise Stopped


Task = Callable[[Any, Any, Control], Output]


class Workers(Protocol):
    slots: int  # tasks that run at the same time
    hosts: list[Host]  # where they run

    def map(
        self, task: Task[Output], shared: Any, items: Iterable[Any], count: int, label: str
    ) -> Iterator[Output]:
        """Yield `task(shared, item, control)` for each of `count` items, in their order."""

    def for_a_moment(self) -> "Workers":
        """Where to run one task that is over at once, and for which a thread would not pay."""


class Inline:
    """Runs tasks on the calling thread, for work that is itself a task."""

    slots = 1

    def __init__(self, control: Control) -> None:
        self._stop, self.hosts = control.stop, [control.host]

    def map(
        self, task: Task[Output], shared: Any, items: Iterable[Any], count: int, label: str
    ) -> Iterator[Output]:
        control = Control(self._stop, self.hosts[0])
        return (task(shared, item, control) for item in items)

    def for_a_moment(self) -> "Inline":
        return self


def spread(
    workers: Workers,
    work: Callable[[Any, Any, Workers], Output],
    shared: Any,
    items: Iterable[Any],
    count: int,
    label: str,
) -> Iterator[Output]:
    """Yield `work(shared, item, workers)` for each item, where the work itself runs tasks."""
    if count < workers.slots:  # too few to keep the workers busy, so spread each one's tasks
        return (work(shared, item, workers) for item in items)
    return workers.map(partial(_inline, work), shared, items, count, label)


def _inline(
    work: Callable[[Any, Any, Workers], Output], shared: Any, item: Any, control: Control
) -> Output:
    return work(shared, item, Inline(control))
