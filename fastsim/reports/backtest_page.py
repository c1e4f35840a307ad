"""The reports on backtests."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastsim.base.disk import FilePath
from fastsim.base.lazy import pd
from fastsim.model.network import Network, per_stockpoint
from fastsim.reports import backtest_summary as summary
from fastsim.reports.canvas import page_style
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.figures import over_time
from fastsim.reports.fit_summary import failed_items, reading_summary
from fastsim.reports.page_parts import banner, image, inputs, tree_image, write_page

_PLOTTED_STOCKPOINTS = 4
_MOST_ROWS = 1000
_READING = (
    "The range of chance is where the fill rate would fall over so few periods if demand went on "
    "as it was fitted. It allows for the error of fitting too. A fill rate below it points to a "
    "wrong model, and not to bad luck."
)


@dataclass(frozen=True, eq=False)
class Played:
    """What a page shows of one backtest."""

    network: Network
    backtest: Json
    paths: Mapping[str, "pd.DataFrame"]  # by method
    labels: list[str]  # of the periods


@page_style()
def write_backtest_page(path: FilePath, played: Played) -> None:
    backtest = played.backtest
    told = Document(reading_summary(backtest["fit"]["reading"]), summary.periods_line(backtest))
    beside = summary.equal_service_table(backtest)
    sections = {
        "Inputs": told.html() + inputs(played.network),
        **({"With and without the profile": Document(beside).html()} if beside else {}),
        "Over time": _plot(played, _PLOTTED_STOCKPOINTS),
    }
    for result in backtest["results"]:
        points = sorted(result["stockpoints"], key=_worst_first)
        table = Document(*summary.method_tables(backtest, result, points), _READING)
        sections[f"{result['label']}: results"] = table.html() + tree_image(result)
    verdicts = (banner(*summary.verdict(backtest, result)) for result in backtest["results"])
    write_page(path, "Backtest", "\n".join(verdicts), backtest["warnings"], sections)


@page_style()
def write_items_page(path: FilePath, overview: Json, worst: Mapping[str, Played]) -> None:
    systems = overview["systems"]
    margin: dict[str, float] = {}
    for row in systems:
        margin[row["item"]] = min(margin.get(row["item"], 1), row["fill_rate"] - row["chance_low"])
    rows = sorted(systems, key=lambda row: min(margin[row["item"]], 0))[:_MOST_ROWS]
    sections = {}
    if systems:
        sections["Inputs"] = Document(reading_summary(overview["reading"])).html()
        cut = f"The table stops at {_MOST_ROWS:,} rows." * (len(systems) > len(rows))
        sections["Items"] = Document(summary.items_table(overview, rows), cut, _READING).html()
    if overview["failures"]:
        sections["Failed items"] = Document(*failed_items(overview["failures"])).html()
    for item, played in worst.items():
        told = Document(summary.periods_line(played.backtest)).html()
        sections[f"Among the lowest fill rates: item {item}"] = told + _plot(played, 1)
    if warned := {row["item"]: row["warnings"] for row in rows if row["warnings"]}:
        table = Grid(["item", "warnings"], [*warned.items()], left=(0, 1))
        sections["Warnings"] = Document(table).html()
    verdicts = "\n".join(banner(*parts) for parts in summary.item_verdicts(overview))
    write_page(path, "Backtest of all items", verdicts, overview["warnings"], sections)


def _worst_first(point: Json) -> tuple[bool, float]:
    achieved = point["fill_rate"]["estimate"]
    shortfall = 0 if None in (achieved, point["target"]) else point["target"] - achieved
    return point["chance"]["verdict"] != "below", -shortfall


def _plot(played: Played, stockpoints: int) -> str:
    network, results = played.network, played.backtest["results"]
    worst = sorted(results[0]["stockpoints"], key=_worst_first)[:stockpoints]
    panels: dict[str, dict[str, dict[str, np.ndarray]]] = {}
    for result in results:
        path, shape = played.paths[result["label"]], (len(played.labels), len(network))
        path = path[path["demand"].notna()]  # depots have none
        fixed = {"forecast": per_stockpoint(network, "mean"), "level": result["policy"]["levels"]}
        series = {
            key: path[key].to_numpy().reshape(shape)
            if key in path
            else np.broadcast_to(fixed[key], shape)
            for key in ("demand", "served", "forecast", "level")
        }
        if "factor" in path:
            series["forecast"] = series["forecast"] * path["factor"].to_numpy().reshape(shape)
        rows = {
            "All stockpoints together": {key: values.sum(axis=1) for key, values in series.items()}
        }
        for point in worst if len(network) > 1 else ():
            k = network.names.index(point["name"])
            rows[point["name"]] = {key: values[:, k] for key, values in series.items()}
        panels[result["label"]] = rows
    figure = over_time(panels, played.labels, played.backtest["fitted"]["periods"])
    reading = (
        "Only the shaded periods count. The level covers a stockpoint's stock and what is on its "
        f"way there. The stockpoints shown did worst under {results[0]['label']}."
    )
    return image(figure, "Demand, forecast, level and shortages") + Document(reading).html()
