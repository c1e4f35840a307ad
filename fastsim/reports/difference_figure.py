"""The figure of a study's differences from its baseline."""

from collections.abc import Iterator

import numpy as np

from fastsim.base.lazy import pd
from fastsim.reports.canvas import COLOURS, WIDTH, Canvas, add_axes, add_legend, plain_labels
from fastsim.reports.numbers import setting

_MEASURES = {"cost_percent": "cost, in percent", "fill_rate": "fill rate"}
_MOST_TICKS = 40


def by_factor(
    differences: "pd.DataFrame", factor: str
) -> Iterator[tuple[str, str, "pd.DataFrame"]]:
    """The rows of each value of a factor and each method. The factor "" has one value."""
    values = [*map(setting, differences[factor].tolist())] if factor else ""
    keyed = differences.assign(value=values)
    for value, rows in keyed.groupby("value", sort=False):
        yield from ((value, method, part) for method, part in rows.groupby("method", sort=False))


def against_baseline(
    differences: "pd.DataFrame", factor: str, baseline: str, confidence: float
) -> Canvas:
    """Each network's difference with its own interval, in groups by a factor's value."""
    groups = [*by_factor(differences, factor)]
    values = {value: x for x, value in enumerate(dict.fromkeys(value for value, _, _ in groups))}
    methods, entries = [*dict.fromkeys(differences["method"])], {}
    figure, room = Canvas((WIDTH, 5.6), layout="constrained"), 0.8 / len(methods)
    for place, (measure, words) in enumerate(_MEASURES.items(), 1):
        axes = add_axes(figure, len(_MEASURES), 1, place)
        axes.axhline(0, color="k", linewidth=0.8)
        for value, method, rows in groups:
            rows, index = rows.sort_values(measure), methods.index(method)
            left, colour = values[value] - 0.4 + room * index, COLOURS[index % len(COLOURS)]
            x = left + room * (0.1 + 0.8 * (np.arange(len(rows)) + 0.5) / len(rows))
            axes.vlines(x, rows[f"{measure}_low"], rows[f"{measure}_high"], colour, linewidth=1.2)
            entries[method] = axes.plot(x, rows[measure], "o", color=colour, markersize=3.5)[0]
            if len(rows) > 1:
                axes.hlines(rows[measure].mean(), left, left + room, colour, linewidth=2, alpha=0.5)
        ticks, labels = [*values][:: 1 + len(values) // _MOST_TICKS], plain_labels(values)
        turn = 90 * (len(values) > 12)
        axes.set_xticks([values[t] for t in ticks], [labels[t] for t in ticks], rotation=turn)
        axes.set_ylabel(f"difference in {words}")
    axes.set_xlabel(factor.replace("_", " "))
    means = " Bars are their means." * any(len(rows) > 1 for _, _, rows in groups)
    told = f"Each dot is one network, and any whisker the paired {100 * confidence:g}% interval."
    figure.supxlabel(told + means, fontsize=9)
    add_legend(figure, [(dots, f"{method} minus {baseline}") for method, dots in entries.items()])
    return figure
