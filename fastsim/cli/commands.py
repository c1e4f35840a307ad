"""What each command does: read its files, call its Python function, print, and save.

Each takes the flags that were given, and hands those that it has no use for to that function.
Output paths are checked before the work, and results are printed before they are saved.
"""

import json
import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import fastsim
from fastsim.base.disk import check_suffix, check_writable
from fastsim.base.errors import InputError, located, warn
from fastsim.base.options import DEFAULT_METHOD
from fastsim.cli.flags import DIALECT_KEYS, NETWORK_KEYS
from fastsim.files.csv_file import write_frame
from fastsim.model.network import Network
from fastsim.model.policy import Policy, match
from fastsim.reports import summaries
from fastsim.reports.document import Document

Flags = dict[str, Any]

SCENARIOS_FAILED = 3


class _Output:
    """The flags that say where results go."""

    def __init__(self, flags: Flags, **suffixes: str) -> None:
        self._as_json = flags.pop("json", False)
        self.paths = {key: flags.pop(key) for key in suffixes if key in flags}
        inputs = [flags.get(key) for key in ("network", "policy", "demand", "history", "file")]
        inputs += [value for kind, value in flags.get("choices", ()) if kind == "policy"]
        for key, path in self.paths.items():
            check_writable(path, *inputs)
            check_suffix(path, suffixes[key])
        if len({Path(path).resolve() for path in self.paths.values()}) < len(self.paths):
            raise InputError("two outputs have the same name")
        if "report" in self.paths:
            import_module("fastsim.plots")  # fails now if matplotlib is missing

    def show(self, document: Flags, summarise: Callable[[Flags], Document]) -> None:
        if self._as_json:
            text = json.dumps(document, indent=2, allow_nan=False)
        else:
            text = summarise(document).text()
        try:
            print(text, flush=True)
        except BrokenPipeError:  # as with `| head`; the files are still wanted
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def save(self, flag: str, write: Callable[[str], None]) -> None:
        if flag in self.paths:
            write(self.paths[flag])


def _network(flags: Flags) -> Network:
    given = {key: flags.pop(key) for key in (*NETWORK_KEYS, *DIALECT_KEYS) if key in flags}
    return fastsim.load_network(flags.pop("network"), **given)


def _policy(path: str, network: Network) -> Policy:
    policy = fastsim.load_policy(path)
    with located(path):
        return match(policy, network)


def _policy_or_method(flags: Flags, network: Network) -> Policy | str:
    if "policy" in flags:
        return _policy(flags.pop("policy"), network)
    return flags.pop("method", DEFAULT_METHOD)


def plan(flags: Flags) -> None:
    output, network = _Output(flags, out=".json"), _network(flags)
    _show_plan(output, network, fastsim.plan(network, **flags))


def calibrate(flags: Flags) -> None:
    output, network = _Output(flags, out=".json"), _network(flags)
    policy = _policy(flags.pop("policy"), network)
    _show_plan(output, network, fastsim.calibrate(network, policy, **flags))


def _show_plan(output: _Output, network: Network, policy: Policy) -> None:
    from fastsim.planning.formulas.prediction import describe_plan

    document = describe_plan(network, policy)
    warn(document["warnings"])
    output.show(document, summaries.plan_summary)
    output.save("out", lambda path: fastsim.save_policy(policy, path))


def simulate(flags: Flags) -> None:
    output, network = (
        _Output(flags, out=".csv", replications_out=".csv", report=".html"),
        _network(flags),
    )
    choice, keep = _policy_or_method(flags, network), "replications_out" in output.paths
    result = fastsim.simulate(network, choice, keep_replications=keep, **flags)
    output.show(result.to_dict(), summaries.result_summary)
    output.save("out", lambda path: write_frame(path, result.table))
    output.save("replications_out", lambda path: write_frame(path, result.replications))
    output.save("report", lambda path: result.report(path, threads=flags.get("threads")))


def replay(flags: Flags) -> None:
    dialect = {key: flags[key] for key in DIALECT_KEYS if key in flags}
    output, network = _Output(flags, path_out=".csv"), _network(flags)
    result = fastsim.replay(network, _policy(flags.pop("policy"), network), **flags, **dialect)
    output.show(result.to_dict(), summaries.result_summary)
    output.save("path_out", lambda path: write_frame(path, result.path()))


def tradeoff(flags: Flags) -> None:
    output, network = _Output(flags, out=".csv"), _network(flags)
    curves = fastsim.tradeoff(network, _policy_or_method(flags, network), **flags)
    points = curves.astype(object).where(curves.notna(), None).to_dict("records")
    document = {"format_version": 1, "points": points, "run": curves.attrs["run"]}
    output.show(document, summaries.tradeoff_summary)
    output.save("out", lambda path: write_frame(path, curves))


def compare(flags: Flags) -> None:
    from fastsim.runs.compare import labelled

    output, network = _Output(flags, report=".html"), _network(flags)
    choices = labelled(
        (value, value if kind == "method" else _policy(value, network))
        for kind, value in flags.pop("choices", ())
    )
    comparison = fastsim.compare(network, choices, **flags)
    output.show(comparison.to_dict(), summaries.comparison_summary)
    output.save("report", lambda path: comparison.report(path, threads=flags.get("threads")))


def fit(flags: Flags) -> None:
    output = _Output(flags, out=".toml")
    fitted = fastsim.fit(**flags)
    output.save("out", lambda path: fastsim.save_network(fitted.network, path))
    output.show(fitted.to_dict(), summaries.fit_summary)


def study(flags: Flags) -> int:
    # A report inside the study's folder cannot be checked before the folder is there.
    report = flags.get("report")
    inside = report and Path(report).resolve().parent == Path(flags["out"]).resolve()
    if report and inside:
        check_suffix(report, ".html")
        import_module("fastsim.plots")
        del flags["report"]
    output = _Output(flags, report=".html")
    finished = fastsim.study(**flags)
    overview = finished.to_dict()
    output.show(overview, summaries.study_summary)
    if report:
        finished.report(report)
    return SCENARIOS_FAILED if overview["failures"] else 0


def reproduce(flags: Flags) -> None:
    output = _Output(flags)
    output.show(fastsim.reproduce(**flags).to_dict(), summaries.reproduction_summary)
