"""Writing CSV that a spreadsheet opens safely."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import count
from typing import Any

from fastsim.base.disk import FilePath, writing, writing_to

FORMAT_VERSION = 1

Rows = Iterable[Sequence[Any]]

# Where the separator is a semicolon, a spreadsheet starts a cell after each one. It heeds quotes
# only at the start of a cell, which then is the start of the line.
_FORMULA = r"""(?=['"]*[=+\-@\t\r])"""
_AT_THE_START, _IN_ANY_PART = re.compile(f"^{_FORMULA}"), re.compile(f"(?:^|(?<=[;\n])){_FORMULA}")
_GUARD = re.compile(f"(?:^|(?<=[;\n]))'{_FORMULA}")
_NEEDS_QUOTES = re.compile('[,;"\t\r\n]')


@contextmanager
def writing_csv(
    path: FilePath, headers: Sequence[str], names: Iterable[str]
) -> Iterator[Callable[[Rows], None]]:
    """A function that adds rows to a CSV file, whose last column is the format version.

    Excel takes a file for UTF-8 only if it is marked, so it is if any of `names` needs that.
    """
    with writing(path) as file:
        if not all(map(str.isascii, names)):
            file.write(codecs.BOM_UTF8)
        file.write(_line([*headers, "format_version"]))

        def add(rows: Rows) -> None:
            with writing_to(path):  # other files may be open, and would take the blame
                file.writelines(_line([*row, FORMAT_VERSION]) for row in rows)

        yield add


def write_csv(path: FilePath, headers: Sequence[str], rows: Rows, names: Iterable[str]) -> None:
    with writing_csv(path, headers, names) as add:
        add(rows)


def write_frame(path: FilePath, frame: Any) -> None:
    write_csv(path, list(frame), frame.itertuples(index=False, name=None), set(frame["name"]))


def write_rows(path: FilePath, rows: Callable[[], Iterable[Mapping[str, Any]]]) -> None:
    """Write mappings as CSV. `rows` is called for each pass, so they are never all held."""
    texts = (cell for row in rows() for cell in row.values() if isinstance(cell, str))
    headers = [*dict.fromkeys(header for row in rows() for header in row)]
    write_csv(path, headers, ([*map(row.get, headers)] for row in rows()), texts)


def unguarded(text: str) -> str:
    """Remove the apostrophe that was written before text that looks like a formula."""
    return _GUARD.sub("", text)


def _line(cells: Sequence[Any]) -> bytes:
    return (",".join(map(_cell, cells, count())) + "\n").encode()


def _cell(value: Any, column: int) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    return _text(value, column > 0)


@lru_cache(1024)  # most texts stand in many rows
def _text(value: str, after_a_cell: bool) -> str:
    text = (_IN_ANY_PART if after_a_cell else _AT_THE_START).sub("'", value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
