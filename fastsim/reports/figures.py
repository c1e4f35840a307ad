"""Figures, drawn from tables. This needs the extra `plot`."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.base.errors import InputError, shown, suggestion
from fastsim.reports.labels import short_labels

try:
    from matplotlib.figure import Figure
except ImportError:
    raise InputError('plots need matplotlib: in the checkout, pip install ".[plot]"') from None

if TYPE_CHECKING:
    import pandas as pd

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_WIDTH = 9
_MOST_ROWS = 100
_MOST_PANELS = 12
_MOST_PATHS = 4


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Shows in a notebook without pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def tradeoff(curves: "pd.DataFrame", table: "pd.DataFrame | None") -> Figure:
    """`table` is a result's, whose points are marked on the curves."""
    names = list(dict.fromkeys(curves["name"]))
    total, labels = len(names), _plain(names)
    names = names[:_MOST_PANELS] if table is None else _worst(table, _MOST_PANELS)
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure = _Figure((_WIDTH, 0.8 + 2.1 * rows), layout="constrained")
    for place, name in enumerate(names, 1):
        axes, curve = _axes(figure, rows, columns, place), curves[curves["name"] == name]
        stock, low, high = curve["on_hand"], curve["fill_rate_low"], curve["fill_rate_high"]
        band = axes.fill_between(stock, low, high, color=_COLOURS[0], alpha=0.3, linewidth=0)
        line = axes.plot(stock, curve["fill_rate"], color=_COLOURS[0], linewidth=1)[0]
        target = axes.axhline(curve["target"].iloc[0], color="k", linewidth=0.8, linestyle="--")
        entries = [((band, line), "curve, with its interval"), (target, "target")]
        if table is not None:
            row = table[table["name"] == name]
            dot = axes.plot(row["on_hand"], row["fill_rate"], "o", color=_COLOURS[1])[0]
            entries.append((dot, "this policy"))
        axes.set_title(labels[name], fontsize=10 if len(labels[name]) < 32 else 7.5)
    figure.supxlabel(
        "stock on hand" + _selection(len(names), total, table is not None), fontsize=10
    )
    figure.supylabel("fill rate", fontsize=10)
    _legend(figure, entries)
    return figure


def sample_path(path: "pd.DataFrame", table: "pd.DataFrame") -> Figure:
    names, labels = _worst(table, _MOST_PATHS), _plain(table["name"])
    figure = _Figure((_WIDTH, 0.9 + 1.5 * len(names)), layout="constrained")
    for place, name in enumerate(names, 1):
        axes, own = _axes(figure, len(names), 1, place), path[path["name"] == name]
        time, stock = own["period"], own["net_stock"]
        demand = axes.fill_between(time, own["demand"], step="mid", color="0.8", linewidth=0)
        line = axes.step(time, stock, where="mid", color=_COLOURS[0], linewidth=1)[0]
        short = axes.fill_between(time, stock.clip(upper=0), step="mid", color=_COLOURS[1], lw=0)
        axes.set_title(labels[name], fontsize=10, loc="left")
    figure.supxlabel("period" + _selection(len(names), len(table), True), fontsize=10)
    _legend(figure, [(line, "net stock"), (short, "backorders"), (demand, "demand")])
    return figure


def over_time(
    panels: Mapping[str, Mapping[str, Mapping[str, np.ndarray]]], periods: list[str], start: int
) -> Figure:
    """A column for each method, and in it a row for each name. The holdout begins at `start`."""
    names = list(next(iter(panels.values())))
    labels, time = _plain(names), np.arange(len(periods))
    figure = _Figure((_WIDTH, 0.7 + 1.8 * len(names)), layout="constrained")
    for row, name in enumerate(names):
        first = None
        for place, (method, rows) in enumerate(panels.items(), row * len(panels) + 1):
            axes, series = _axes(figure, len(names), len(panels), place, sharey=first), rows[name]
            first, served, demand = first or axes, series["served"], series["demand"]
            held = axes.axvspan(start - 0.5, len(time) - 0.5, color="#F0E442", alpha=0.2, lw=0)
            entries = [
                (axes.fill_between(time, demand, step="mid", color="0.75", lw=0), "demand"),
                (
                    axes.fill_between(time, served, demand, step="mid", color=_COLOURS[1], lw=0),
                    "short",
                ),
                (axes.plot(series["forecast"], color="k", linewidth=0.9)[0], "forecast"),
                (axes.plot(series["level"], color=_COLOURS[0], linewidth=1.2)[0], "level"),
                (held, "held out"),
            ]
            ticks = [0, start, len(time) - 1] if 0.25 < start / len(time) < 0.75 else [0, start]
            axes.set_xticks(ticks, [_plain(periods)[periods[tick]] for tick in ticks], fontsize=8)
            axes.set_title(f"{labels[name]}: {method}", fontsize=9, loc="left")
    _legend(figure, entries)
    return figure


