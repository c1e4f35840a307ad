"""Where a command's results go: standard output, and the files that its flags name."""

import json
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from fastsim.base.disk import check_suffix, check_writable
from fastsim.base.errors import InputError
from fastsim.cli.console import say
from fastsim.cli.flags import Flags
from fastsim.reports.document import Document, Summarised

PARTLY_FAILED = 3  # the exit status when some scenarios or items failed

_INPUTS = (
    *("network", "policy", "demand", "history", "stock", "file"),
    *("open_orders", "forecasts", "in_stock", "start", "rules", "stockpoints"),
)


class Output:
    """The flags that say where results go."""

    def __init__(self, flags: Flags, **suffixes: str) -> None:
        self._as_json = flags.pop("json", False)
        self.paths = {key: flags.pop(key) for key in suffixes if key in flags}
        inputs = [flags.get(key) for key in _INPUTS]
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
        say(sys.stdout, text)

    def show_result(self, result: Summarised) -> None:
        """Like `show`, where the JSON is too large to be made unless it is asked for."""
        self.show(result.to_dict() if self._as_json else {}, lambda _: result._summary())

    def save(self, flag: str, write: Callable[[str], None]) -> None:
        if flag in self.paths:
            write(self.paths[flag])
