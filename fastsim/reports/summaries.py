"""What each command shows a person, made from what it prints as JSON."""

import math
from itertools import groupby
from typing import Any

from fastsim.reports.document import Document, Grid

Json = dict[str, Any]

_MOST_FAILURES = 20


def _fixed(value: float | None, digits: int = 4, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}z.{digits}f}"


def _amount(value: float | None, sign: str = "") -> str:
    return _fixed(value, _decimals(value), sign)


def _decimals(value: float | None) -> int:
    """For about four significant digits, without an exponent."""
    if not value or abs(value) < 5e-7:
        return 0
    return min(max(3 - math.floor(math.log10(abs(value))), 0), 6)


def _interval(estimate: Json, digits: int = 4) -> str:
    """Rounded outwards, so that it never looks narrower than it is."""
    low, high, scale = estimate["low"], estimate["high"], 10**digits
    if low is None or high is None:
        return "-"
    if low < high:
        low, high = math.floor(low * scale) / scale, math.ceil(high * scale) / scale
    return f"[{_fixed(low, digits)}, {_fixed(high, digits)}]"


def _interval_header(run: Json) -> str:
    return f"{100 * run['confidence']:g}% {'joint ' * run['simultaneous']}interval"


def _policy_line(policy: Json) -> str:
    return f"Policy: {policy['method'] or 'as given'}, order up to {_amount(policy['order_up_to'])}"


def _run_line(run: Json) -> str:
    paths = "One path" if run["replications"] == 1 else f"{run['replications']:,} replications"
    return (
        f"{paths} of {run['periods']:,} periods after a warm-up of {run['warmup']:,}, "
        f"seed {run['seed']}{', with control variates' * run['control_variates']}"
    )


def plan_summary(plan: Json) -> Document:
    policy = plan["policy"]
    rows = [
        [
            point["name"],
            f"{point['target']:g}",
            _amount(level),
            _fixed(fraction),
            _fixed(point["predicted"]["fill_rate"]),
            _fixed(point["predicted"]["imbalance"], 3),
        ]
        for point, level, fraction in zip(
            plan["stockpoints"], policy["levels"], policy["fractions"], strict=True
        )
    ]
    headers = ["stockpoint", "target", "level", "fraction", "predicted", "imbalance"]
    remark = "The predicted fill rate leaves out imbalance. "
    remark += (
        "These levels allow for it, so a simulation shows them on target."
        if policy["method"] == "calibrated"
        else "A simulation shows what the policy really gives."
    )
    return Document(_policy_line(policy), Grid(headers, rows), remark)


def result_summary(result: Json) -> Document:
    def measures(row: Json) -> list[str]:
        return [
            _fixed(row["fill_rate"]["estimate"]),
            _interval(row["fill_rate"]),
            _fixed(row["imbalance"]["estimate"], 3),
            _amount(row["on_hand"]["estimate"]),
            _amount(row["backorders"]["estimate"]),
        ]

    points = result["stockpoints"]
    rows = [
        [
            point["name"],
            f"{point['target']:g}",
            _fixed(point["predicted"]["fill_rate"]),
            *measures(point),
            " ".join(["MISSED"] * point["missed"] + ["few shortages"] * point["few_shortages"]),
        ]
        for point in points
    ]
    rows.append(["(system)", "", "", *measures(result["system"]), ""])
    headers = ["stockpoint", "target", "predicted", "simulated", _interval_header(result["run"])]
    missed = sum(point["missed"] for point in points)
    return Document(
        f"{_policy_line(result['policy'])}\n{_run_line(result['run'])}",
        Grid([*headers, "imbalance", "on hand", "backorders", ""], rows, left=(0, 8)),
        f"Targets missed: {missed} of {len(points)}.",
    )


