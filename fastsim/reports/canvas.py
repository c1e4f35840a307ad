"""The base of all figures: colours, axes and legends. This needs the extra `plot`."""

import io
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from fastsim.base.errors import InputError
from fastsim.base.quiet import ignoring_warnings
from fastsim.reports.labels import short_labels

try:
    from matplotlib import RcParams, rcParams, rcParamsDefault
    from matplotlib.figure import Figure
except ImportError:
    raise InputError('plots need matplotlib: in the checkout, pip install ".[plot]"') from None

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
WIDTH = 9

# Text stays text, so the browser finds a font for names in any script.
_OF_PAGES = {"svg.fonttype": "none", "svg.hashsalt": "fastsim"}
_drawing = threading.Lock()


@contextmanager
def page_style() -> Iterator[None]:
    """Show this thread matplotlib's defaults. `rc_context` would change every thread's style."""
    thread = threading.get_ident()

    class ByThread(RcParams):
        def __getitem__(self, key: Any) -> Any:
            if threading.get_ident() != thread or key == "backend":
                return super().__getitem__(key)
            return _OF_PAGES.get(key) or rcParamsDefault[key]

    with _drawing, ignoring_warnings("Glyph|Matplotlib currently does not support"):
        usual, rcParams.__class__ = type(rcParams), ByThread
        try:
            yield
        finally:
            rcParams.__class__ = usual


class Canvas(Figure):
    def _repr_png_(self) -> bytes:
        """Render the figure for a notebook, without pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def add_axes(figure: Figure, *position: Any, **shared: Any) -> Any:
    axes = figure.add_subplot(*position, **shared)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)
    return axes


def add_legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    plain = plain_labels(text for _, text in entries)
    handles, labels = [e[0] for e in entries], [" " + plain[e[1]] for e in entries]
    figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)


def plain_labels(texts: Iterable[object]) -> dict[object, str]:
    """For each text, a short label that is not read as mathematics."""
    return {text: label.replace("$", r"\$") for text, label in short_labels(texts).items()}
