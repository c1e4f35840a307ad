"""The tree of a result: a row for each location, with bars for its stock and its cost."""

from dataclasses import dataclass
from typing import Any

from fastsim.reports.canvas import COLOURS, WIDTH, Canvas, add_axes, add_legend, plain_labels
from fastsim.reports.document import Json
from fastsim.reports.numbers import amount
from fastsim.reports.outline import in_outline

_MOST_LOCATIONS = 200
_FEW_ROWS = 30
_STEP, _DEEPEST = 0.28, 2.0  # inches from one echelon to the next, and to the last
_LETTER = 0.0085  # inches of a label's letter, for each point of its size
_STYLES = {  # colour and marker
    "depot that holds stock": (COLOURS[2], "s"),
    "stockless depot": ("0.65", "s"),
    "stockpoint": (COLOURS[0], "o"),
    "target missed": (COLOURS[1], "X"),
    "several, added up": (COLOURS[5], "d"),
}


@dataclass
class _Node:
    label: str
    kind: str
    depth: int
    on_hand: float
    cost: float


def tree(result: Json) -> Canvas:
    nodes = _nodes(in_outline(result["stockpoints"], result["depots"]))
    measures = {"on_hand": "stock on hand", "cost": "cost a period"}
    if not result["network"]["costs"]:
        del measures["cost"]
    size, pitch = (10, 0.32) if len(nodes) <= _FEW_ROWS else (7.5, 0.14)
    deepest = max(node.depth for node in nodes)
    step = min(_STEP, _DEEPEST / deepest)
    room = max(step * n.depth + _LETTER * size * len(n.label) for n in nodes) + 0.4
    room = min(room, 0.6 * WIDTH)

    figure = Canvas((WIDTH, 1.1 + pitch * len(nodes)), layout="constrained")
    widths = [room, *[(WIDTH - room) / len(measures)] * len(measures)]
    panels = figure.add_gridspec(1, len(widths), width_ratios=widths)
    branches = figure.add_subplot(panels[0], xlim=(-0.1, room - 0.1))
    add_legend(figure, _draw_branches(branches, nodes, step, size))
    for place, (measure, title) in enumerate(measures.items(), 1):
        axes = add_axes(figure, panels[place], sharey=branches)
        _draw_bars(axes, nodes, [getattr(node, measure) for node in nodes], size)
        axes.set_title(f"{title}: {amount(result['system'][measure]['estimate'])}", fontsize=10)
    return figure


def _nodes(rows: list[Json]) -> list[_Node]:
    """Return the nodes to draw: the costliest branches, with the rest summed by depot."""
    branch = [row["cost"]["estimate"] for row in rows]
    above = _suppliers([row["depth"] for row in rows])
    for j in range(len(rows) - 1, 0, -1):
        branch[above[j]] += max(branch[j], 0)
    # A depot costs no less than a branch of it, and comes first, so what is kept hangs together.
    kept = set(sorted(range(len(rows)), key=lambda j: -branch[j])[:_MOST_LOCATIONS])
    labels = plain_labels(rows[j]["name"] for j in kept)
    folded: dict[int, list[Json]] = {j: [] for j in kept}
    shown_as = [*range(len(rows))]
    for j, row in enumerate(rows):
        if j not in kept:
            shown_as[j] = shown_as[above[j]]
            folded[shown_as[j]].append(row)

    def node(label: str, kind: str, depth: int, members: list[Json]) -> _Node:
        sums = (sum(row[m]["estimate"] for row in members) for m in ("on_hand", "cost"))
        return _Node(label, kind, depth, *sums)

    nodes = []
    for j in sorted(kept):
        row, rest = rows[j], folded[j]
        nodes.append(node(labels[row["name"]], _kind(row), row["depth"], [row]))
        if rest:
            label = f"{len(rest):,} other location{'s' * (len(rest) > 1)}"
            nodes.append(node(label, "several, added up", row["depth"] + 1, rest))
    return nodes


def _suppliers(depths: list[int]) -> list[int]:
    """For each row of an outline, the row that it hangs from."""
    latest: dict[int, int] = {}
    above = []
    for j, depth in enumerate(depths):
        above.append(latest.get(depth - 1, j))
        latest[depth] = j
    return above


def _kind(row: Json) -> str:
    if row["is_depot"]:
        return "depot that holds stock" if row["holds_stock"] else "stockless depot"
    return "target missed" if row["missed"] else "stockpoint"


def _draw_branches(
    axes: Any, nodes: list[_Node], step: float, size: float
) -> list[tuple[Any, str]]:
    """Draw the tree's lines, markers and labels, and return the entries of the legend."""
    x, above = [step * node.depth for node in nodes], _suppliers([node.depth for node in nodes])
    last = {supplier: j for j, supplier in enumerate(above)}
    axes.hlines(range(len(x)), [x[supplier] for supplier in above], x, color="0.5", lw=0.8)
    axes.vlines([x[j] for j in last], [*last], [*last.values()], color="0.5", lw=0.8)
    entries = []
    for kind, (colour, marker) in _STYLES.items():
        if rows := [j for j, node in enumerate(nodes) if node.kind == kind]:
            marks = axes.plot([x[j] for j in rows], rows, marker, color=colour, ms=0.75 * size)
            entries.append((marks[0], kind))
    for j, node in enumerate(nodes):
        axes.text(x[j] + 0.012 * size, j, node.label, va="center", fontsize=size, clip_on=True)
    axes.set_ylim(len(nodes) - 0.5, -0.5)
    axes.set_axis_off()
    return entries


def _draw_bars(axes: Any, nodes: list[_Node], values: list[float], size: float) -> None:
    rows, most = range(len(nodes)), max(values) or 1
    axes.barh(rows[::2], 2 * most, height=1, color="0.96", zorder=0)  # leads the eye along a row
    axes.barh(rows, values, height=0.7, color=[_STYLES[node.kind][0] for node in nodes])
    for j, value in enumerate(values):
        axes.text(value + 0.015 * most, j, amount(value), va="center", fontsize=size, clip_on=True)
    axes.set_xlim(0, 1.25 * most)
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(left=False, labelleft=False, bottom=False, labelbottom=False)
