"""Writing CSV that a spreadsheet opens safely."""

import codecs
import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from fastsim.base.disk import FilePath, writing

FORMAT_VERSION = 1

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CHUNK_ROWS = 1000


def write_csv(
    path: FilePath, headers: Sequence[str], rows: Iterable[Sequence[Any]], names: Iterable[str]
) -> None:
    """Write a CSV file, with the format version as its last column.

    Excel takes a file for UTF-8 only if it is marked, so it is if any of `names` needs that.
    """
    with writing(path) as file:
        if not all(map(str.isascii, names)):
            file.write(codecs.BOM_UTF8)
        waiting = ([*map(_safe, row), FORMAT_VERSION] for row in rows)
        chunk: list[Any] = [[*headers, "format_version"]]
        while chunk:
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows(chunk)
            file.write(text.getvalue().encode())
            chunk = list(islice(waiting, _CHUNK_ROWS))


def write_frame(path: FilePath, frame: Any) -> None:
    write_csv(path, list(frame), frame.itertuples(index=False, name=None), set(frame["name"]))


def write_rows(path: FilePath, rows: Callable[[], Iterable[Mapping[str, Any]]]) -> None:
    """Write mappings as CSV. `rows` is called for each pass, so they are never all held."""
    texts = (cell for row in rows() for cell in row.values() if isinstance(cell, str))
    headers = list(next(iter(rows()), ()))
    write_csv(path, headers, ([*row.values()] for row in rows()), texts)


def unguarded(text: str) -> str:
    """Remove the apostrophe that was written before text that looks like a formula."""
    return text[1:] if text[:1] == "'" and text.startswith(_FORMULA_STARTS, 1) else text


def _safe(cell: Any) -> Any:
    if isinstance(cell, str):
        return "'" + cell if cell.startswith(_FORMULA_STARTS) else cell
    return cell if cell == cell else None
