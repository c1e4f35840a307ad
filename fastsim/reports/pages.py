"""The reports on a simulation, a comparison and a study."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fastsim.base.disk import FilePath
from fastsim.base.lazy import pd
from fastsim.model.network import Network
from fastsim.reports import figures, summaries
from fastsim.reports.canvas import page_style
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.numbers import amount, fixed, setting
from fastsim.reports.outline import Outline
from fastsim.reports.page_parts import (
    MOST_OPEN_ROWS,
    banner,
    folded,
    image,
    inputs,
    tree_image,
    write_page,
)

_MOST_SCENARIOS = 300
_MOST_TREE_ROWS = 40


@dataclass(frozen=True, eq=False)
class Exhibit:
    """What a page shows of one result."""

    network: Network
    result: Json
    table: "pd.DataFrame"
    curves: "pd.DataFrame"
    path: "pd.DataFrame"


@page_style()
def write_result_page(path: FilePath, exhibit: Exhibit) -> None:
    result = exhibit.result
    sections = {
        "Inputs": inputs(exhibit.network),
        "Results": _results(result),
        **_tree_section(result, "Where the stock is"),
        **_service_sections({"simulated": exhibit}),
        **_policy_sections(exhibit, ""),
    }
    write_page(path, "Simulation", _verdict(result), result["warnings"], sections)


@page_style()
def write_comparison_page(
    path: FilePath, comparison: Json, exhibits: Mapping[str, Exhibit]
) -> None:
    sections = {
        "Inputs": inputs(next(iter(exhibits.values())).network),
        "Differences": summaries.comparison_summary(comparison).html(),
        **_service_sections(exhibits),
    }
    for label, exhibit in exhibits.items():
        sections[f"{label}: results"] = _results(exhibit.result)
        sections |= _tree_section(exhibit.result, f"{label}: where the stock is")
        sections |= _policy_sections(exhibit, f"{label}: ")
    verdicts = (_verdict(exhibit.result, f"{label}: ") for label, exhibit in exhibits.items())
    write_page(path, "Comparison", "\n".join(verdicts), comparison["warnings"], sections)


def _missed_first(result: Json) -> list[Json]:
    """Sort the stockpoints by their miss, largest first. Those on target keep their order."""
    return sorted(
        result["stockpoints"],
        key=lambda point: (
            point["fill_rate"]["estimate"] - point["target"] if point["missed"] else 0
        ),
    )


def _verdict(result: Json, prefix: str = "") -> str:
    system, worst = result["system"], _missed_first(result)[0]
    details = (
        f"The network serves {fixed(system['fill_rate']['estimate'])} of its demand from stock, "
        f"with {amount(system['on_hand']['estimate'])} on hand."
    )
    if cost := summaries.cost_line(result):
        details += f" {cost}"
    if worst["missed"]:
        name, reached = worst["name"], fixed(worst["fill_rate"]["estimate"])
        details += f" The largest miss is at {name}: {reached} for a target of {worst['target']:g}."
    return banner(prefix + summaries.verdict(result), details, worst["missed"])


def _results(result: Json) -> str:
    reading = (
        "Predicted and simulated are fill rates. The prediction is the formulas', which leave out "
        "imbalance; the simulated one is what the policy gives."
    )
    told, table = summaries.result_table(result, _missed_first(result))
    explained = Document(reading * ("predicted" in table.headers)).html()
    if not Outline(result).has_depots or len(table.rows) <= _MOST_TREE_ROWS:
        return Document(told, table).html() + explained
    # In a long tree, the missed targets lie scattered.
    missed = [row for row in table.rows[:-1] if row[-1].startswith("MISSED")]
    rows = [[row[0].lstrip(), *row[1:]] for row in (*missed, table.rows[-1])]
    short = Document(told, replace(table, rows=rows)).html()
    return short + folded(table, "results", _MOST_TREE_ROWS) + explained


def _tree_section(result: Json, title: str) -> dict[str, str]:
    drawing = tree_image(result)
    return {title: Document(Outline(result).echelons()).html() + drawing} if drawing else {}


@page_style()
def write_study_page(path: FilePath, study: Json, scenarios: "pd.DataFrame") -> None:
    factors = study["factors"]
    varied = [factor for factor in factors if scenarios[factor].nunique(dropna=False) > 1]
    by = "method" if "method" in varied else None
    done = scenarios[scenarios["status"] == "ok"]
    targets = ["worst_shortfall"] * bool(done["worst_shortfall"].notna().any() or done.empty)
    # A study that was stored without costs has none in that column.
    costs = ["cost"] * bool(((done["cost"] - done["on_hand"]).abs() > 1e-9 * done["cost"]).any())
    sections = {}
    if len(done):
        for factor in [factor for factor in varied if factor != by] or ["method"]:
            images = (
                image(
                    figures.against_factor(scenarios, factor, measure, by), f"{measure} by {factor}"
                )
                for measure in (*targets, "on_hand", *costs, "imbalance")
            )
            sections[f"By {factor.replace('_', ' ')}"] = "\n".join(images)

    worst = done.sort_values("worst_shortfall", ascending=False, kind="stable")[:_MOST_SCENARIOS]
    which = "with the largest shortfall" if targets else "that come first"
    columns = ["scenario", *factors, *targets, "fill_rate", "imbalance", "on_hand", *costs]
    rows = [list(map(_cell, row)) for row in worst[columns].itertuples(index=False)]
    sections["Scenarios"] = Document(
        f"The {len(rows):,} {which}. scenarios.csv has all, with intervals.",
        Grid([column.replace("_", " ") for column in columns], rows, left=()),
    ).html()
    levels = [
        [factor.replace("_", " "), _some(scenarios[factor].unique().tolist())] for factor in factors
    ]
    reading = (
        "A scenario's worst shortfall is the most by which a fill rate lies below its target. "
        "Points are means over the other factors, and bands span them."
    )
    opening = {
        "Inputs": Document(Grid(["factor", "values"], levels, left=(0, 1))).html(),
        "Results": summaries.study_summary(study).html() + Document(reading).html(),
    }
    missing, failed = study["missing_targets"], len(study["failures"])
    verdict = f"Scenarios that miss a target: {missing:,} of {study['finished'] - failed:,}."
    details = f"{failed:,} more failed." if failed else ""
    write_page(
        path, "Study", banner(verdict, details, missing + failed > 0), (), opening | sections
    )


def _some(values: list[Any]) -> str:
    rest = len(values) - MOST_OPEN_ROWS
    return ", ".join(map(setting, values[:MOST_OPEN_ROWS])) + f" and {rest:,} more" * (rest > 0)


def _cell(value: Any) -> str:
    if value != value:
        return "-"
    return f"{value:z.4f}".rstrip("0").rstrip(".") if isinstance(value, float) else setting(value)


def _service_sections(exhibits: Mapping[str, Exhibit]) -> dict[str, str]:
    tables = {label: exhibit.table for label, exhibit in exhibits.items()}
    imbalance = Document("No stockpoint had an imbalance.").html()
    if any((table["imbalance"] > 0).any() for table in tables.values()):
        imbalance = image(figures.dot_plot(tables, "imbalance"), "Imbalance at each stockpoint")
    service = image(figures.dot_plot(tables, "fill_rate"), "Fill rates and targets")
    return {"Service against target": service, "Imbalance": imbalance}


def _policy_sections(exhibit: Exhibit, prefix: str) -> dict[str, str]:
    curves = figures.tradeoff(exhibit.curves, exhibit.table)
    path = figures.sample_path(exhibit.path, exhibit.table, exhibit.network.lost_sales)
    sections = {
        "Fill rate against stock": image(curves, "Trade-off curves"),
        "A sample path": image(path, "Net stock over time"),
        "The policy": summaries.policy_summary(exhibit.result).html(),
    }
    return {(prefix + title.lower() if prefix else title): body for title, body in sections.items()}
