"""A Dask client of our own, for a scheduler that is given by its address."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import distributed

from fastsim.base.errors import ResourceError, shown

_CONNECT_SECONDS = 4
_GREETING_SECONDS = 30  # a scheduler imports pandas for its first client, to compare versions


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """Yield a client for the scheduler at `address`, and close it afterwards."""
    client = _connect(address)
    with _unlogged(client.sync(_this_thread)):
        try:
            yield client
        finally:
            with suppress(OSError):  # the scheduler has gone, and with it all that was ours
                client.close(timeout=_CONNECT_SECONDS)


def _connect(address: str) -> Any:
    try:
        # A Client waits for ever on a port that accepts and stays silent, so ask first.
        # On a thread, because a notebook's own event loop is running already.
        with ThreadPoolExecutor(1) as thread:
            kind = thread.submit(asyncio.run, _identify(address)).result()
        if kind != "Scheduler":
            raise ValueError(f"a {kind} answers there")
        return distributed.Client(address, timeout=_GREETING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = str(error) or "it does not answer"
        raise ResourceError(f"cannot reach a Dask scheduler at {shown(address)}: {cause}") from None


async def _identify(address: str) -> str:
    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=security) as peer:
        return (await asyncio.wait_for(peer.identity(), _CONNECT_SECONDS))["type"]


async def _this_thread() -> int:
    return threading.get_ident()


@contextmanager
def _unlogged(thread: int) -> Iterator[None]:
    """Mute the client's thread, which logs a traceback for failures reported in one line."""

    def from_elsewhere(record: logging.LogRecord) -> bool:
        return record.thread != thread

    loggers = [
        logging.getLogger(name)
        for name in list(logging.root.manager.loggerDict)
        if name.partition(".")[0] in ("distributed", "tornado", "asyncio")
    ]
    for logger in loggers:
        logger.addFilter(from_elsewhere)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(from_elsewhere)
