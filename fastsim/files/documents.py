"""TOML and JSON documents, and the format version that each carries."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import InputError, shown, warn
from fastsim.files.nesting import TOML_TEXT_OR_COMMENT, TOO_DEEP, check_nesting, check_toml_keys
from fastsim.tables.encoding import decode


def document_text(content: bytes, place: object) -> str:
    text, notes = decode(content, None, "save the file as UTF-8")
    warn(f"{place}: {note}" for note in notes)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    if "\xa0" in text:  # pasting from a web page brings no-break spaces
        text = re.sub(f"({TOML_TEXT_OR_COMMENT.pattern})|\xa0", lambda found: found[1] or " ", text)
    check_toml_keys(text)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        source = f": {shown(text.split(chr(10))[int(line[1]) - 1].strip())}" if line else ""
        raise InputError(f"not valid TOML: {error}{source}") from None
    check_nesting(document)
    return document


def parse_json(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError("expected a JSON object")
    check_nesting(document)
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(document := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {shown(key)} is there twice")
    return document


def check_version(document: Mapping[str, Any], newest: int) -> None:
    version = checks.whole("format_version", document.get("format_version", 1), 1, 10**6)
    if version > newest:
        raise InputError(
            f"it has format version {version}, and this fastsim reads up to {newest}; upgrade it"
        )


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def toml_lines(table: Mapping[str, Any]) -> list[str]:
    """`key = value` for each value that is not None. Floats keep every bit."""
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(toml_lines(value)) + " }"
    if isinstance(value, list | tuple):
        items = [_toml(item) for item in value]
        if len(items) <= 12:
            return f"[{', '.join(items)}]"
        rows = (", ".join(items[start : start + 12]) for start in range(0, len(items), 12))
        return "[\n    " + ",\n    ".join(rows) + ",\n]"
    return repr(value).removesuffix(".0")
