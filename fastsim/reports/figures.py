"""Figures, drawn from tables. This needs the extra `plot`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, shown, suggestion
from fastsim.base.lazy import pd
from fastsim.reports.canvas import COLOURS, WIDTH, Canvas, add_axes, add_legend, plain_labels
from fastsim.reports.numbers import setting

_MOST_ROWS = 100
_MOST_PANELS = 12
_MOST_PATHS = 4
_MOST_DEPOT_PATHS = 2


def tradeoff(curves: "pd.DataFrame", table: "pd.DataFrame | None") -> Canvas:
    """Plot fill rate against stock, marking the point of each stockpoint in a result's `table`."""
    names = list(dict.fromkeys(curves["name"]))
    total, labels = len(names), plain_labels(names)
    if table is not None:
        table = table[table["name"].isin(names)]
    if not names or (table is not None and table.empty):
        raise InputError("there is no curve to draw" + " for this result" * bool(names))
    names = names[:_MOST_PANELS] if table is None else _worst(table, _MOST_PANELS)
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure = Canvas((WIDTH, 0.8 + 2.1 * rows), layout="constrained")
    entries: dict[str, Any] = {}
    for place, name in enumerate(names, 1):
        axes, curve = add_axes(figure, rows, columns, place), curves[curves["name"] == name]
        stock, low, high = curve["on_hand"], curve["fill_rate_low"], curve["fill_rate_high"]
        band = axes.fill_between(stock, low, high, color=COLOURS[0], alpha=0.3, linewidth=0)
        line = axes.plot(stock, curve["fill_rate"], color=COLOURS[0], linewidth=1)[0]
        entries["curve, with its interval"] = (band, line)
        if not math.isnan(target := curve["target"].iloc[0]):
            entries["target"] = axes.axhline(target, color="k", linewidth=0.8, linestyle="--")
        if table is not None:
            row = table[table["name"] == name]
            dot = axes.plot(row["on_hand"], row["fill_rate"], "o", color=COLOURS[1])[0]
            entries["this policy"] = dot
        axes.set_title(labels[name], fontsize=10 if len(labels[name]) < 32 else 7.5)
    together = ", with all levels raised together" * curves.attrs.get("together", False)
    figure.supxlabel(f"stock on hand{together}{_selection(len(names), total, table)}", fontsize=10)
    figure.supylabel("fill rate", fontsize=10)
    add_legend(figure, [(handle, text) for text, handle in entries.items()])
    return figure


def sample_path(path: "pd.DataFrame", table: "pd.DataFrame", lost_sales: bool) -> Canvas:
    """Plot stock over time at the worst stockpoints, and below them at the fullest depots."""
    depots, path = path[path["demand"].isna()], path[path["demand"].notna()]
    held = depots.groupby("name", sort=False)["net_stock"].mean()
    fullest = held[held > 0].nlargest(_MOST_DEPOT_PATHS).index.tolist()
    names, labels = _worst(table, _MOST_PATHS), plain_labels([*table["name"], *fullest])
    rows = len(names) + len(fullest)
    figure = Canvas((WIDTH, 0.9 + 1.5 * rows), layout="constrained")
    for place, name in enumerate(names, 1):
        axes, own = add_axes(figure, rows, 1, place), path[path["name"] == name]
        time, stock = own["period"], own["net_stock"]
        demand = axes.fill_between(time, own["demand"], step="mid", color="0.8", linewidth=0)
        line = axes.step(time, stock, where="mid", color=COLOURS[0], linewidth=1)[0]
        unmet = own["served"] - own["demand"] if lost_sales else stock.clip(upper=0)
        short = axes.fill_between(time, unmet, step="mid", color=COLOURS[1], lw=0)
        axes.set_title(labels[name], fontsize=10, loc="left")
    words = ("stock", "lost sales") if lost_sales else ("net stock", "backorders")
    entries = [(line, words[0]), (short, words[1]), (demand, "demand")]
    for place, name in enumerate(fullest, len(names) + 1):
        axes, own = add_axes(figure, rows, 1, place), depots[depots["name"] == name]
        line = axes.step(own["period"], own["net_stock"], where="mid", color=COLOURS[2], lw=1)[0]
        axes.set_title(labels[name], fontsize=10, loc="left")
        entries[3:] = [(line, "stock at a depot")]
    figure.supxlabel("period" + _selection(len(names), len(table), table), fontsize=10)
    add_legend(figure, entries)
    return figure


def over_time(
    panels: Mapping[str, Mapping[str, Mapping[str, np.ndarray]]], periods: list[str], start: int
) -> Canvas:
    """Plot a backtest: a column for each method, a row for each name, held out from `start`."""
    names = list(next(iter(panels.values())))
    labels, dates, time = plain_labels(names), plain_labels(periods), np.arange(len(periods))
    figure = Canvas((WIDTH, 0.7 + 1.8 * len(names)), layout="constrained")
    for row, name in enumerate(names):
        first = None
        for place, (method, rows) in enumerate(panels.items(), row * len(panels) + 1):
            axes = add_axes(figure, len(names), len(panels), place, sharey=first)
            series = rows[name]
            first, served, demand = first or axes, series["served"], series["demand"]
            held = axes.axvspan(start - 0.5, len(time) - 0.5, color="#F0E442", alpha=0.2, lw=0)
            entries = [
                (axes.fill_between(time, demand, step="mid", color="0.75", lw=0), "demand"),
                (
                    axes.fill_between(time, served, demand, step="mid", color=COLOURS[1], lw=0),
                    "short",
                ),
                (axes.plot(series["forecast"], color="k", linewidth=0.9)[0], "forecast"),
                (axes.plot(series["level"], color=COLOURS[0], linewidth=1.2)[0], "level"),
                (held, "held out"),
            ]
            ticks = [0, start, len(time) - 1] if 0.25 < start / len(time) < 0.75 else [0, start]
            axes.set_xticks(ticks, [dates[periods[tick]] for tick in ticks], fontsize=8)
            axes.set_title(f"{labels[name]}: {method}", fontsize=9, loc="left")
    add_legend(figure, entries)
    return figure


