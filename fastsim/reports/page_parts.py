"""What all pages are made of. A page is self-contained: it holds no script, and loads nothing."""

import base64
import io
from collections.abc import Sequence
from html import escape
from typing import Any

from fastsim.base.disk import FilePath, check_suffix, write_text
from fastsim.base.version import VERSION
from fastsim.model.network import Network
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.network_summary import network_summary
from fastsim.reports.outline import Outline
from fastsim.reports.tree_figure import tree

FORMAT_VERSION = 1

MOST_OPEN_ROWS = 12
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 76rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; font-size: 1.2rem; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 0.5rem; border-bottom: 1px solid #e4e4e4; }
th { border-bottom-color: #555; }
td[style*=right] { white-space: nowrap; }
tr.marked { background: #fdeee6; }
img { max-width: 100%; margin-top: 0.6rem; }
ul { background: #fff6e5; border-left: 4px solid #e69f00; padding: 0.6rem 1rem 0.6rem 2rem; }
.verdict { background: #e8f6f1; border-left: 4px solid #009e73; padding: 0.6rem 1rem; }
.verdict.bad { background: #fdeee6; border-color: #d55e00; }
footer { margin-top: 3rem; color: #666; font-size: 13px; }
"""


def banner(verdict: str, details: str, bad: bool) -> str:
    return (
        f'<p class="verdict{" bad" * bad}"><strong>{escape(verdict)}</strong> {escape(details)}</p>'
    )


def inputs(network: Network) -> str:
    overview, rows = network_summary(network)
    return Document(overview).html() + folded(rows, "inputs", MOST_OPEN_ROWS)


def folded(table: Grid, what: str, most_rows: int) -> str:
    """Return a table as HTML. A long one opens on a click, so that it does not bury the rest."""
    html = Document(table).html()
    if len(table.rows) <= most_rows:
        return html
    return f"<details><summary>Each {table.headers[0]}'s {what}</summary>{html}</details>"


def tree_image(result: Json) -> str:
    """Return the image of the tree, or "" for the paper's network, whose table says it all."""
    outline = Outline(result)
    if not (outline.has_depots or outline.costs):
        return ""
    return image(tree(result), "The tree, with the stock and the cost at each location")


def image(figure: Any, description: str) -> str:
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="{source}">'


def write_page(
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
