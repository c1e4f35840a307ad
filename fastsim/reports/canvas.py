"""The base of all figures: colours, axes and legends. This needs the extra `plot`."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from fastsim.base.errors import InputError
from fastsim.reports.labels import short_labels

try:
    from matplotlib.figure import Figure
except ImportError:
    raise InputError('plots need matplotlib: in the checkout, pip install ".[plot]"') from None

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
WIDTH = 9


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
