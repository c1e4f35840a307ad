"""What each command shows a person, made from what it prints as JSON."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby
from typing import Any

from fastsim.reports.document import Document, Grid, Json
from fastsim.reports.network_summary import rules_line, terms
from fastsim.reports.numbers import amount, decimals, fixed, interval, setting, target
from fastsim.reports.outline import (
    MARKS,
    STOCK_AND_COST,
    Columns,
    Outline,
    estimated,
    location_grid,
)

_MOST_FAILURES = 20


def _interval_header(run: Json) -> str:
    return f"{100 * run['confidence']:g}% {'joint ' * run['simultaneous']}interval"


def policy_line(result: Json) -> str:
    policy, network = result["policy"], result["network"]
    level = Outline(result).level
    line = f"Policy: {policy['method'] or 'as given'}, order up to {level(policy['order_up_to'])}"
    if "reorder_point" in policy:
        line += f" from {level(policy['reorder_point'])} or below"
    if "smoothing" in policy:
        line += f" at mean demand; levels follow forecasts with smoothing {policy['smoothing']:g}"
    if "order_cap" in policy:
        line += f"; orders are capped at {level(policy['order_cap'])}"
    return "\n".join(filter(None, [line, rules_line(policy), terms(network)]))


def _run_line(run: Json) -> str:
    paths = "One path" if run["replications"] == 1 else f"{run['replications']:,} replications"
    return (
        f"{paths} of {run['periods']:,} periods after a warm-up of {run['warmup']:,}, "
        f"seed {run['seed']}{', with control variates' * run['control_variates']}"
        f"{', in float32' * (run['arithmetic'] == 'float32')}"
    )


def verdict(result: Json) -> str:
    points = [point for point in result["stockpoints"] if point["target"] is not None]
    if not points:
        return "No stockpoint has a target."
    missed = sum(point["missed"] for point in points)
    below = any((point["fill_rate"]["estimate"] or 0) < point["target"] for point in points)
    if below and not missed and result["run"]["replications"] == 1:
        return "No target is marked as missed, but one path cannot tell a miss from chance."
    return f"Targets missed: {missed} of {len(points)}."


def cost_line(result: Json) -> str:
    if not result["network"]["costs"]:
        return ""
    cost = result["system"]["cost"]
    within = f", with the {_interval_header(result['run'])} {_amounts(cost)}"
    return f"A period costs {amount(cost['estimate'])}{within * (cost['low'] is not None)}."


def _amounts(estimate: Json) -> str:
    return interval(estimate, decimals(estimate["estimate"]))


def _ending(result: Json) -> list[str | Grid]:
    lines = filter(None, [cost_line(result), verdict(result)])
    return [Outline(result).echelons(), "\n".join(lines)]


def _marked(points: list[Json]) -> list[Json]:
    return [
        p | {"marks": " ".join(["MISSED"] * p["missed"] + ["few shortages"] * p["few_shortages"])}
        for p in points
    ]


def _policy_columns(plan: Json, outline: Outline) -> Columns:
    """Return the policy's columns. Small fractions keep enough digits to be typed back."""
    digits = 3 + len(str(len(plan["stockpoints"])))
    return {
        "target": ("target", target),
        "level": ("level", outline.level),
        "reserve": ("reserve", outline.level),
        "fraction": ("fraction", lambda fraction: fixed(fraction, digits)),
    }


def _prediction(measure: str, digits: int) -> tuple[str, Callable[[Json], str]]:
    return "predicted", lambda predicted: fixed(predicted[measure], digits)


def policy_summary(plan: Json) -> Document:
    outline = Outline(plan)
    rows = outline.rows(plan["stockpoints"])
    return Document(policy_line(plan), outline.grid(_policy_columns(plan, outline), rows))


def plan_summary(plan: Json) -> Document:
    if "system" not in plan:
        return _prediction_summary(plan)
    outline = Outline(plan)
    columns: Columns = {
        **_policy_columns(plan, outline),
        "fill rate": ("fill_rate", estimated(4)),
        _interval_header(plan["run"]): ("fill_rate", interval),
        **STOCK_AND_COST,
        MARKS: ("marks", str),
    }
    return Document(
        f"{policy_line(plan)}\nSimulated afresh: {_run_line(plan['run'])}",
        outline.grid(columns, outline.rows(_marked(plan["stockpoints"])), plan["system"]),
        *_ending(plan),
    )


def _prediction_summary(plan: Json) -> Document:
    outline = Outline(plan)
    predictions = {
        f"predicted {measure.replace('_', ' ')}": _prediction(measure, digits)
        for measure, digits in (("fill_rate", 4), ("imbalance", 3))
        if outline.predicts(measure)
    }
    if not predictions:
        return policy_summary(plan)
    columns: Columns = {**_policy_columns(plan, outline), **predictions}
    return Document(
        policy_line(plan),
        outline.grid(columns, outline.rows(plan["stockpoints"])),
        "The formulas leave out imbalance, and know only the mean and sd of demand. "
        "A simulation shows what the policy really gives.",
    )


