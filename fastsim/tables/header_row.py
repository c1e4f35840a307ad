"""Which of the first rows of a table is its header."""

from collections.abc import Callable
from typing import Any

from fastsim.base.errors import InputError
from fastsim.tables.table import cell_text


def header_row(head: list[list[Any]], recognises: Callable[[str], bool]) -> int:
    """The first row that is about as wide as the table, unless a later one has more known words.

    The narrower rows above it are a title.
    """
    widths = [sum(cell != "" for cell in cells) for cells in head]
    if not any(widths):
        raise InputError("the table is empty")
    filled = sorted(filter(None, widths))
    usual = filled[len(filled) // 2]
    known = [sum(recognises(cell_text(cell)) for cell in cells) for cells in head]
    # A row of units says one word over and over.
    known = [
        n * (2 * len(set(cells) - {""}) > w)
        for n, cells, w in zip(known, head, widths, strict=True)
    ]
    wide = [row for row, width in enumerate(widths) if width and width >= usual - (usual > 2)]
    above = max((row for row in range(wide[0]) if widths[row]), default=None)
    if above is not None and head[above][0] == "" and 2 * (count := widths[above]) >= usual:
        heads_figures = "" not in head[above][-count:] and _figures(head[wide[0]][-count:]) == count
        wide = [above, *wide] if heads_figures else wide
    if max(known) > 1:
        best = known.index(max(known))
    else:
        best = next((row for row in wide[:2] if known[row]), wide[0])
    # A row of figures may hold known words too, such as the name of a store.
    worded = _figures(head[wide[0]]) == 0 and len(set(head[wide[0]])) == len(head[best])
    return wide[0] if best > wide[0] and worded and _figures(head[best]) else best


def _figures(cells: list[Any]) -> int:
    return sum(cell_text(cell)[:1].isdecimal() for cell in cells)
