"""The report on an outlook."""

import math

import numpy as np

from fastsim.base.disk import FilePath
from fastsim.reports import outlook_summary as summary
from fastsim.reports.canvas import (
    COLOURS,
    WIDTH,
    Canvas,
    add_axes,
    add_legend,
    page_style,
    plain_labels,
)
from fastsim.reports.document import Document, Json
from fastsim.reports.fit_summary import failed_items
from fastsim.reports.page_parts import banner, folded, image, write_page

_MOST_FANS, _MOST_ROWS = 24, 1000
_READING = (
    "Each fan starts at today's stock, and then shows the stock at the end of each period. Below "
    "zero are backorders, where sales are not lost."
)


@page_style()
def write_outlook_page(path: FilePath, document: Json) -> None:
    risks, sections, verdict = summary.gravest_first(document), {}, ""
    if risks:
        told, bad = summary.headline(risks)
        verdict, shown = banner(told, summary.run_lines(document), bad), risks[: summary.MOST_ROWS]
        tables = summary.risk_table(shown), summary.period_table(risks[0].outlook, shown)
        sections["Most likely to run short"] = Document(*tables).html()
        cut = f" These are the first {_MOST_FANS} of {len(risks):,}." * (len(risks) > _MOST_FANS)
        figure = image(_fans(risks[:_MOST_FANS]), "Each stockpoint's stock in the coming periods")
        sections["Stock"] = figure + Document(_READING + cut).html()
        if len(risks) > len(shown):
            sections["The others"] = folded(
                summary.risk_table(risks[len(shown) : _MOST_ROWS]), "chance", 0
            )
    if document.get("failures"):
        sections["Failed items"] = Document(*failed_items(document["failures"])).html()
    write_page(path, "Outlook", verdict, document["warnings"], sections)


def _fans(risks: list[summary.Risk]) -> Canvas:
    columns, labels = min(len(risks), 3), plain_labels(risk.label for risk in risks)
    rows = math.ceil(len(risks) / columns)
    figure = Canvas((WIDTH, 0.9 + 2.0 * rows), layout="constrained")
    for place, risk in enumerate(risks, 1):
        axes, periods = add_axes(figure, rows, columns, place), risk.point["periods"]
        fan = [[*row["net_stock"].values()] for row in periods]
        lowest, low, median, high, highest = np.array([[risk.point["net_stock"]] * 5, *fan]).T
        time, style = np.arange(len(median)) - 0.5, {"color": COLOURS[0], "linewidth": 0}
        entries = [
            (axes.plot(time, median, color=COLOURS[0])[0], "median"),
            (axes.fill_between(time, low, high, alpha=0.35, **style), "half of the futures"),
            (axes.fill_between(time, lowest, highest, alpha=0.15, **style), "nine in ten"),
            (axes.axhline(0, color=COLOURS[1], linewidth=1), "empty"),
        ]
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set_title(
            f"{labels[risk.label]}: {risk.chance['estimate']:.0%}", fontsize=9, loc="left"
        )
    figure.supxlabel("period from today; titles have the chance of any shortage", fontsize=10)
    figure.supylabel("net stock", fontsize=10)
    add_legend(figure, entries)
    return figure
