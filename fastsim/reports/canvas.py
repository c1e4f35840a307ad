"""The base of all figures: colours, axes, legends and labels. This needs the extra `plot`."""

import io
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from fastsim.base.errors import InputError
from fastsim.base.quiet import ignoring_warnings

try:
    from matplotlib import RcParams, rcParams, rcParamsDefault
    from matplotlib.figure import Figure
except ImportError:
    raise InputError('plots need matplotlib: in the checkout, pip install ".[plot]"') from None

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
WIDTH = 9

_LONGEST, _HEAD, _TAIL = 44, 20, 23  # characters of a label
_CONTEXT = 6  # characters before the first one that differs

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


def plain_labels(names: Iterable[object]) -> dict[object, str]:
    """For each name, a label that fits beside a plot and is not read as mathematics.

    A long name loses its middle, unless that is where it differs from another.
    """
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        text = str(name)
        alike[text if len(text) <= _LONGEST else f"{text[:_HEAD]}…{text[-_TAIL:]}"].append(name)
    labels: dict[object, str] = {}
    for label, group in alike.items():
        labels |= {group[0]: label} if len(group) == 1 else _kept_apart(group)
    return {name: label.replace("$", r"\$") for name, label in labels.items()}


def _kept_apart(names: list[object]) -> dict[object, str]:
    texts = [str(name) for name in names]
    same = [len(set(letters)) == 1 for letters in zip(*texts, strict=False)]
    start = max([*same, False].index(False) - _CONTEXT, _HEAD)
    labels = [f"{text[:_HEAD]}…{text[start : start + _TAIL]}…" for text in texts]
    if len(set(labels)) < len(labels):
        labels = [f"{label} [{number}]" for number, label in enumerate(labels, 1)]
    return dict(zip(names, labels, strict=True))
