"""The command `allocate`, for one network or for an assortment."""

from pathlib import Path

import fastsim
from fastsim.base.errors import InputError
from fastsim.cli.flags import DIALECT_KEYS, Flags
from fastsim.cli.inputs import read_policy, take_network
from fastsim.cli.output import PARTLY_FAILED, Output
from fastsim.files.csv_file import write_csv, write_rows
from fastsim.files.item_networks import is_study
from fastsim.reports.allocation_summary import COLUMNS


def allocate(flags: Flags) -> int:
    folder = Path(flags["network"])
    if is_study(folder):
        flags.setdefault("policy", str(folder / "policies.csv"))
    if "policy" not in flags:
        if not folder.exists():
            raise InputError(f"{folder}: there is no such file or folder")
        raise InputError("--policy is required, unless NETWORK is a study's folder")
    output = Output(flags, out=".csv")
    if flags.pop("all_items", False) or folder.is_dir():
        return _all_items(flags, output)
    if "method" in flags:
        raise InputError("--method goes only with all items; allocate runs the policy of --policy")
    dialect = {key: flags[key] for key in DIALECT_KEYS if key in flags}
    network = take_network(flags)
    policy = read_policy(flags.pop("policy"), network)
    allocation = fastsim.allocate(network, policy, **flags, **dialect)
    output.show_result(allocation)
    output.save("out", lambda path: write_rows(path, allocation._rows))
    return 0


def _all_items(flags: Flags, output: Output) -> int:
    allocated = fastsim.allocate_items(flags.pop("network"), flags.pop("policy"), **flags)
    output.show_result(allocated)
    if allocated.orders:
        output.save("out", lambda path: write_rows(path, allocated._rows))
    else:  # last week's list must not pass for today's
        output.save("out", lambda path: write_csv(path, ["item", *COLUMNS], [], []))
    return PARTLY_FAILED if allocated.failures else 0
