"""A lock between processes, which the system frees if its holder is killed."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fastsim.base.disk import writing_to
from fastsim.base.errors import InputError, warn

LOCK_FILE = ".lock"

_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)


class Held(Exception):
    """Another process holds the lock."""


def lock(file: IO[bytes]) -> bool:
    """Lock a file until it is closed. False if its file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in _HELD:
            raise Held from None
        return False  # NFS, Lustre and SMB each say so with another number
    return True


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Make a folder, and keep other runs from writing to it."""
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / LOCK_FILE).open("ab")
    with file:
        try:
            if not lock(file):
                warn([f"{folder}: its file system has no locks; start only one run in it"])
        except Held:
            raise InputError(f"{folder}: another run is writing to this folder") from None
        yield
