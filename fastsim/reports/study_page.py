"""The report on a study."""

from typing import Any

from fastsim.base import options
from fastsim.base.disk import FilePath
from fastsim.base.lazy import pd
from fastsim.reports import figures, summaries
from fastsim.reports.canvas import page_style
from fastsim.reports.difference_figure import against_baseline, by_factor
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.numbers import amount, fixed, setting
from fastsim.reports.page_parts import MOST_OPEN_ROWS, banner, folded, image, write_page

_MOST_SCENARIOS = 300
_MOST_DIFFERENCES = 60


@page_style()
def write_study_page(
    path: FilePath, study: Json, scenarios: "pd.DataFrame", differences: "pd.DataFrame | None"
) -> None:
    factors = study["factors"]
    varied = [factor for factor in factors if scenarios[factor].nunique(dropna=False) > 1]
    by = "method" if "method" in varied else None
    done = scenarios[scenarios["status"] == "ok"]
    targets = ["worst_shortfall"] * bool(done["worst_shortfall"].notna().any() or done.empty)
    # A study that was stored without costs has none in that column.
    costs = ["cost"] * bool(((done["cost"] - done["on_hand"]).abs() > 1e-9 * done["cost"]).any())
    costs += ["gap_percent"] * bool(done["gap_percent"].notna().any())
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
    verdicts, leading = [banner(verdict, details, missing + failed > 0)], {}
    if differences is not None and len(differences):
        verdicts[:0] = _against_the_baseline(study, differences)
        others = [factor for factor in varied if factor != "method"]
        leading["Differences"] = _differences(study, differences, others)
    write_page(path, "Study", "\n".join(verdicts), (), leading | opening | sections)


def _against_the_baseline(study: Json, differences: "pd.DataFrame") -> list[str]:
    return [
        banner(
            f"{method} costs {fixed(abs(mean := rows['cost_percent'].mean()), 2)}% "
            f"{'less' if mean < 0 else 'more'} than {study['baseline']} on average.",
            f"Of {len(rows):,} networks it is clearly cheaper in {(rows['cost_high'] < 0).sum():,} "
            f"and clearly dearer in {(rows['cost_low'] > 0).sum():,}. Its fill rate differs by "
            f"{fixed(rows['fill_rate'].mean(), 4, '+')} on average.",
            False,
        )
        for method, rows in differences.groupby("method", sort=False)
    ]


def _differences(study: Json, differences: "pd.DataFrame", factors: list[str]) -> str:
    baseline, confidence = study["baseline"], study.get("confidence", options.CONFIDENCE)
    rows = [
        [
            f"{factor.replace('_', ' ')} {value}" if factor else "all",
            method,
            f"{len(part):,}",
            fixed(part["cost_percent"].mean(), 2, "+"),
            " to ".join(fixed(end, 2, "+") for end in part["cost_percent"].agg(["min", "max"])),
            f"{(part['cost_high'] < 0).sum():,}",
            f"{(part['cost_low'] > 0).sum():,}",
            fixed(part["fill_rate"].mean(), 4, "+"),
            amount(part["on_hand"].mean(), "+"),
        ]
        for factor in ["", *factors]
        for value, method, part in by_factor(differences, factor)
    ]
    headers = ["factor", "method", "networks", "mean cost, %", "range", "cheaper", "dearer"]
    table = Grid([*headers, "mean fill rate", "mean stock"], rows, left=(0, 1))
    reading = (
        f"Each method minus {baseline}, on the same demand. Cheaper and dearer count the networks "
        f"whose {100 * confidence:g}% interval lies wholly on that side. differences.csv has each."
    )
    drawings = (
        image(
            against_baseline(differences, factor, baseline, confidence), f"Differences by {factor}"
        )
        for factor in factors or [""]
    )
    return (
        Document(reading).html()
        + folded(table, "differences", _MOST_DIFFERENCES)
        + "".join(drawings)
    )


def _some(values: list[Any]) -> str:
    rest = len(values) - MOST_OPEN_ROWS
    return ", ".join(map(setting, values[:MOST_OPEN_ROWS])) + f" and {rest:,} more" * (rest > 0)


def _cell(value: Any) -> str:
    if value != value:
        return "-"
    return f"{value:z.4f}".rstrip("0").rstrip(".") if isinstance(value, float) else setting(value)
