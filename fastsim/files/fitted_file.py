"""Saving a fitted network without losing what was edited by hand in the file that it replaces."""

import hashlib
from itertools import count
from pathlib import Path

from fastsim.base.disk import FilePath, as_path, is_stream, write_text, writing, writing_to
from fastsim.base.errors import InputError
from fastsim.files.network_toml import network_text
from fastsim.model.network import Network


def save_fitted(network: Network, path: FilePath) -> list[str]:
    """Save the network. An edited file in its place is kept, and a warning is returned."""
    return save_fitted_text(network_text(network), path)


def save_fitted_text(text: str, path: FilePath) -> list[str]:
    target, notes = as_path(path), []
    if target.exists() and not is_stream(target) and _is_edited(old := _content(target), text):
        kept = _keep(target, old)
        notes.append(
            f"{path} was edited, or not written by this fit; the old one is kept as {kept}"
        )
    write_text(target, _stamp(text.encode()) + text)
    return notes


def set_aside(path: Path) -> bool:
    """Make a kept copy of a file that is as a fit left it. Return whether it was such a file."""
    if untouched := path.is_file() and not _is_edited(old := _content(path), ""):
        _keep(path, old)
        with writing_to(path):
            path.unlink()
    return untouched


def _stamp(body: bytes) -> str:
    checksum = hashlib.sha256(body).hexdigest()[:16]
    return f"# From fastsim fit, which knows edits by this checksum: {checksum}\n"


def _is_edited(old: bytes, new: str) -> bool:
    old = old.replace(b"\r\n", b"\n")  # as version control may have done
    first, _, body = old.partition(b"\n")
    return old not in (b"", new.encode()) and first + b"\n" != _stamp(body).encode()


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read, to keep it: {error.strerror}") from None


def _keep(target: Path, content: bytes) -> Path:
    names = (target.with_name(f"{target.stem}.old-{n}{target.suffix}") for n in count(1))
    free = next(name for name in names if not name.exists() and not name.is_symlink())
    with writing(free) as file:
        file.write(content)
    return free
