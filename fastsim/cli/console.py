"""Printing to a reader who may have gone, as with `| head`. The files are still wanted then."""

import errno
import os
import sys
from typing import TextIO


def say(stream: TextIO | None, text: str, end: str = "\n") -> None:
    if stream is None:  # started without a console
        return
    try:
        print(text, end=end, file=stream, flush=True)
    except OSError as error:
        windows_pipe = sys.platform == "win32" and error.errno == errno.EINVAL
        if not (isinstance(error, BrokenPipeError) or windows_pipe):
            raise
        # What is left in the buffer would fail again at exit.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
