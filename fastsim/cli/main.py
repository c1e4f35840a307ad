"""The `fastsim` command: how it starts, how it warns and how it ends."""

import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from fastsim.base.errors import FastsimWarning, InputError
from fastsim.base.wording import at_the_command_line
from fastsim.cli.console import say
from fastsim.cli.parser import build_parser

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    shown: dict[str, bool] = {}

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        # Those of libraries wait until the end, since an error would say it better.
        at_once = isinstance(message, FastsimWarning)
        if at_once and str(message) not in shown:
            say(sys.stderr, f"warning: {message}")
        shown[str(message)] = at_once

    with at_the_command_line(), warnings.catch_warnings():
        warnings.simplefilter("always", FastsimWarning)
        warnings.showwarning = show_once
        try:
            options = vars(build_parser().parse_args(arguments))
            # After --help, which should be instant.
            from fastsim.base.disk import saving_all
            from fastsim.cli import commands

            with saving_all():
                status = getattr(commands, options.pop("command"))(options) or 0
            for message in [text for text, done in shown.items() if not done]:
                say(sys.stderr, f"warning: {message}")
            return status
        except InputError as error:
            say(sys.stderr, f"fastsim: error: {error}")
        except MemoryError:
            say(sys.stderr, "fastsim: error: out of memory")
    return BAD_INPUT


def run() -> NoReturn:
    gc.set_threshold(20_000)  # at the default, collecting takes a sixteenth of a compilation
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack a name's letters
    try:
        try:
            status = main()
        finally:  # --help and the progress bar may have left text in a buffer
            say(sys.stdout, "", end="")
            say(sys.stderr, "", end="")
    except KeyboardInterrupt:
        say(sys.stderr, "\nfastsim: interrupted")
        os._exit(INTERRUPTED)  # a normal exit would wait for a thread that is compiling
    except OSError as error:
        say(sys.stderr, f"fastsim: error: {error}")
        os._exit(BAD_INPUT)
    sys.exit(status)
