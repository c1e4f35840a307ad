"""The commands that read a history of sales."""

import warnings

import fastsim
from fastsim.base.disk import check_writable
from fastsim.base.errors import FastsimWarning, warn
from fastsim.cli.flags import DIALECT_KEYS, Flags
from fastsim.cli.inputs import read_policy, take_network
from fastsim.cli.output import Output
from fastsim.files.csv_file import write_frame
from fastsim.files.fitted_file import save_fitted
from fastsim.reports import summaries
from fastsim.reports.fit_summary import fit_summary


def fit(flags: Flags) -> None:
    output = Output(flags, out=".toml")
    if "out" in output.paths:
        check_writable(output.paths["out"], flags.get("stockpoints"))
    # The warnings are about the reading, so they come after it.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FastsimWarning)
        fitted = fastsim.fit(**flags)
    notes: list[str] = []
    output.save("out", lambda path: notes.extend(save_fitted(fitted.network, path)))
    notes += fitted.warnings
    output.show({**fitted.to_dict(), "warnings": notes}, fit_summary)
    warn(notes)


def replay(flags: Flags) -> None:
    dialect = {key: flags[key] for key in DIALECT_KEYS if key in flags}
    output, network = Output(flags, path_out=".csv"), take_network(flags)
    result = fastsim.replay(network, read_policy(flags.pop("policy"), network), **flags, **dialect)
    output.show(result.to_dict(), summaries.result_summary)
    output.save("path_out", lambda path: write_frame(path, result.path()))
