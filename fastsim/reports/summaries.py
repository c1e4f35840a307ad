"""What each command shows a person, made from what it prints as JSON."""

from itertools import groupby

from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.numbers import amount, decimals, fixed, interval

_MOST_FAILURES = 20


def _interval_header(run: Json) -> str:
    return f"{100 * run['confidence']:g}% {'joint ' * run['simultaneous']}interval"


def _policy_line(policy: Json) -> str:
    return f"Policy: {policy['method'] or 'as given'}, order up to {amount(policy['order_up_to'])}"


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
            amount(level),
            fixed(fraction),
            fixed(point["predicted"]["fill_rate"]),
            fixed(point["predicted"]["imbalance"], 3),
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
            fixed(row["fill_rate"]["estimate"]),
            interval(row["fill_rate"]),
            fixed(row["imbalance"]["estimate"], 3),
            amount(row["on_hand"]["estimate"]),
            amount(row["backorders"]["estimate"]),
        ]

    points = result["stockpoints"]
    rows = [
        [
            point["name"],
            f"{point['target']:g}",
            fixed(point["predicted"]["fill_rate"]),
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
            fixed(result["system"]["fill_rate"]["estimate"]),
            amount(result["system"]["on_hand"]["estimate"]),
            amount(result["system"]["backorders"]["estimate"]),
            str(sum(point["missed"] for point in result["stockpoints"])),
        ]
        for result in comparison["results"]
    ]
    blocks: list[str | Grid] = [
        _run_line(comparison["run"]),
        Grid(["policy", "fill rate", "on hand", "backorders", "targets missed"], overview),
    ]
    header = _interval_header(comparison["run"])
    for difference in comparison["differences"]:
        rows = [
            [
                row["name"],
                fixed(row["fill_rate"]["estimate"], sign="+"),
                interval(row["fill_rate"]),
                amount(row["on_hand"]["estimate"], sign="+"),
                interval(row["on_hand"], decimals(row["on_hand"]["estimate"])),
            ]
            for row in (*difference["stockpoints"], {"name": "(system)", **difference["system"]})
        ]
        blocks.append(f"{difference['label']} minus {difference['baseline']}, on the same demand:")
        blocks.append(Grid(["stockpoint", "fill rate", header, "on hand", header], rows))
    return Document(*blocks)


def tradeoff_summary(curves: Json) -> Document:
    rows = [
        [
            point["name"],
            amount(point["level"]),
            amount(point["on_hand"]),
            fixed(point["fill_rate"]),
            interval({"low": point["fill_rate_low"], "high": point["fill_rate_high"]}),
        ]
        for point in curves["points"]
    ]
    headers = ["stockpoint", "level", "on hand", "fill rate", _interval_header(curves["run"])]
    return Document(_run_line(curves["run"]), Grid(headers, rows))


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
                fixed(cell["printed"], 2 if "imbalance" in cell["quantity"] else 3),
                fixed(cell["ours"]),
                interval(cell),
                fixed(cell["allowed"]),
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
