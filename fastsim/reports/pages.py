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
from fastsim.reports import figures, summaries
from fastsim.reports.document import Document, Grid, Json

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_MOST_SCENARIOS = 300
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
footer { margin-top: 3rem; color: #666; font-size: 13px; }
"""


@dataclass(frozen=True, eq=False)
class Exhibit:
    """What a page shows of one result."""

    result: Json
    table: "pd.DataFrame"
    curves: "pd.DataFrame"
    path: "pd.DataFrame"


def write_result_page(path: FilePath, exhibit: Exhibit) -> None:
    sections = _service_sections({"simulated": exhibit}) | _policy_sections(exhibit, "")
    summary = summaries.result_summary(exhibit.result).html()
    _write(path, "Simulation", summary, exhibit.result["warnings"], sections)


def write_comparison_page(
    path: FilePath, comparison: Json, exhibits: Mapping[str, Exhibit]
) -> None:
    sections = _service_sections(exhibits)
    for label, exhibit in exhibits.items():
        sections[f"{label}: figures"] = summaries.result_summary(exhibit.result).html()
        sections |= _policy_sections(exhibit, f"{label}: ")
    summary = summaries.comparison_summary(comparison).html()
    _write(path, "Comparison", summary, comparison["warnings"], sections)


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
    reading = Document(
        "A scenario's worst shortfall is the most by which a fill rate lies below its target. "
        "Points are means over the other factors, and bands span them."
    )
    _write(path, "Study", summaries.study_summary(study).html() + reading.html(), (), sections)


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
        "The policy": summaries.plan_summary(exhibit.result).html(),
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
    path: FilePath, title: str, summary: str, notes: Sequence[str], sections: dict[str, str]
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
{f"<ul>{items}</ul>" if items else ""}
{summary}
{body}
<footer>Made by fastsim {VERSION}.</footer>
</body>
</html>
""",
    )
