"""Ignoring a library's warnings on one thread. `catch_warnings` would act on the whole process."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Pattern(threading.local):
    """A filter's pattern, which matches nothing on a thread that has not set its own."""

    match: Any = re.compile("(?!)").match


_pattern = _Pattern()


@contextmanager
def ignoring_warnings(starting_with: str = "") -> Iterator[None]:
    filters: Any = warnings.filters
    ignore, before = ("ignore", _pattern, Warning, None, 0), _pattern.match
    _pattern.match = re.compile(starting_with).match
    filters.insert(0, ignore)
    try:
        yield
    finally:
        _pattern.match = before
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(ignore)
