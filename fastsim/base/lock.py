"""A lock between processes, which the system frees if its holder is killed."""

import errno
import sys
from typing import IO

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
