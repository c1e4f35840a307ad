"""What `fit` shows a person."""

from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.numbers import amount, fixed

_LAYOUTS = {
    "long": "a long table, with one quantity in each row",
    "wide": "a wide table, with a column for each location",
    "across": "a table that runs across, with a column for each period",
}


def fit_summary(fit: Json) -> Document:
    history = fit["history"]
    rows = [
        [
            point["name"],
            amount(point["mean"]),
            amount(point["sd"]),
            fixed(point["cv"], 2),
            str(point["periods"]),
            str(point["gaps"]),
            fixed(point["autocorrelation"], 2),
        ]
        for point in fit["stockpoints"]
    ]
    return Document(
        _reading(fit["reading"]),
        f"{history['periods']:,} periods (step: {history['step']}), from {history['first']} to "
        f"{history['last']}; gaps count as {history['missing']}\n"
        f"Distribution: {history['distribution']}; mean correlation between stockpoints: "
        f"{fixed(history['correlation'], 2)}",
        Grid(["stockpoint", "mean", "sd", "cv", "periods", "gaps", "autocorrelation"], rows),
    )


def _reading(reading: Json) -> str:
    lines = [f"Read as {_LAYOUTS[reading['layout']]}"]
    for role, header in reading["columns"].items():
        column = f"column {header!r}" if header else "the column without a header"
        chosen = f", of which {reading['item']!r}" if role == "item" and reading["item"] else ""
        lines.append(f"  {role}: {column}{chosen}")
    lines.append(f"  step: {reading['step']}" + (", added up" if reading["per"] else ""))
    lines += [f"  left out: {entry['what']} ({entry['why']})" for entry in reading["left_out"]]
    return "\n".join(lines)
