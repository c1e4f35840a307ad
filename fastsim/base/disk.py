"""Reading a file within the size limit, and writing one whole or not at all."""

import errno
import os
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import IO

from fastsim.base import limits
from fastsim.base.errors import InputError, ResourceError, shown

FilePath = str | os.PathLike[str]

PARTIAL_SUFFIX = ".partial"

_FORMATS = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".toml", ".html", ".pdf"}

# A virus scanner or an indexer holds a file for a moment.
_RETRY_SECONDS = (0.02, 0.1, 0.4)
_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)

_diverted: ContextVar[list[str] | None] = ContextVar("diverted", default=None)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"expected the path of a file, not {shown(path)}")
    return Path(path)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            status = os.fstat(file.fileno())
            too_large = status.st_size > limits.FILE_BYTES
            # A pipe does not tell its size.
            most = -1 if stat.S_ISREG(status.st_mode) else limits.FILE_BYTES + 1
            content = b"" if too_large else file.read(most)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if too_large or len(content) > limits.FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB")
    if not content:
        raise InputError("the file is empty")
    return content


@contextmanager
def writing_to(path: FilePath) -> Iterator[None]:
    """Turn an error of the system into one that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def check_suffix(path: FilePath, suffix: str) -> None:
    """Refuse a name that promises another format."""
    if as_path(path).suffix.lower() in _FORMATS - {suffix}:
        raise InputError(
            f"{path}: this is saved as {suffix[1:].upper()}, so end the name in {suffix}"
        )


def check_writable(path: FilePath, *inputs: FilePath | None) -> None:
    """Refuse, before a long run, an output that cannot be saved or would replace an input."""
    target = as_path(path)
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")
    for source in filter(None, inputs):
        if target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(f"{path}: the output would replace an input; choose another name")
    if not is_stream(target):
        _try_writing(path, target.resolve())


def _try_writing(path: FilePath, target: Path) -> None:
    """Try a write, since `os.access` knows neither the locks nor the permissions of Windows."""
    with writing_to(path):
        partial = _partial_beside(target)
        partial.touch()
        partial.unlink()
        if target.exists():
            try:
                _patiently(lambda: target.open("r+b").close())
            except OSError as error:
                raise InputError(f"{path}: {_in_use(error)}; close it there") from None


@contextmanager
def saving_all() -> Iterator[None]:
    """Put off the error for a file that was saved under another name until the block ends."""
    if _diverted.get() is not None:
        yield
        return
    notes: list[str] = []
    token = _diverted.set(notes)
    try:
        yield
    except InputError as error:
        if not notes:
            raise
        notes.append(str(error))
    finally:
        _diverted.reset(token)
    if notes:
        raise ResourceError("; ".join(notes))


@contextmanager
def writing(path: FilePath) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once all of it is on the disk.

    If another program holds `path`, the file is kept beside it, and the error says where.
    """
    target = as_path(path)
    with writing_to(path):
        if is_stream(target):
            # Opening standard output anew would empty the log that it goes to.
            number = _descriptor(target)
            with target.open("wb") if number is None else os.fdopen(os.dup(number), "wb") as file:
                yield file
            return
        target = target.resolve()
        partial = _partial_beside(target)
        try:
            with _new_file(partial) as file:
                yield file
                _sync(file)
            with suppress(OSError):  # it is new, or its file system has no modes
                partial.chmod(target.stat().st_mode)
            _put_in_place(path, partial, target)
        finally:
            with suppress(OSError):
                partial.unlink()


@contextmanager
def _new_file(path: Path) -> Iterator[IO[bytes]]:
    """On Linux the file gets its name only once it is written, so a kill leaves nothing behind."""
    nameless = None
    with suppress(OSError):  # not every file system can
        if sys.platform == "linux" and Path("/proc/self/fd").is_dir():
            nameless = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    with path.open("wb") if nameless is None else os.fdopen(nameless, "wb") as file:
        yield file
        if nameless is not None:  # only with `src_dir_fd` does Python follow the link
            os.link(f"/proc/self/fd/{nameless}", path, src_dir_fd=nameless)


def write_text(path: FilePath, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode())


def is_stream(target: Path) -> bool:
    """Whether the target is a device, a pipe or an open descriptor, which must not be replaced."""
    return _descriptor(target) is not None or (target.exists() and not target.is_file())


def _descriptor(target: Path) -> int | None:
    if str(target.parent) in ("/dev/fd", "/proc/self/fd") and target.name.isdecimal():
        return int(target.name)
    return {"/dev/stdout": 1, "/dev/stderr": 2}.get(str(target))


def _partial_beside(target: Path) -> Path:
    return target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")


def _sync(file: IO[bytes]) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _put_in_place(path: FilePath, partial: Path, target: Path) -> None:
    try:
        _patiently(lambda: partial.replace(target))
    except OSError as error:
        if not target.exists():
            raise
        names = (target.with_stem(f"{target.stem} ({number})") for number in count(1))
        spare = partial.rename(next(name for name in names if not os.path.lexists(name)))
        note = f"{path}: {_in_use(error)}, so the new file is {spare.name!r} beside it"
        if (notes := _diverted.get()) is None:
            raise ResourceError(note) from None
        notes.append(note)


def _patiently(act: Callable[[], object]) -> None:
    for seconds in _RETRY_SECONDS:
        try:
            act()
            return
        except PermissionError:
            time.sleep(seconds)
    act()


def _in_use(error: OSError) -> str:
    return f"cannot be replaced ({error.strerror}) and may be open in another program"
