"""Self-contained HTML reports. They hold no script, and load nothing."""

import base64
import io
import warnings
from html import escape
from typing import TYPE_CHECKING, Any

from fastsim import plots
from fastsim.errors import FastsimWarning
from fastsim.files.disk import FilePath, check_suffix, write_text
from fastsim.reports.document import Document, Grid
from fastsim.reports.summaries import plan_summary
from fastsim.simulation.compare import Comparison
from fastsim.simulation.result import Result
from fastsim.simulation.tradeoff import tradeoff
from fastsim.version import VERSION

if TYPE_CHECKING:
    from fastsim.studies.saved import Study

FORMAT_VERSION = 1

_CURVE_UNITS = 50_000_000  # stockpoint-periods spent on the trade-off curves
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


def write_result_page(result: Result, path: FilePath, threads: int | None) -> None:
    sections = {
        "Service against target": _image(plots.service(result), "Fill rates and targets"),
        "Imbalance": _image(plots.imbalance(result), "Imbalance at each stockpoint"),
        **_policy_sections(result, threads, ""),
    }
    _write(path, "Simulation", result._repr_html_(), result.warnings, sections)


def write_comparison_page(comparison: Comparison, path: FilePath, threads: int | None) -> None:
    sections = {
        "Service against target": _image(plots.service(comparison), "Fill rates and targets"),
        "Imbalance": _image(plots.imbalance(comparison), "Imbalance at each stockpoint"),
    }
    for label, result in comparison.results.items():
        sections[f"{label}: figures"] = result._repr_html_()
        sections |= _policy_sections(result, threads, f"{label}: ")
    _write(path, "Comparison", comparison._repr_html_(), comparison.warnings, sections)


def write_study_page(study: "Study", path: FilePath) -> None:
    scenarios, factors = study.scenarios, study.to_dict()["factors"]
    varied = [factor for factor in factors if scenarios[factor].nunique() > 1]
    by = "method" if "method" in varied else None
    sections = {}
    if (scenarios["status"] == "ok").any():
        for factor in [factor for factor in varied if factor != by] or ["method"]:
            figures = (
                _image(
                    plots.against_factor(scenarios, factor, measure, by), f"{measure} by {factor}"
                )
                for measure in ("worst_shortfall", "on_hand", "imbalance")
            )
            sections[f"By {factor.replace('_', ' ')}"] = "\n".join(figures)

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
    _write(path, "Study", study._repr_html_() + reading.html(), (), sections)


def _cell(value: Any) -> str:
    return f"{value:z.4f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)


def _policy_sections(result: Result, threads: int | None, prefix: str) -> dict[str, str]:
    network, run = result.network, result.run
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastsimWarning)  # the result has them already
        curves = tradeoff(
            network,
            result.policy,
            points=16,
            replications=min(max(_CURVE_UNITS // (10_000 * len(network)), 32), 256),
            seed=run["seed"],
            confidence=run["confidence"],
            threads=threads,
        )
    sections = {
        "Fill rate against stock": _image(plots.tradeoff(curves, result), "Trade-off curves"),
        "A sample path": _image(plots.sample_path(result), "Net stock over time"),
        "The policy": plan_summary(result.to_dict()).html(),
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
    path: FilePath, title: str, summary: str, notes: tuple[str, ...], sections: dict[str, str]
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
