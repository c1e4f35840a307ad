"""Advice in the words of its reader: flags at the command line, and keywords in Python.

Messages are written with flags. Errors and warnings pass through `for_the_reader`.
"""

import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fastsim.base import options

_with_flags = ContextVar("with_flags", default=False)

_KEYWORDS = {
    "open": "open_orders",
    "measure": "measures",
    "from": "start",
    "to": "end",
    "location": "locations",
    "stock-column": "stock_columns",
}
_LISTS = ("exclude", "keep", "locations", "where", "stock_columns", "known")
_NO_KEYWORD = {
    "--all-items": "fit_items, backtest_items or allocate_items",
    "--json": "to_dict()",
    "--report": "report()",
    "plan --out": "save_policy",
}
_CHOICES = "|".join(
    options.METHODS
    + options.DISTRIBUTIONS
    + options.MISSING_MEANINGS
    + options.REPEAT_TREATMENTS
    + options.LAYOUTS
    + options.CALENDAR_PERIODS
)
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")+"""
_WORD = r"[^\s,;()]+"
# The word after a flag is its value, unless it goes on with the sentence.
_VALUE = rf"{_QUOTED}|(?:{_CHOICES}|none)\b|(?![a-z-]){_WORD}|(?!-){_WORD}(?=$|[;)]| or --)"
_ADVICE = re.compile(
    rf"{_QUOTED}|(?P<other>{'|'.join(_NO_KEYWORD)})(?: policy\.json)?"
    rf"|(?<![^\s(])--(?P<no>no-)?(?P<flag>[a-z][a-z\d-]*)(?![\w/]|\.\w)(?: (?P<value>{_VALUE}))?"
)


@contextmanager
def at_the_command_line() -> Iterator[None]:
    token = _with_flags.set(True)
    try:
        yield
    finally:
        _with_flags.reset(token)


def for_the_reader(message: str) -> str:
    """In Python, `--missing zero` becomes `missing='zero'`. What is in quotes is left alone."""
    return message if _with_flags.get() else _ADVICE.sub(_in_python, message)


def _in_python(found: re.Match[str]) -> str:
    if not found["flag"]:
        return _NO_KEYWORD.get(found["other"], found[0])
    keyword, value = _KEYWORDS.get(found["flag"], found["flag"].replace("-", "_")), found["value"]
    if not value:
        return f"{keyword}=False" if found["no"] else f"`{keyword}`"
    value = value if re.fullmatch(rf"{_QUOTED}|0|[1-9]\d*", value) else repr(value)
    return f"{keyword}=[{value}]" if keyword in _LISTS else f"{keyword}={value}"


def quoted(argument: str) -> str:
    """An argument of a printed command, as this system's shell takes it."""
    if sys.platform != "win32":
        return shlex.quote(argument)
    plain = re.fullmatch(r"[\w.:/\\-]+", argument)
    return argument if plain else '"' + argument.replace('"', '""') + '"'