def result_summary(result: Json) -> Document:
    further = further_table(result, Outline(result).rows(result["stockpoints"]), result["system"])
    return Document(*result_table(result, result["stockpoints"]), further, *_ending(result))


def further_table(result: Json, rows: list[Json], system: Json, sign: str = "") -> Grid | str:
    """The measures that were asked for beside the usual ones, or "" if none was."""
    columns: dict[str, Any] = {}
    for measure in result["run"].get("measures", ()):
        name = measure.replace("_", " ")
        columns[name] = measure, estimated(4, sign)
        columns[f"{_interval_header(result['run'])} of {name}"] = measure, interval
    return Outline(result).grid(columns, rows, system) if columns else ""


def result_table(result: Json, points: list[Json]) -> tuple[str, Grid]:
    """Return a description of the run, and a table of the figures of `points` in their order."""
    outline = Outline(result)
    # On the paper's network, fixed and following levels print the same columns.
    beside = outline.predicts("fill_rate") or (outline.is_plain and "smoothing" in result["policy"])
    columns: Columns = {
        **outline.depot_columns(),
        "target": ("target", target),
        **({"predicted": _prediction("fill_rate", 4)} if beside else {}),
        "simulated" if beside else "fill rate": ("fill_rate", estimated(4)),
        _interval_header(result["run"]): ("fill_rate", interval),
        "imbalance": ("imbalance", estimated(3)),
        "on hand": ("on_hand", estimated()),
        "backorders": ("backorders", estimated()),
        "cost": ("cost", estimated()),
        MARKS: ("marks", str),
    }
    return (
        f"{policy_line(result)}\n{_run_line(result['run'])}",
        outline.grid(columns, outline.rows(_marked(points)), result["system"]),
    )


def comparison_summary(comparison: Json) -> Document:
    results = {result["label"]: result for result in comparison["results"]}
    blocks: list[str | Grid] = [_run_line(comparison["run"]), _overview(comparison["results"])]
    header = _interval_header(comparison["run"])
    for difference in comparison["differences"]:
        label, baseline = difference["label"], difference["baseline"]
        outline = Outline(results[label])
        columns: Columns = {
            "fill rate gained": ("fill_rate", estimated(4, "+")),
            f"{header} of gain": ("fill_rate", interval),
            "stock added": ("on_hand", estimated(sign="+")),
            f"{header} of stock": ("on_hand", _amounts),
            "cost added": ("cost", estimated(sign="+")),
            f"{header} of cost": ("cost", _amounts),
        }
        rows = outline.rows(difference["stockpoints"], difference["depots"])
        blocks.append(f"{label} minus {baseline}, on the same demand:")
        blocks.append(outline.grid(columns, rows, difference["system"]))
        blocks.append(further_table(results[label], rows, difference["system"], "+"))
    for label, result in results.items():
        if (outline := Outline(result)).has_depots:
            depots = outline.grid({**outline.depot_columns(), **STOCK_AND_COST}, outline.rows([]))
            blocks += [f"The depots under {label}:", depots]
    return Document(*blocks)


def _overview(results: list[Json]) -> Grid:
    outline = Outline(results[0])
    rows = [
        result["system"]
        | {
            "name": result["label"],
            "at_depots": sum(depot["on_hand"]["estimate"] for depot in result["depots"]),
            "target": sum(point["missed"] for point in result["stockpoints"]),
        }
        for result in results
    ]
    columns: Columns = {
        "fill rate": ("fill_rate", estimated(4)),
        "on hand": ("on_hand", estimated()),
        **({"of it at depots": ("at_depots", amount)} if outline.has_depots else {}),
        "backorders": ("backorders", estimated()),
        "cost": ("cost", estimated()),
        "targets missed": ("target", str),
    }
    return location_grid("policy", outline.applying(columns), rows)


def tradeoff_summary(curves: Json) -> Document:
    outline, of_point = Outline(curves), defaultdict(list)
    for point in curves["points"]:
        band = {"low": point["fill_rate_low"], "high": point["fill_rate_high"]}
        of_point[point["name"]].append(point | {"band": band})
    rows = [
        row | point
        for row in outline.rows(curves["stockpoints"])
        for point in ([{}] if row.get("is_depot") else of_point[row["name"]])
    ]
    columns: Columns = {
        "level": ("level", outline.level),
        "reserve": ("reserve", outline.level),
        "on hand": ("on_hand", amount),
        "cost": ("cost", amount),
        "fill rate": ("fill_rate", fixed),
        _interval_header(curves["run"]): ("band", interval),
    }
    return Document(
        _run_line(curves["run"]),
        outline.grid(columns, rows),
        "The depots' levels are the policy's. They rise with a stockpoint's, and reserves stay."
        * outline.has_depots,
        "Sales are lost, so all stockpoints' levels were raised together: each one's first row "
        "goes with the others' first, and so on." * curves["together"],
    )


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
            "stockpoint, depots.csv the same for depots, scenarios.csv one for each scenario, and "
            "policies.csv the policies."
        )
        where += f" differences.csv has each method minus {study.get('baseline')}." * (
            "baseline" in study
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
