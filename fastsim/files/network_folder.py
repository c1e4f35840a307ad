"""A folder with a network file for each item. The file's name is the item's."""

import hashlib
import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from fastsim.base.errors import InputError

SUFFIX = ".toml"
UNFINISHED = ".unfinished"  # a file that is there while a fit replaces the networks

_LONGEST_NAME = 200  # bytes, which leaves room for the ending of a kept copy
_KEPT_COPY = r"\.old-\d+$"
_DEVICE = r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)"
# What some file system refuses, hides or takes for a device, and the mark of an escape itself.
_UNSAFE = re.compile(
    rf"""[<>:"/\\|?*%\x00-\x1f\x7f]|^\.|\.(?={_KEPT_COPY[2:]})|^(?={_DEVICE}).""", re.IGNORECASE
)
_SHORTENED, _FULL_NAME = "%~", "# The item is "


def item_file(item: str, taken: set[str], own: Path | None) -> tuple[str, str]:
    """Return the name of an item's file, and a comment for its top if that name is shortened.

    Unsafe characters are escaped as in a URL. An item keeps its `own` file of an earlier fit.
    `taken` collects the names in use, so that no two differ only in case.
    """
    name = full = _UNSAFE.sub(lambda found: _escaped(found[0]), item)
    if name.casefold() in taken:
        name = _escaped(item)
    if len(name.encode()) > _LONGEST_NAME:
        name = full[:40] + _SHORTENED + hashlib.sha256(item.encode()).hexdigest()[:16]
    name = own.stem if own else name
    taken.add(name.casefold())
    return own.name if own else name + SUFFIX, f"{_FULL_NAME}{full}\n" * (_SHORTENED in name)


def _item_of(path: Path) -> str:
    with suppress(OSError):  # reported when the network is read
        text = path.read_text("utf-8", "replace") if _SHORTENED in path.stem else ""
        if found := re.search(f"(?m)^{_FULL_NAME}(.+)", text):
            return unquote(found[1])
    return unquote(path.stem)


def _escaped(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode())


def network_files(folder: Path, unfinished_too: bool = False) -> dict[str, Path]:
    """Return each item's file, in natural order, skipping hidden files and `fit`'s backups."""
    if (folder / UNFINISHED).exists() and not unfinished_too:
        raise InputError("a fit is writing to it, or was interrupted; let one finish")
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() == SUFFIX]
    except OSError as error:
        raise InputError(f"cannot be read as a folder: {error.strerror}") from None
    files: dict[str, Path] = {}
    for path in paths:
        if path.name.startswith(".") or re.search(_KEPT_COPY, path.stem):
            continue
        if (other := files.setdefault(_item_of(path), path)) != path:
            raise InputError(f"{other.name} and {path.name} are for the same item; remove one")
    return dict(sorted(files.items(), key=lambda entry: _natural(entry[0])))


def _natural(name: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), name.casefold()), name
