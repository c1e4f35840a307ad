"""The commands that read a history of sales."""

import fastsim
from fastsim.cli.flags import DIALECT_KEYS, Flags
from fastsim.cli.inputs import read_policy, take_network
from fastsim.cli.output import Output
from fastsim.files.csv_file import write_frame
from fastsim.reports import summaries
from fastsim.reports.fit_summary import fit_summary


def fit(flags: Flags) -> None:
    output = Output(flags, out=".toml")
    fitted = fastsim.fit(**flags)
    output.save("out", lambda path: fastsim.save_network(fitted.network, path))
    output.show(fitted.to_dict(), fit_summary)


def replay(flags: Flags) -> None:
    dialect = {key: flags[key] for key in DIALECT_KEYS if key in flags}
    output, network = Output(flags, path_out=".csv"), take_network(flags)
    result = fastsim.replay(network, read_policy(flags.pop("policy"), network), **flags, **dialect)
    output.show(result.to_dict(), summaries.result_summary)
    output.save("path_out", lambda path: write_frame(path, result.path()))
