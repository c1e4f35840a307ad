"""The rows of a text file with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from fastsim.base.errors import InputError

Row = tuple[int, list]  # its line number, and its cells

HEAD_ROWS = 60  # the header is looked for among these

_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[\r\n]', re.IGNORECASE)  # as Excel understands it
_HEAD_CHARACTERS = 1 << 20


def find_delimiter(text: str, recognises: Callable[[str], bool]) -> str:
    """Return the delimiter that shows the most known headers, then the most even rows."""
    if declared := _DECLARED.match(text):
        return declared[1]

    def fitness(delimiter: str) -> tuple[int, int]:
        head = []
        with suppress(InputError):
            for _, cells in islice(delimited_rows(text[:_HEAD_CHARACTERS], delimiter), HEAD_ROWS):
                head.append(cells)
        known = max((sum(recognises(cell.strip()) for cell in cells) for cells in head), default=0)
        widths = [len(cells) for cells in head if len(cells) > 1]
        return known, max(map(widths.count, widths), default=0)

    return max(_DELIMITERS, key=fitness)


def delimited_rows(text: str, delimiter: str) -> Iterator[Row]:
    # Through bytes, because a StringIO takes four for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    del text
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallows_rows(cell, delimiter) for cell in cells):
                raise InputError(f"line {line}: a quote is opened and not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quote left open?") from None


def _swallows_rows(cell: str, delimiter: str) -> bool:
    lines = cell.splitlines()
    return len(lines) > 1 and all(delimiter in line for line in lines[:2])
