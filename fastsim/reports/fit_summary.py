"""What `fit` shows a person."""

from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.numbers import amount, fixed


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
        f"{history['periods']:,} periods (step: {history['step']}), from {history['first']} to "
        f"{history['last']}; gaps count as {history['missing']}\n"
        f"Distribution: {history['distribution']}; mean correlation between stockpoints: "
        f"{fixed(history['correlation'], 2)}",
        Grid(["stockpoint", "mean", "sd", "cv", "periods", "gaps", "autocorrelation"], rows),
    )
