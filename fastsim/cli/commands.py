"""What each command does: read its files, call its Python function, print, and save.

A command is the function of its name here. Each takes the flags that were given, and hands those
that it has no use for to the Python function. Output paths are checked before the work, and results
are printed before they are saved.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import fastsim
from fastsim.base.disk import check_suffix
from fastsim.base.errors import InputError, warn
from fastsim.base.options import DEFAULT_METHOD, DIALECT_KEYS
from fastsim.cli.flags import Flags
from fastsim.cli.history_commands import backtest, fit, replay  # noqa: F401
from fastsim.cli.inputs import read_policy, take_network, take_policy, take_rules
from fastsim.cli.output import PARTLY_FAILED, Output
from fastsim.files.csv_file import write_csv, write_frame, write_rows
from fastsim.files.item_networks import is_study
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.reports import summaries
from fastsim.reports.allocation_summary import COLUMNS
from fastsim.reports.plan_rows import plan_rows, with_depots


def _policy_or_method(flags: Flags, network: Network) -> Policy | str:
    if "policy" in flags:
        return take_policy(flags, network)
    if "rules" in flags:
        raise InputError("--rules goes only with --policy, whose file names the rules to run")
    return flags.pop("method", DEFAULT_METHOD)


def plan(flags: Flags) -> None:
    output, network = _plan_output(flags), take_network(flags)
    simulation, method = flags.pop("simulation", True), flags.pop("method", DEFAULT_METHOD)
    policy = fastsim.plan(network, method, cap_orders=flags.pop("cap_orders", False), **flags)
    _show_plan(output, network, policy, flags | {"simulation": simulation})


def calibrate(flags: Flags) -> None:
    output, network = _plan_output(flags), take_network(flags)
    simulation, given = flags.pop("simulation", True), take_policy(flags, network)
    policy = fastsim.calibrate(network, given, **flags)
    _show_plan(output, network, policy, flags | {"simulation": simulation})


def _plan_output(flags: Flags) -> Output:
    for path in flags.pop("outs", ()):
        flags["table_out" if Path(path).suffix.lower() == ".csv" else "out"] = path
    return Output(flags, out=".json", table_out=".csv")


def _show_plan(output: Output, network: Network, policy: Policy, flags: Flags) -> None:
    from fastsim.runs.simulate import check_plan

    try:
        document = check_plan(network, policy, **flags)
        warn(document["warnings"])
        output.show(document, summaries.plan_summary)
    finally:  # a check that is interrupted must not cost the plan
        output.save("out", lambda path: fastsim.save_policy(policy, path))
    output.save("table_out", lambda path: write_rows(path, lambda: plan_rows(network, document)))


def simulate(flags: Flags) -> None:
    output = Output(flags, out=".csv", replications_out=".csv", report=".html")
    network = take_network(flags)
    choice, keep = _policy_or_method(flags, network), "replications_out" in output.paths
    result = fastsim.simulate(network, choice, keep_replications=keep, **flags)
    output.show(document := result.to_dict(), summaries.result_summary)
    output.save(
        "out", lambda path: write_frame(path, with_depots(document, result.table, result.depots))
    )
    output.save("replications_out", lambda path: write_frame(path, result.replications))
    output.save("report", lambda path: result.report(path, threads=flags.get("threads")))


def allocate(flags: Flags) -> int:
    _find_policy(flags)
    output = Output(flags, out=".csv")
    found = _for_one_or_all(flags, fastsim.allocate, fastsim.allocate_items)
    return _show_items(output, found, COLUMNS)


def outlook(flags: Flags) -> int:
    _find_policy(flags)
    output = Output(flags, out=".csv", report=".html")
    found = _for_one_or_all(flags, fastsim.outlook, fastsim.outlook_items)
    status = _show_items(output, found, ["name", "period"])
    output.save("report", found.report)
    return status


def _find_policy(flags: Flags) -> None:
    folder = Path(flags["network"])
    if is_study(folder):
        flags.setdefault("policy", str(folder / "policies.csv"))
    if "policy" not in flags:
        if not folder.exists():
            raise InputError(f"{folder}: there is no such file or folder")
        raise InputError("--policy is required, unless NETWORK is a study's folder")


def _for_one_or_all(flags: Flags, of_one: Callable[..., Any], of_all: Callable[..., Any]) -> Any:
    if flags.pop("all_items", False) or Path(flags["network"]).is_dir():
        if "network_where" in flags:
            raise InputError("--network-where goes only with one network, and not with all items")
        return of_all(flags.pop("network"), flags.pop("policy"), **flags)
    if "method" in flags:
        raise InputError("--method goes only with all items; one network runs that of --policy")
    dialect = {key: flags[key] for key in DIALECT_KEYS if key in flags}
    network = take_network(flags)
    return of_one(network, take_policy(flags, network), **flags, **dialect)


def _show_items(output: Output, found: Any, columns: Sequence[str]) -> int:
    output.show_result(found)
    if next(found._rows(), None):
        output.save("out", lambda path: write_rows(path, found._rows))
    else:  # last week's list must not pass for today's
        output.save("out", lambda path: write_csv(path, ["item", *columns], [], []))
    return PARTLY_FAILED if getattr(found, "failures", None) else 0


def tradeoff(flags: Flags) -> None:
    from fastsim.runs.columns import plan_object
    from fastsim.runs.tradeoff import plan_and_trace

    output, network = Output(flags, out=".csv"), take_network(flags)
    policy, curves = plan_and_trace(network, _policy_or_method(flags, network), flags)
    points = curves.astype(object).where(curves.notna(), None).to_dict("records")
    document = plan_object(network, policy) | {"points": points, **curves.attrs}
    output.show(document, summaries.tradeoff_summary)
    output.save("out", lambda path: write_frame(path, curves))


def compare(flags: Flags) -> None:
    from fastsim.runs.compare import labelled

    output, network = Output(flags, report=".html"), take_network(flags)
    functions = take_rules(flags)
    choices = labelled(
        (value, value if kind == "method" else read_policy(value, network, functions))
        for kind, value in flags.pop("choices", ())
    )
    comparison = fastsim.compare(network, choices, **flags)
    output.show_result(comparison)
    output.save("report", lambda path: comparison.report(path, threads=flags.get("threads")))


def study(flags: Flags) -> int:
    # A report inside the study's folder cannot be checked before the folder is there.
    report = flags.get("report")
    folder = Path(flags["out"]).resolve()
    if report and Path(report).resolve().parent == folder and not folder.exists():
        check_suffix(report, ".html")
        import_module("fastsim.plots")
        del flags["report"]
    output = Output(flags, report=".html")
    finished = fastsim.study(**flags)
    output.show_result(finished)
    if report:
        finished.report(report)
    return PARTLY_FAILED if finished.to_dict()["failures"] else 0


def reproduce(flags: Flags) -> None:
    output = Output(flags)
    output.show_result(fastsim.reproduce(**flags))
