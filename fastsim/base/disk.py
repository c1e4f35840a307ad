"""Reading a file within the size limit, and writing one whole or not at all."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from fastsim.base import limits
from fastsim.base.errors import InputError, shown

FilePath = str | os.PathLike[str]

PARTIAL_SUFFIX = ".partial"

_FORMATS = {".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet", ".json", ".toml", ".html", ".pdf"}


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


@contextmanager
def writing(path: FilePath) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once all of it is on the disk."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
            with target.open("wb") as file:
                yield file
            return
        target = target.resolve()
        partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        try:
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_text(path: FilePath, text: str) -> None:
    with writing(path) as file:
        file.write(text.encode())
