"""Self-contained HTML reports. They hold no script, and load nothing."""

import base64
import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from fastsim.base.disk import FilePath, check_suffix, write_text
from fastsim.base.version import VERSION
from fastsim.model.network import Network
from fastsim.reports import figures, summaries
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.network_summary import network_summary
from fastsim.reports.numbers import amount, fixed, setting

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_MOST_SCENARIOS = 300
_MOST_OPEN_ROWS = 12
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; font-size: 1.2rem; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.65rem; border-bottom: 1px solid #e4e4e4; }
th { border-bottom-color: #555; }
td[style*=right] { white-space: nowrap; }
img { max-width: 100%; }
ul { background: #fff6e5; border-left: 4px solid #e69f00; padding: 0.6rem 1rem 0.6rem 2rem; }
.verdict { background: #e8f6f1; border-left: 4px solid #009e73; padding: 0.6rem 1rem; }
.verdict.bad { background: #fdeee6; border-color: #d55e00; }
footer { margin-top: 3rem; color: #666; font-size: 13px; }
"""


@dataclass(frozen=True, eq=False)
class Exhibit:
    """What a page shows of one result."""

    network: Network
    result: Json
    table: "pd.DataFrame"
    curves: "pd.DataFrame"
    path: "pd.DataFrame"


def write_result_page(path: FilePath, exhibit: Exhibit) -> None:
    result = exhibit.result
    sections = {
        "Inputs": _inputs(exhibit.network),
        "Results": _results(result),
        **_service_sections({"simulated": exhibit}),
        **_policy_sections(exhibit, ""),
    }
    _write(path, "Simulation", _verdict(result), result["warnings"], sections)


def write_comparison_page(
    path: FilePath, comparison: Json, exhibits: Mapping[str, Exhibit]
) -> None:
    sections = {
        "Inputs": _inputs(next(iter(exhibits.values())).network),
        "Differences": summaries.comparison_summary(comparison).html(),
        **_service_sections(exhibits),
    }
    for label, exhibit in exhibits.items():
        sections[f"{label}: results"] = _results(exhibit.result)
        sections |= _policy_sections(exhibit, f"{label}: ")
    verdicts = (_verdict(exhibit.result, f"{label}: ") for label, exhibit in exhibits.items())
    _write(path, "Comparison", "\n".join(verdicts), comparison["warnings"], sections)


def _missed_first(result: Json) -> list[Json]:
    """The largest miss leads, and those on target keep their order."""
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
    if worst["missed"]:
        name, reached = worst["name"], fixed(worst["fill_rate"]["estimate"])
        details += f" The largest miss is at {name}: {reached} for a target of {worst['target']:g}."
    return _banner(prefix + summaries.verdict(result), details, worst["missed"])


def _banner(verdict: str, details: str, bad: bool) -> str:
    return (
        f'<p class="verdict{" bad" * bad}"><strong>{escape(verdict)}</strong> {escape(details)}</p>'
    )


def _inputs(network: Network) -> str:
    overview, stockpoints = network_summary(network)
    table = Document(stockpoints).html()
    if len(network) > _MOST_OPEN_ROWS:
        table = f"<details><summary>Each stockpoint's inputs</summary>{table}</details>"
    return Document(overview).html() + table


def _results(result: Json) -> str:
    reading = (
        "Predicted and simulated are fill rates. The prediction is the formulas', which leave out "
        "imbalance; the simulated one is what the policy gives."
    )
    return Document(*summaries.result_table(result, _missed_first(result)), reading).html()


def write_study_page(path: FilePath, study: Json, scenarios: "pd.DataFrame") -> None:
    factors = study["factors"]
    varied = [factor for factor in factors if scenarios[factor].nunique() > 1]
    by = "method" if "method" in varied else None
    sections = {}
    if (scenarios["status"] == "ok").any():
        for factor in [factor for factor in varied if factor != by] or ["method"]:
            images = (
                _image(
                    figures.against_factor(scenarios, factor, measure, by), f"{measure} by {factor}"
                )
                for measure in ("worst_shortfall", "on_hand", "imbalance")
            )
            sections[f"By {factor.replace('_', ' ')}"] = "\n".join(images)

    worst = scenarios.sort_values("worst_shortfall", ascending=False, kind="stable")
    worst = worst.dropna(subset=["worst_shortfall"]).head(_MOST_SCENARIOS)
    columns = ["scenario", *factors, "worst_shortfall", "fill_rate", "imbalance", "on_hand"]
    rows = [list(map(_cell, row)) for row in worst[columns].itertuples(index=False)]
    sections["Scenarios"] = Document(
        f"The {len(rows):,} with the largest shortfall. scenarios.csv has all, with intervals.",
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
    _write(path, "Study", _banner(verdict, details, missing + failed > 0), (), opening | sections)


def _some(values: list[Any]) -> str:
    rest = len(values) - _MOST_OPEN_ROWS
    return ", ".join(map(setting, values[:_MOST_OPEN_ROWS])) + f" and {rest:,} more" * (rest > 0)


def _cell(value: Any) -> str:
    return f"{value:z.4f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)


def _service_sections(exhibits: Mapping[str, Exhibit]) -> dict[str, str]:
    tables = {label: exhibit.table for label, exhibit in exhibits.items()}
    service, imbalance = (figures.dot_plot(tables, m) for m in ("fill_rate", "imbalance"))
    return {
        "Service against target": _image(service, "Fill rates and targets"),
        "Imbalance": _image(imbalance, "Imbalance at each stockpoint"),
    }


def _policy_sections(exhibit: Exhibit, prefix: str) -> dict[str, str]:
    curves = figures.tradeoff(exhibit.curves, exhibit.table)
    path = figures.sample_path(exhibit.path, exhibit.table)
    sections = {
        "Fill rate against stock": _image(curves, "Trade-off curves"),
        "A sample path": _image(path, "Net stock over time"),
        "The policy": summaries.policy_summary(exhibit.result).html(),
    }
    return {(prefix + title.lower() if prefix else title): body for title, body in sections.items()}


def _image(figure: Any, description: str) -> str:
    from matplotlib import rc_context

    drawing = io.BytesIO()
    # Text stays text, so the browser finds a font for names in any script.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "fastsim"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="{source}">'


def _write(
    path: FilePath, title: str, verdict: str, notes: Sequence[str], sections: dict[str, str]
) -> None:
    check_suffix(path, ".html")
    items = "".join(f"<li>{escape(note[0].upper() + note[1:])}.</li>" for note in notes)
    body = "\n".join(f"<h2>{escape(name)}</h2>\n{content}" for name, content in sections.items())
    write_text(
        path,
        f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="format_version" content="{FORMAT_VERSION}">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title} - fastsim</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
{verdict}
{f"<ul>{items}</ul>" if items else ""}
{body}
<footer>Made by fastsim {VERSION}.</footer>
</body>
</html>
""",
    )
