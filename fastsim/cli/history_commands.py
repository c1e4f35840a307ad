"""The commands that read a history of sales."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fastsim
from fastsim.base.disk import check_writable
from fastsim.base.errors import FastsimWarning, InputError, warn
from fastsim.base.options import DIALECT_KEYS, WORKER_KEYS
from fastsim.cli.flags import Flags
from fastsim.cli.inputs import take_network, take_policy
from fastsim.cli.output import PARTLY_FAILED, Output
from fastsim.files.csv_file import write_csv, write_frame, write_rows
from fastsim.files.fitted_file import save_fitted
from fastsim.reports import summaries
from fastsim.reports.fit_summary import fit_summary


def fit(flags: Flags) -> int:
    if flags.pop("all_items", False):
        return _fit_items(flags)
    flags = {key: value for key, value in flags.items() if key not in WORKER_KEYS}  # for one item
    output = Output(flags, out=".toml")
    if "out" in output.paths:
        check_writable(output.paths["out"], flags.get("stockpoints"))
    with _warnings_later():
        fitted = fastsim.fit(**flags)
    notes: list[str] = []
    output.save("out", lambda path: notes.extend(save_fitted(fitted.network, path)))
    notes += fitted.warnings
    output.show({**fitted.to_dict(), "warnings": notes}, fit_summary)
    warn(notes)
    return 0


def _fit_items(flags: Flags) -> int:
    if "out" not in flags:
        raise InputError("--all-items needs --out, the folder for the networks")
    if Path(flags["out"]).suffix.lower() == ".toml":
        raise InputError(f"{flags['out']}: with --all-items, --out names a folder")
    output = Output(flags)
    with _warnings_later():
        fitted = fastsim.fit_items(**flags)
    output.show_result(fitted)
    warn(fitted.warnings)
    return PARTLY_FAILED if any(row["status"] == "failed" for row in fitted._items) else 0


def backtest(flags: Flags) -> int:
    output, many = Output(flags, out=".csv", report=".html"), flags.pop("all_items", False)
    for path in output.paths.values():
        check_writable(path, flags.get("stockpoints"))
    with _warnings_later():
        tested = (fastsim.backtest_items if many else fastsim.backtest)(**flags)
    output.show_result(tested)
    warn(tested.warnings)
    if any(tested._rows()):
        output.save("out", lambda path: write_rows(path, tested._rows))
    else:  # every item has failed, and an earlier table must not pass for this one
        output.save("out", lambda path: write_csv(path, ["item", "method", "name"], [], []))
    output.save("report", tested.report)
    return PARTLY_FAILED if getattr(tested, "failures", None) else 0


@contextmanager
def _warnings_later() -> Iterator[None]:
    """They are about how the history was read, so they come after that is told."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastsimWarning)
        yield


def replay(flags: Flags) -> None:
    from fastsim.engine.paths import is_file

    dialect = {key: flags[key] for key in DIALECT_KEYS if key in flags}
    output, network = Output(flags, path_out=".csv"), take_network(flags)
    if is_file(flags["demand"]):
        dialect = {}  # which was for the network
    result = fastsim.replay(network, take_policy(flags, network), **flags, **dialect)
    output.show(result.to_dict(), summaries.result_summary)
    output.save("path_out", lambda path: write_frame(path, result.path()))
