"""Limits on the shape of a TOML or JSON document, where a small file could cost a great deal."""

import re
from typing import Any

from fastsim.base.errors import InputError

_MOST_KEY_PARTS = 16  # tomllib takes time and memory by their square
_DEEPEST = 100
_MOST_DIGITS = 400  # Python refuses to print some thousands

TOO_DEEP = f"its lists and tables are nested more than {_DEEPEST} deep"

_BASIC, _LITERAL = r'"(?:[^"\\\n]|\\.)*+"', r"'[^'\n]*+'"
_LONG_BASIC, _LONG_LITERAL = r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"*', r"'''(?:[^']|'(?!''))*+'*"
_LONG_KEY = re.compile(
    rf"\.(?:[ \t]*+(?:[\w-]++|{_BASIC}|{_LITERAL})[ \t]*+\.){{{_MOST_KEY_PARTS - 1}}}"
)
TOML_TEXT_OR_COMMENT = re.compile(rf"{_LONG_BASIC}|{_LONG_LITERAL}|{_BASIC}?|{_LITERAL}?|#.*")


def check_toml_keys(text: str) -> None:
    if not _LONG_KEY.search(text):
        return
    # What was found may stand in a text or a comment.
    bare = TOML_TEXT_OR_COMMENT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        raise InputError(f"line {line}: a key has more than {_MOST_KEY_PARTS} parts")


def check_nesting(value: dict[str, Any] | list[Any], depth: int = 1) -> None:
    if depth > _DEEPEST:
        raise InputError(TOO_DEEP)
    members = value.values() if isinstance(value, dict) else value
    kinds = set(map(type, members))
    if int in kinds and max(abs(m) for m in members if type(m) is int) >= 10**_MOST_DIGITS:
        raise InputError(f"a number has more than {_MOST_DIGITS} digits")
    if kinds & {dict, list}:
        for member in members:
            if isinstance(member, dict | list):
                check_nesting(member, depth + 1)
