"""A folder with a network file for each item. The file's name is the item's."""

import re
from pathlib import Path
from urllib.parse import unquote

from fastsim.base.errors import InputError

SUFFIX = ".toml"

_LONGEST_NAME = 200  # bytes, which leaves room for the ending of a kept copy
_KEPT_COPY = r"\.old-\d+$"
# What some file system refuses, hides or takes for a device, and the mark of an escape itself.
_UNSAFE = re.compile(
    rf"""[<>:"/\\|?*%\x00-\x1f]|^\.|\.(?={_KEPT_COPY[2:]})|^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$)).""",
    re.IGNORECASE,
)


def file_name(item: str, taken: set[str]) -> str:
    """Return the name of an item's file, with unsafe characters escaped as in a URL.

    `taken` collects the names given so far, so that no two differ only in case.
    """
    name = _UNSAFE.sub(lambda found: _escaped(found[0]), item)
    if name.casefold() in taken:
        name = "".join(map(_escaped, item))
    if len(name.encode()) > _LONGEST_NAME:
        raise InputError("its name is too long for a file")
    taken.add(name.casefold())
    return name + SUFFIX


def _escaped(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode())


def network_files(folder: Path) -> dict[str, Path]:
    """Return each item's file, in natural order, skipping hidden files and `fit`'s backups."""
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() == SUFFIX]
    except OSError as error:
        raise InputError(f"cannot be read as a folder: {error.strerror}") from None
    files: dict[str, Path] = {}
    for path in paths:
        if path.name.startswith(".") or re.search(_KEPT_COPY, path.stem):
            continue
        if (other := files.setdefault(unquote(path.stem), path)) != path:
            raise InputError(f"{other.name} and {path.name} are for the same item; remove one")
    return dict(sorted(files.items(), key=lambda entry: _natural(entry[0])))


def _natural(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name.casefold()), name
