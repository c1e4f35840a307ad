"""The `fastsim` command: how it starts, how it warns and how it ends."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from fastsim.base.errors import FastsimWarning, InputError
from fastsim.cli.parser import build_parser

BAD_INPUT = 2
INTERRUPTED = 130
READER_GONE = 141


def main(arguments: Sequence[str] | None = None) -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("always", FastsimWarning)
        warnings.showwarning = _WarningPrinter()
        try:
            options = vars(build_parser().parse_args(arguments))
            from fastsim.cli.commands import COMMANDS  # after --help, which should be instant

            return COMMANDS[options.pop("command")](options) or 0
        except InputError as error:
            print(f"fastsim: error: {error}", file=sys.stderr)
        except MemoryError:
            print("fastsim: error: out of memory", file=sys.stderr)
    return BAD_INPUT


def run() -> NoReturn:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        status = main()
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("\nfastsim: interrupted", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)  # a normal exit would wait for a thread that is compiling
    except BrokenPipeError:
        os._exit(READER_GONE)
    except OSError as error:
        print(f"fastsim: error: {error}", file=sys.stderr, flush=True)
        os._exit(BAD_INPUT)
    sys.exit(status)


class _WarningPrinter:
    """Prints each warning once, on one line."""

    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self._seen:
            self._seen.add(str(message))
            print(f"warning: {message}", file=sys.stderr)
