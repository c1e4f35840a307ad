"""What `fit` shows a person."""

import math

from fastsim.base.errors import listed
from fastsim.base.wording import quoted
from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.network_summary import terms
from fastsim.reports.numbers import amount, fixed

MOST_ITEMS = 50

_NO_HEADER = {"": "the column without a header", "none": "none, so the rows are counted"}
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
        reading_summary(fit["reading"]),
        f"{history['periods']:,} periods (step: {history['step']}), from {history['first']} to "
        f"{history['last']}; gaps count as {history['missing']}\n"
        f"Distribution: {history['distribution']}{resampling(history)}; mean correlation between "
        f"stockpoints: {fixed(history['correlation'], 2)}",
        profile_line(history),
        Grid(["stockpoint", "mean", "sd", "cv", "known periods", "gaps", "autocorrelation"], rows),
        _supply(fit["network"]),
    )


def profile_line(history: Json) -> str:
    if not (profile := history.get("profile")):
        return ""
    parts = ["your forecasts"] * profile["forecasts"]
    parts += [f"a season of {profile['season']}"] * bool(profile["season"])
    for name, effect in profile["effects"].items():
        cause = name.removeprefix("log ")
        told = (
            f"elasticity {effect:.2f}" if cause != name else f"times {math.exp(effect):.3g} a unit"
        )
        parts.append(f"{cause} ({told})")
    until = f"ends with {profile['until']}" if profile["until"] else "repeats"
    return f"Profile: {', '.join(parts)}. It {until}. Mean and sd are those for a factor of 1."


def _supply(network: Json) -> str:
    """Describe the depots and the terms of supply. The paper's network needs no description."""
    sentences = [
        "The central depot holds stock." * network["depot_holds_stock"],
        f"The depots below the central one: {listed(network['depots'])}." * bool(network["depots"]),
        terms(network),
    ]
    return " ".join(filter(None, sentences))


def resampling(history: Json) -> str:
    if history["block_length"] == 1:
        return ""
    return f", in runs of {history['block_length']:,} periods" + " that bounce" * history["bounce"]


def reading_summary(reading: Json) -> str:
    lines = [f"Read as {_LAYOUTS[reading['layout']]}"]
    for role, header in reading["columns"].items():
        column = _NO_HEADER.get(header, f"column {header!r}")
        chosen = f", of which {reading['item']!r}" if role == "item" and reading["item"] else ""
        lines.append(f"  {role}: {column}{chosen}")
    lines.append(f"  step: {reading['step']}" + (", added up" if reading["per"] else ""))
    lines += [f"  left out: {entry['what']} ({entry['why']})" for entry in reading["left_out"]]
    return "\n".join(lines)


def fitted_items_summary(fitted: Json) -> Document:
    done = [row for row in fitted["items"] if row["status"] == "ok"]
    rows = [
        [
            row["item"],
            str(row["stockpoints"]),
            amount(row["total_mean"]),
            str(row["block_length"]),
            "yes" if row["moves"] else "no",
        ]
        for row in done[:MOST_ITEMS]
    ]
    headers = ["item", "stockpoints", "total demand a period", "run length", "demand moves"]
    return Document(
        reading_summary(fitted["reading"]) if fitted["reading"] else "",
        Grid(headers, rows, left=(0, 4)) if rows else "",
        f"The table stops at {MOST_ITEMS} items." * (len(done) > MOST_ITEMS),
        *failed_items([row for row in fitted["items"] if row["status"] == "failed"]),
        f"{len(done):,} of {len(fitted['items']):,} items were fitted into {fitted['folder']}, "
        "where items.csv lists each with its warnings.",
        f"To plan them all: fastsim study {quoted(fitted['study'])} --out plans" * bool(done),
    )


def failed_items(failures: list[Json]) -> list[str | Grid]:
    rows = [[failure["item"], failure["reason"]] for failure in failures[:MOST_ITEMS]]
    rest = len(failures) - len(rows)
    return [
        Grid(["failed item", "reason"], rows, left=(0, 1)) if rows else "",
        f"{rest:,} more items failed." * (rest > 0),
    ]
