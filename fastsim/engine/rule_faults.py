"""Why a user's rule did not compile or failed in a run, in terms of the user's own code."""

import linecache
import re
import traceback
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import shown, suggestion
from fastsim.model.rule import Rule
from fastsim_kernels.layout import LARGEST_WISH, NEGLIGIBLE, Field

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_NEXT_ATTEMPT = re.compile(r"Failed in \w+ mode pipeline \(step: .*\)\n")
_PLACE = re.compile(r'File "(.+)", line (\d+)|\bat (.+) \((\d+)\)$', re.MULTILINE)
_NO_FIELD = re.compile(r"Unknown attribute '(\w+)' of type (depot|customers|p)\b")
_NO_MATCH = re.compile(r"No implementation of function .*?>>> (.*?)\n", re.DOTALL)
_READ_ONLY = re.compile(r"setitem\(readonly|Cannot modify readonly|Cannot resolve setattr")
_MODULE = re.compile(r"type Module\(<module ('.*?').*")
_LONGEST_REASON = 200


def called(key: str, rule: Rule) -> str:
    return f"the {key.replace('_', ' ')} {rule.name!r}"


def why_not_compiled(
    key: str, rule: Rule, views: Mapping[str, Sequence[Field]], error: Exception
) -> str:
    """The innermost of Numba's reasons, and the first of the user's lines that it names."""
    text = _COLOUR.sub("", str(error))
    innermost = _NEXT_ATTEMPT.split(text)[-1]
    reason = _MODULE.sub(r"the module \1", innermost.strip().partition("\n")[0])[:_LONGEST_REASON]
    if found := _NO_FIELD.search(text):
        known = [field.name for field in views[found[2]]]
        hint = suggestion(found[1], known) if known else "give it with parameters={...}"
        reason = f"{found[2]} has no {found[1]!r}; {hint}"
    elif _READ_ONLY.search(text):
        reason = "a rule may write only to `ship` and `depot.memory`; copy an array to change it"
    elif found := _NO_MATCH.search(innermost):
        reason = f"Numba cannot compile {found[1][:_LONGEST_REASON]}"
    places = [(a or c, int(b or d)) for a, b, c, d in _PLACE.findall(f"{innermost}\n{text}")]
    first_line = rule.functions[0].__code__.co_filename, rule.functions[0].__code__.co_firstlineno
    line = _own_line(rule, places) or _quoted(*first_line)
    return f"{called(key, rule)} does not compile: {reason}{line}"


def what_it_raised(rule: Rule, arguments: list[Any]) -> str:
    """Compiled code knows no lines, so the rule is run once more on what it saw, in Python."""
    try:
        with np.errstate(divide="raise", invalid="raise"):
            rule.functions[0](*arguments)
    except Exception as error:
        frames = reversed(traceback.extract_tb(error.__traceback__))
        places = [(frame.filename, frame.lineno or 0) for frame in frames]
        again = " (in a second call, after it had used its memory)" * ("memory" in rule.fields)
        told = f"{type(error).__name__}: {error}".removesuffix(": ")
        return told + again + _own_line(rule, places)
    return "it raised an exception or read out of range, which its memory kept it from repeating"


def _own_line(rule: Rule, places: list[tuple[str, int]]) -> str:
    for file, line in places:
        for code in (function.__code__ for function in rule.functions):
            last = max(number or 0 for _, _, number in code.co_lines())
            same_file = PurePath(file).name == PurePath(code.co_filename).name
            if same_file and code.co_firstlineno <= line <= last:
                return _quoted(code.co_filename, line)
    return ""


def _quoted(file: str, line: int) -> str:
    return f"\n  {file}, line {line}\n    {linecache.getline(file, line).strip()}".rstrip()


def impossible_wish(wishes: Floats, total_mean: float) -> tuple[int, str]:
    """The first lane whose wish cannot be, and why."""
    lane = int(np.argmin((wishes >= -NEGLIGIBLE * total_mean) & (wishes < LARGEST_WISH)))
    return lane, f"it returned {wishes[lane]:g}, and a wish must be a finite number from 0 up"


def impossible_shipments(
    shipments: Floats, stock: Floats, customers: list[str], total_mean: float
) -> tuple[int, str]:
    """The first lane whose `shipments`, which are (customer, lane), cannot be, and why."""
    if (wrong := np.argwhere(~(shipments >= -NEGLIGIBLE * total_mean).T)).size:
        lane, c = wrong[0]
        return lane, (
            f"it ships {shipments[c, lane]:g} to {shown(customers[c])}, and a shipment must be a "
            "number from 0 up"
        )
    total = shipments.sum(axis=0)
    lane = int(np.argmax(total >= stock * (1 + NEGLIGIBLE) + NEGLIGIBLE * total_mean))
    return lane, f"it ships {total[lane]:.10g} in all, but has only {stock[lane]:.10g} on hand"
