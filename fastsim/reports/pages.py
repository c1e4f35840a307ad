"""The reports on a simulation and a comparison."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from fastsim.base.disk import FilePath
from fastsim.base.lazy import pd
from fastsim.model.network import Network
from fastsim.reports import figures, summaries
from fastsim.reports.canvas import page_style
from fastsim.reports.document import Document, Json
from fastsim.reports.numbers import amount, fixed
from fastsim.reports.outline import Outline
from fastsim.reports.page_parts import (
    banner,
    folded,
    image,
    inputs,
    tree_image,
    write_page,
)

_MOST_TREE_ROWS = 40


@dataclass(frozen=True, eq=False)
class Exhibit:
    """What a page shows of one result."""

    network: Network
    result: Json
    table: "pd.DataFrame"
    curves: "pd.DataFrame"
    path: "pd.DataFrame"
    lower_bound: float | None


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
    write_page(path, "Simulation", _verdict(exhibit), result["warnings"], sections)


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
    verdicts = (_verdict(exhibit, f"{label}: ") for label, exhibit in exhibits.items())
    write_page(path, "Comparison", "\n".join(verdicts), comparison["warnings"], sections)


def _missed_first(result: Json) -> list[Json]:
    """Sort the stockpoints by their miss, largest first. Those on target keep their order."""
    return sorted(
        result["stockpoints"],
        key=lambda point: (
            point["fill_rate"]["estimate"] - point["target"] if point["missed"] else 0
        ),
    )


def _verdict(exhibit: Exhibit, prefix: str = "") -> str:
    result = exhibit.result
    system, worst = result["system"], _missed_first(result)[0]
    details = (
        f"The network serves {fixed(system['fill_rate']['estimate'])} of its demand from stock, "
        f"with {amount(system['on_hand']['estimate'])} on hand."
    )
    if cost := summaries.cost_line(result):
        details += f" {cost}"
    if bound := exhibit.lower_bound:
        gap = system["cost"]["estimate"] / bound - 1
        details += f" That is {gap:z.2%} above {amount(bound)}, which no policy can beat."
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
    located = Outline(result).rows(result["stockpoints"])
    if further := summaries.further_table(result, located, result["system"]):
        explained += Document(further).html()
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
