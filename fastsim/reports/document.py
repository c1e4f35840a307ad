"""Paragraphs and tables that print as plain text or as HTML. All text is escaped here."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

Json = dict[str, Any]

_ALARMS = ("MISSED", "BELOW")  # in the last column, which a narrow window hides


@dataclass(frozen=True)
class Grid:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)  # the columns that hold words; numbers align to the right

    def text(self) -> str:
        lines = [self.headers, *self.rows]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

        def pad(index: int, cell: str) -> str:
            space = " " * (widths[index] - _width(cell))
            return cell + space if index in self.left else space + cell

        return "\n".join("  ".join(map(pad, range(len(widths)), line)).rstrip() for line in lines)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ("left" if index in self.left else "right" for index in range(len(cells)))
            inner = "".join(
                f'<{tag} style="text-align:{side}{_indent(cell)}">{escape(cell.lstrip())}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            marked = ' class="marked"' * (self.headers[-1] == "" and cells[-1].startswith(_ALARMS))
            return f"<tr{marked}>{inner}</tr>\n"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.headers, 'th')}</thead><tbody>\n{body}</tbody></table>"


class Document:
    def __init__(self, *blocks: str | Grid) -> None:
        self._blocks = [block for block in blocks if block]

    def text(self) -> str:
        return "\n\n".join(b if isinstance(b, str) else b.text() for b in self._blocks)

    def html(self) -> str:
        parts = (
            f"<p>{escape(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else f'<div style="overflow-x:auto">{block.html()}</div>'
            for block in self._blocks
        )
        # The classes keep a notebook from reading $...$ in a name as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


class Summarised:
    """A result that displays as its summary, in a terminal and in a notebook."""

    def to_dict(self) -> Json:
        raise NotImplementedError

    def _summary(self) -> Document:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def _indent(cell: str) -> str:
    """Return CSS padding for a cell's leading spaces, which a browser would drop."""
    spaces = len(cell) - len(cell.lstrip())
    return f";padding-left:{0.65 + 0.6 * spaces:g}em" if spaces else ""


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