def against_factor(
    table: "pd.DataFrame",
    factor: str,
    measure: str = "fill_rate",
    by: str | None = None,
    panels: str | None = None,
) -> Figure:
    """A column of a study's table against a factor, with a line for each value of `by`.

    Points are means over the rows that share them, and the band spans those rows.
    """
    for column in filter(None, (factor, measure, by, panels)):
        if column not in table:
            raise InputError(f"no column {shown(column)}; {suggestion(column, list(table))}")
    table = table.dropna(subset=[measure])
    numeric = table[factor].dtype.kind in "if"
    ticks = sorted(set(table[factor])) if numeric else list(dict.fromkeys(table[factor]))
    parts = list(table.groupby(panels)) if panels else [(None, table)]
    groups = list(dict.fromkeys(table[by])) if by else [None]
    figure = _Figure((_WIDTH, 3.6), layout="constrained")
    entries, titles = {}, _plain(panel for panel, _ in parts)
    for place, (panel, part) in enumerate(parts, 1):
        axes = _axes(figure, 1, len(parts), place, sharey=next(iter(figure.axes), None))
        for index, group in enumerate(groups):
            rows = part[part[by] == group] if by else part
            spread = rows.groupby(factor, sort=numeric)[measure].agg(["min", "mean", "max"])
            x = spread.index if numeric else [ticks.index(tick) for tick in spread.index]
            colour = _COLOURS[index % len(_COLOURS)]
            if numeric:
                axes.fill_between(x, spread["min"], spread["max"], color=colour, alpha=0.15, lw=0)
            else:
                axes.vlines(x, spread["min"], spread["max"], color=colour, alpha=0.3, linewidth=4)
            style = "o-" if numeric else "o"
            entries[group] = axes.plot(x, spread["mean"], style, color=colour, markersize=4)[0]
        if numeric and len(ticks) <= 8:
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=9)
        elif not numeric:
            shown_ticks = range(0, len(ticks), 1 + len(ticks) // 40)
            plain = _plain(ticks)
            labels = [plain[ticks[i]] for i in shown_ticks]
            axes.set_xticks(shown_ticks, labels, rotation=90 * (len(ticks) > 6))
        axes.set_xlabel(_words(factor))
        axes.set_title(f"{_words(panels)} {titles[panel]}" if panels else "", fontsize=10)
    figure.axes[0].set_ylabel(_words(measure))
    if by:
        _legend(figure, [(line, str(group)) for group, line in entries.items()])
    return figure


def dot_plot(labelled: Mapping[str, "pd.DataFrame"], measure: str) -> Figure:
    """A measure of each stockpoint, from one result's table or from several."""
    tables = {label: table.set_index("name") for label, table in labelled.items()}
    base = next(iter(labelled.values()))
    names, labels = _worst(base, _MOST_ROWS), _plain(base["name"])
    pitch = 0.17 if len(names) > 20 else 0.2 + 0.1 * len(tables)
    figure = _Figure((_WIDTH, 1.2 + pitch * len(names)), layout="constrained")
    axes, rows = _axes(figure, 1, 1, 1), np.arange(len(names))
    entries = []
    for index, (label, table) in enumerate(tables.items()):
        table, colour = table.loc[names], _COLOURS[index % len(_COLOURS)]
        y = rows + 0.5 * (index - (len(tables) - 1) / 2) / len(tables)
        axes.hlines(y, table[f"{measure}_low"], table[f"{measure}_high"], color=colour, linewidth=2)
        dots = axes.plot(table[measure], y, "o", color=colour, markersize=4, zorder=3)[0]
        entries.append((dots, label))
    if len(tables) == 1 and table[f"predicted_{measure}"].notna().any():
        rings = axes.plot(table[f"predicted_{measure}"], rows, "o", color="0.5", fillstyle="none")
        entries.append((rings[0], "predicted"))
    if measure == "fill_rate":
        ticks = axes.plot(table["target"], rows, "k|", markersize=13, markeredgewidth=1.5)
        entries.append((ticks[0], "target"))
    axes.set_yticks(rows, [labels[name] for name in names], fontsize=8 if len(names) > 20 else 10)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(labeltop=len(names) > 20)
    axes.set_xlabel(_words(measure) + _selection(len(names), len(base), True))
    _legend(figure, entries)
    return figure


def _axes(figure: Figure, *position: int, **shared: Any) -> Any:
    axes = figure.add_subplot(*position, **shared)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(useOffset=False)
    return axes


def _legend(figure: Figure, entries: Sequence[tuple[Any, str]]) -> None:
    plain = _plain(text for _, text in entries)
    handles, labels = [e[0] for e in entries], [" " + plain[e[1]] for e in entries]
    figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)


def _worst(table: "pd.DataFrame", most: int) -> list[str]:
    """The names furthest below target: missed ones first, and else in the network's order."""
    order = (table["fill_rate"] - table["target"]).sort_values(kind="stable").index
    chosen = table.loc[sorted(order[:most])]
    return chosen.sort_values("missed", ascending=False, kind="stable")["name"].tolist()


def _selection(count: int, total: int, by_miss: bool) -> str:
    which = "that are lowest against their targets" if by_miss else "that come first"
    return f" (the {count} of {total:,} stockpoints {which})" if count < total else ""


def _plain(texts: Iterable[object]) -> dict[object, str]:
    """For each text, a short label that is not read as mathematics."""
    return {text: label.replace("$", r"\$") for text, label in short_labels(texts).items()}


def _words(column: str) -> str:
    return column.replace("_", " ")