def against_factor(
    table: "pd.DataFrame",
    factor: str,
    measure: str = "fill_rate",
    by: str | None = None,
    panels: str | None = None,
) -> Canvas:
    """A column of a study's table against a factor, with a line for each value of `by`.

    Points are means over the rows that share them, and the band spans those rows.
    """
    for column in filter(None, (factor, measure, by, panels)):
        if column not in table:
            raise InputError(f"no column {shown(column)}; {suggestion(column, list(table))}")
    table = table.dropna(subset=[measure])
    if table.empty:  # as when every scenario failed
        panels = None
    elif isinstance(table[measure].iloc[0], str):
        raise InputError(f"measure must be a column of numbers, and {shown(measure)} holds text")
    for column in filter(None, (factor, by, panels)):
        if table[column].isna().any() or table[column].dtype == bool:  # as in pack = ["none", 6]
            table = table.assign(**{column: [*map(setting, table[column].tolist())]})
    numeric = table[factor].dtype.kind in "if"
    ticks = sorted(set(table[factor])) if numeric else list(dict.fromkeys(table[factor]))
    parts = list(table.groupby(panels)) if panels else [(None, table)]
    groups = list(dict.fromkeys(table[by])) if by else [None]
    figure = Canvas((WIDTH, 3.6), layout="constrained")
    entries, titles = {}, plain_labels(panel for panel, _ in parts)
    for place, (panel, part) in enumerate(parts, 1):
        axes = add_axes(figure, 1, len(parts), place, sharey=next(iter(figure.axes), None))
        for index, group in enumerate(groups):
            rows = part[part[by] == group] if by else part
            spread = rows.groupby(factor, sort=numeric)[measure].agg(["min", "mean", "max"])
            x = spread.index if numeric else [ticks.index(tick) for tick in spread.index]
            colour = COLOURS[index % len(COLOURS)]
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
            plain = plain_labels(ticks)
            labels = [plain[ticks[i]] for i in shown_ticks]
            axes.set_xticks(shown_ticks, labels, rotation=90 * (len(ticks) > 6))
        axes.set_xlabel(_words(factor))
        axes.set_title(f"{_words(panels)} {titles[panel]}" if panels else "", fontsize=10)
    figure.axes[0].set_ylabel(_words(measure))
    if by:
        add_legend(figure, [(line, str(group)) for group, line in entries.items()])
    return figure


def dot_plot(labelled: Mapping[str, "pd.DataFrame"], measure: str) -> Canvas:
    """Plot a measure for each stockpoint, from one result's table or from several."""
    tables = {label: table.set_index("name") for label, table in labelled.items()}
    base = next(iter(labelled.values()))
    names, labels = _worst(base, _MOST_ROWS), plain_labels(base["name"])
    pitch = 0.17 if len(names) > 20 else 0.2 + 0.1 * len(tables)
    figure = Canvas((WIDTH, 1.2 + pitch * len(names)), layout="constrained")
    axes, rows = add_axes(figure, 1, 1, 1), np.arange(len(names))
    entries = []
    for index, (label, table) in enumerate(tables.items()):
        table, colour = table.loc[names], COLOURS[index % len(COLOURS)]
        y = rows + 0.5 * (index - (len(tables) - 1) / 2) / len(tables)
        axes.hlines(y, table[f"{measure}_low"], table[f"{measure}_high"], color=colour, linewidth=2)
        dots = axes.plot(table[measure], y, "o", color=colour, markersize=4, zorder=3)[0]
        entries.append((dots, label))
    if len(tables) == 1 and table[f"predicted_{measure}"].notna().any():
        rings = axes.plot(table[f"predicted_{measure}"], rows, "o", color="0.5", fillstyle="none")
        entries.append((rings[0], "predicted"))
    if measure == "fill_rate" and table["target"].notna().any():
        ticks = axes.plot(table["target"], rows, "k|", markersize=13, markeredgewidth=1.5)
        entries.append((ticks[0], "target"))
    axes.set_yticks(rows, [labels[name] for name in names], fontsize=8 if len(names) > 20 else 10)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(labeltop=len(names) > 20)
    axes.set_xlabel(_words(measure) + _selection(len(names), len(base), base))
    add_legend(figure, entries)
    return figure


def _worst(table: "pd.DataFrame", most: int) -> list[str]:
    """The names furthest below target: missed ones first, and else in the network's order.

    Those without a target are taken last, by their fill rate.
    """
    margin = table["fill_rate"] - table["target"]
    order = margin.fillna(1 + table["fill_rate"]).sort_values(kind="stable").index
    chosen = table.loc[sorted(order[:most])]
    return chosen.sort_values("missed", ascending=False, kind="stable")["name"].tolist()


def _selection(count: int, total: int, table: "pd.DataFrame | None") -> str:
    which = "that come first"
    if table is not None:
        targets = table["target"].notna().any()
        which = "that are lowest " + ("against their targets" if targets else "in fill rate")
    return f" (the {count} of {total:,} stockpoints {which})" if count < total else ""


def _words(column: str) -> str:
    return column.replace("_", " ")