def comparison_summary(comparison: Json) -> Document:
    overview = [
        [
            result["label"],
            _fixed(result["system"]["fill_rate"]["estimate"]),
            _amount(result["system"]["on_hand"]["estimate"]),
            _amount(result["system"]["backorders"]["estimate"]),
            str(sum(point["missed"] for point in result["stockpoints"])),
        ]
        for result in comparison["results"]
    ]
    blocks: list[str | Grid] = [
        _run_line(comparison["run"]),
        Grid(["policy", "fill rate", "on hand", "backorders", "targets missed"], overview),
    ]
    interval = _interval_header(comparison["run"])
    for difference in comparison["differences"]:
        rows = [
            [
                row["name"],
                _fixed(row["fill_rate"]["estimate"], sign="+"),
                _interval(row["fill_rate"]),
                _amount(row["on_hand"]["estimate"], sign="+"),
                _interval(row["on_hand"], _decimals(row["on_hand"]["estimate"])),
            ]
            for row in (*difference["stockpoints"], {"name": "(system)", **difference["system"]})
        ]
        blocks.append(f"{difference['label']} minus {difference['baseline']}, on the same demand:")
        blocks.append(Grid(["stockpoint", "fill rate", interval, "on hand", interval], rows))
    return Document(*blocks)


def tradeoff_summary(curves: Json) -> Document:
    rows = [
        [
            point["name"],
            _amount(point["level"]),
            _amount(point["on_hand"]),
            _fixed(point["fill_rate"]),
            _interval({"low": point["fill_rate_low"], "high": point["fill_rate_high"]}),
        ]
        for point in curves["points"]
    ]
    headers = ["stockpoint", "level", "on hand", "fill rate", _interval_header(curves["run"])]
    return Document(_run_line(curves["run"]), Grid(headers, rows))


def fit_summary(fit: Json) -> Document:
    history = fit["history"]
    rows = [
        [
            point["name"],
            _amount(point["mean"]),
            _amount(point["sd"]),
            _fixed(point["cv"], 2),
            str(point["periods"]),
            str(point["gaps"]),
            _fixed(point["autocorrelation"], 2),
        ]
        for point in fit["stockpoints"]
    ]
    return Document(
        f"{history['periods']:,} periods (step: {history['step']}), from {history['first']} to "
        f"{history['last']}; gaps count as {history['missing']}\n"
        f"Distribution: {history['distribution']}; mean correlation between stockpoints: "
        f"{_fixed(history['correlation'], 2)}",
        Grid(["stockpoint", "mean", "sd", "cv", "periods", "gaps", "autocorrelation"], rows),
    )


def study_summary(study: Json) -> Document:
    failures = study["failures"]
    rows = [[str(failure["scenario"]), failure["reason"]] for failure in failures[:_MOST_FAILURES]]
    return Document(
        f"{study['finished']:,} of {study['scenarios']:,} scenarios finished, "
        f"seed {study['seed']}: {len(failures):,} failed, {study['missing_targets']:,} miss a "
        f"target and {study['with_warnings']:,} have warnings",
        Grid(["scenario", "why it failed"], rows, left=(1,)) if rows else "",
        f"The other {len(failures) - len(rows):,} are in scenarios.csv."
        * (len(failures) > len(rows)),
    )


def reproduction_summary(reproduction: Json) -> Document:
    cells = reproduction["cells"]
    blocks: list[str | Grid] = []
    headers = ["case", "k", "quantity", "printed", "ours", "95% interval", "allowed", ""]
    for table, group in groupby(cells, lambda cell: cell["table"]):
        rows = [
            [
                cell["case"],
                str(cell["stockpoint"]),
                cell["quantity"],
                _fixed(cell["printed"], 2 if "imbalance" in cell["quantity"] else 3),
                _fixed(cell["ours"]),
                _interval(cell),
                _fixed(cell["allowed"]),
                "DISAGREES" if cell["agrees"] is False else "",
            ]
            for cell in group
        ]
        blocks += [f"Table {table}", Grid(headers, rows, left=(0, 2, 7))]
    judged = [cell for cell in cells if cell["agrees"] is not None]
    apart = [cell["case"] for cell in judged if not cell["agrees"]]
    counts = ", ".join(f"{case} ({apart.count(case)})" for case in dict.fromkeys(apart))
    return Document(
        *blocks,
        f"{reproduction['run']['replications']:,} replications of "
        f"{reproduction['run']['periods']:,} periods, seed {reproduction['run']['seed']}.\n"
        "A simulated figure is allowed three standard deviations of one run, plus its rounding.\n"
        f"{len(judged) - len(apart)} of {len(judged)} printed figures agree. "
        f"Disagreements: {counts or 'none'}.",
    )
