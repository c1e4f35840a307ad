"""What each command does: read its files, call its Python function, print, and save.

Each takes the flags that were given, and hands those that it has no use for to that function.
Output paths are checked before the work, and results are printed before they are saved.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import fastsim
from fastsim.base.disk import check_suffix
from fastsim.base.errors import warn
from fastsim.base.options import DEFAULT_METHOD
from fastsim.cli.allocate_command import allocate
from fastsim.cli.flags import Flags
from fastsim.cli.history_commands import backtest, fit, replay
from fastsim.cli.inputs import read_policy, take_network
from fastsim.cli.output import PARTLY_FAILED, Output
from fastsim.files.csv_file import write_frame, write_rows
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.reports import summaries
from fastsim.reports.plan_rows import plan_rows, with_depots


def _policy_or_method(flags: Flags, network: Network) -> Policy | str:
    if "policy" in flags:
        return read_policy(flags.pop("policy"), network)
    return flags.pop("method", DEFAULT_METHOD)


def plan(flags: Flags) -> None:
    output, network = _plan_output(flags), take_network(flags)
    simulation, method = flags.pop("simulation", True), flags.pop("method", DEFAULT_METHOD)
    policy = fastsim.plan(network, method, **flags)
    _show_plan(output, network, policy, flags | {"simulation": simulation})


def calibrate(flags: Flags) -> None:
    output, network = _plan_output(flags), take_network(flags)
    simulation, given = flags.pop("simulation", True), read_policy(flags.pop("policy"), network)
    policy = fastsim.calibrate(network, given, **flags)
    _show_plan(output, network, policy, flags | {"simulation": simulation})


def _plan_output(flags: Flags) -> Output:
    for path in flags.pop("outs", ()):
        flags["table_out" if Path(path).suffix.lower() == ".csv" else "out"] = path
    return Output(flags, out=".json", table_out=".csv")


def _show_plan(output: Output, network: Network, policy: Policy, flags: Flags) -> None:
    from fastsim.runs.plan_check import check_plan

    try:
        document = check_plan(network, policy, **flags)
        warn(document["warnings"])
        output.show(document, summaries.plan_summary)
    finally:  # a check that is interrupted must not cost the plan
        output.save("out", lambda path: fastsim.save_policy(policy, path))
    output.save("table_out", lambda path: write_rows(path, lambda: plan_rows(network, document)))


def simulate(flags: Flags) -> None:
    output, network = (
        Output(flags, out=".csv", replications_out=".csv", report=".html"),
        take_network(flags),
    )
    choice, keep = _policy_or_method(flags, network), "replications_out" in output.paths
    result = fastsim.simulate(network, choice, keep_replications=keep, **flags)
    output.show(document := result.to_dict(), summaries.result_summary)
    output.save(
        "out", lambda path: write_frame(path, with_depots(document, result.table, result.depots))
    )
    output.save("replications_out", lambda path: write_frame(path, result.replications))
    output.save("report", lambda path: result.report(path, threads=flags.get("threads")))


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
    choices = labelled(
        (value, value if kind == "method" else read_policy(value, network))
        for kind, value in flags.pop("choices", ())
    )
    comparison = fastsim.compare(network, choices, **flags)
    output.show(comparison.to_dict(), summaries.comparison_summary)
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
    overview = finished.to_dict()
    output.show(overview, summaries.study_summary)
    if report:
        finished.report(report)
    return PARTLY_FAILED if overview["failures"] else 0


def reproduce(flags: Flags) -> None:
    output = Output(flags)
    output.show(fastsim.reproduce(**flags).to_dict(), summaries.reproduction_summary)


COMMANDS: dict[str, Callable[[Flags], int | None]] = {
    command.__name__: command
    for command in (
        plan,
        calibrate,
        simulate,
        replay,
        allocate,
        tradeoff,
        compare,
        fit,
        backtest,
        study,
        reproduce,
    )
}
