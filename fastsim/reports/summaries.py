"""What each command shows a person, made from what it prints as JSON."""

from itertools import groupby

from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.numbers import amount, decimals, fixed, interval, setting

_MOST_FAILURES = 20
_POLICY_HEADERS = ["stockpoint", "target", "level", "fraction"]


def _interval_header(run: Json) -> str:
    return f"{100 * run['confidence']:g}% {'joint ' * run['simultaneous']}interval"


def policy_line(policy: Json) -> str:
    line = f"Policy: {policy['method'] or 'as given'}, order up to {amount(policy['order_up_to'])}"
    if "smoothing" in policy:
        line += f" at mean demand; levels follow forecasts with smoothing {policy['smoothing']:g}"
    return line


def _run_line(run: Json) -> str:
    paths = "One path" if run["replications"] == 1 else f"{run['replications']:,} replications"
    return (
        f"{paths} of {run['periods']:,} periods after a warm-up of {run['warmup']:,}, "
        f"seed {run['seed']}{', with control variates' * run['control_variates']}"
    )


def verdict(result: Json) -> str:
    points = result["stockpoints"]
    missed = sum(point["missed"] for point in points)
    below = any((point["fill_rate"]["estimate"] or 0) < point["target"] for point in points)
    if below and not missed and result["run"]["replications"] == 1:
        return "No target is marked as missed, but one path cannot tell a miss from chance."
    return f"Targets missed: {missed} of {len(points)}."


def _marks(point: Json) -> str:
    return " ".join(["MISSED"] * point["missed"] + ["few shortages"] * point["few_shortages"])


def _policy_rows(plan: Json) -> list[list[str]]:
    """Small fractions keep enough digits to be typed back."""
    points, policy = plan["stockpoints"], plan["policy"]
    digits = 3 + len(str(len(points)))
    return [
        [point["name"], f"{point['target']:g}", amount(level), fixed(fraction, digits)]
        for point, level, fraction in zip(
            points, policy["levels"], policy["fractions"], strict=True
        )
    ]


def policy_summary(plan: Json) -> Document:
    return Document(policy_line(plan["policy"]), Grid(_POLICY_HEADERS, _policy_rows(plan)))


def plan_summary(plan: Json) -> Document:
    if "system" not in plan:
        return (policy_summary if "smoothing" in plan["policy"] else _prediction_summary)(plan)

    def service(row: Json) -> list[str]:
        fill_rate = row["fill_rate"]
        return [
            fixed(fill_rate["estimate"]),
            interval(fill_rate),
            amount(row["on_hand"]["estimate"]),
        ]

    rows = [
        [*row, *service(point), _marks(point)]
        for row, point in zip(_policy_rows(plan), plan["stockpoints"], strict=True)
    ]
    rows.append(["(system)", "", "", "", *service(plan["system"]), ""])
    headers = [*_POLICY_HEADERS, "fill rate", _interval_header(plan["run"]), "on hand", ""]
    return Document(
        f"{policy_line(plan['policy'])}\nSimulated afresh: {_run_line(plan['run'])}",
        Grid(headers, rows, left=(0, 7)),
        verdict(plan),
    )


def _prediction_summary(plan: Json) -> Document:
    rows = [
        [*row, fixed(point["predicted"]["fill_rate"]), fixed(point["predicted"]["imbalance"], 3)]
        for row, point in zip(_policy_rows(plan), plan["stockpoints"], strict=True)
    ]
    return Document(
        policy_line(plan["policy"]),
        Grid([*_POLICY_HEADERS, "predicted fill rate", "predicted imbalance"], rows),
        "The formulas leave out imbalance, and know only the mean and sd of demand. "
        "A simulation shows what the policy really gives.",
    )


def result_summary(result: Json) -> Document:
    return Document(*result_table(result, result["stockpoints"]), verdict(result))


def result_table(result: Json, points: list[Json]) -> tuple[str, Grid]:
    """How the run was made, and the figures of `points` in their order."""

    def measures(row: Json) -> list[str]:
        return [
            fixed(row["fill_rate"]["estimate"]),
            interval(row["fill_rate"]),
            fixed(row["imbalance"]["estimate"], 3),
            amount(row["on_hand"]["estimate"]),
            amount(row["backorders"]["estimate"]),
        ]

    rows = [
        [
            point["name"],
            f"{point['target']:g}",
            fixed(point["predicted"]["fill_rate"]),
            *measures(point),
            _marks(point),
        ]
        for point in points
    ]
    rows.append(["(system)", "", "", *measures(result["system"]), ""])
    headers = ["stockpoint", "target", "predicted", "simulated", _interval_header(result["run"])]
    return (
        f"{policy_line(result['policy'])}\n{_run_line(result['run'])}",
        Grid([*headers, "imbalance", "on hand", "backorders", ""], rows, left=(0, 8)),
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
    headers = [
        "stockpoint",
        "fill rate gained",
        f"{header} of gain",
        "stock added",
        f"{header} of stock",
    ]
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
        blocks.append(Grid(headers, rows))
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
    failures, factors = study["failures"], study["factors"]
    rows = [
        [str(failure["scenario"]), *(setting(failure[f]) for f in factors), failure["reason"]]
        for failure in failures[:_MOST_FAILURES]
    ]
    headers = ["failed scenario", *(factor.replace("_", " ") for factor in factors), "reason"]
    if study["finished"] < study["scenarios"]:
        where = f"Run the study again into {study['folder']} to finish it and write its tables."
    else:
        where = (
            f"The results are in {study['folder']}: results.csv has a row for each scenario and "
            "stockpoint, scenarios.csv one for each scenario, and policies.csv the policies."
        )
    return Document(
        f"{study['finished']:,} of {study['scenarios']:,} scenarios finished, "
        f"seed {study['seed']}: {len(failures):,} failed, {study['missing_targets']:,} miss a "
        f"target and {study['with_warnings']:,} have warnings\n{where}",
        f"Its scenarios were run by different versions of fastsim: {', '.join(study['versions'])}."
        * (len(study["versions"]) > 1),
        Grid(headers, rows, left=range(1, len(headers))) if rows else "",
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
