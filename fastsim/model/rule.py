"""An order rule or a shipping rule: a plain function in the place of a policy's own step."""

import dis
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from types import FunctionType
from typing import Any

from fastsim.base.errors import InputError, listed, shown, suggestion, warn
from fastsim.model.own_code import OwnCode, attributes, plain_function
from fastsim.model.shipping_rules import SHIPPING_RULES

_ARGUMENTS = {"order_rule": "depot, customers, p", "ship_rule": "depot, customers, p, ship"}
_UNCHECKED = {"flat", "as_strided", "carray"}


@dataclass(frozen=True)
class Rule:
    """As text it is its name, and for a user's own also "@" and the hash of its source.

    One that was read from a file has no `functions` until the user names those.
    """

    name: str
    source_hash: str = ""
    functions: tuple[FunctionType, ...] = field(default=(), compare=False, repr=False)
    # The attributes that it may read: of anything but `p`, and of `p`.
    fields: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    parameters: frozenset[str] = field(default=frozenset(), compare=False, repr=False)
    code_hash: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return f"{self.name}@{self.source_hash}" if self.source_hash else self.name

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # plain pickle would look for the functions by their names

        return _unpickled, (cloudpickle.dumps(vars(self)),)


def _unpickled(content: bytes) -> Rule:
    import cloudpickle

    return Rule(**cloudpickle.loads(content))


def check_rule(key: str, given: Any) -> Rule:
    """The rule for a function, or for a text that names one."""
    if isinstance(given, Rule):
        return given
    if not isinstance(given, str):
        return _of_function(key, given)
    name, _, source_hash = given.strip().partition("@")
    ours = SHIPPING_RULES.get(name.replace("_", "-"))
    if key == "ship_rule" and ours and not source_hash:
        return replace(_of_function(key, ours), name=name.replace("_", "-"), source_hash="")
    if not name:
        raise InputError(f"{key} must be a function or its name, not {shown(given)}")
    return Rule(name, source_hash)


def _of_function(key: str, given: Any) -> Rule:
    function, arguments = plain_function(given), _ARGUMENTS[key]
    if not isinstance(function, FunctionType):
        raise InputError(
            f"{key} must be a plain function of ({arguments}), not {shown(given)}; hand it any "
            "values as parameters"
        )
    called, code = f"the {key.replace('_', ' ')} {function.__name__!r}", OwnCode(function)
    try:
        inspect.signature(function).bind(*arguments.split())
    except TypeError:
        raise InputError(f"{called} must take the arguments ({arguments})") from None
    if code.recursive:
        raise InputError(f"{called} is recursive, which could overflow the stack; write a loop")
    own, p = attributes(function), function.__code__.co_varnames[2:3]
    in_helpers = {name for helper in code.functions[1:] for _, name in attributes(helper)}
    fields = frozenset(in_helpers | {name for owner, name in own if owner not in p})
    parameters = frozenset(in_helpers | {name for owner, name in own if owner in (*p, "")})
    for word in fields & _UNCHECKED:
        raise InputError(f"{called} uses `{word}`, whose indices cannot be checked")
    if code.random:
        raise InputError(
            f"{called} draws random numbers, which no seed could repeat; hand it an array of them "
            "as a parameter, and index that by depot.period"
        )
    if key == "ship_rule" and _rebinds(function, function.__code__.co_varnames[3:4]):
        raise InputError(
            f"{called} gives `ship` a new array, which ships nothing; use ship[:] = ..."
        )
    functions = tuple(code.functions)
    return Rule(function.__name__, code.source_hash, functions, fields, parameters, code.code_hash)


def _rebinds(function: FunctionType, names: tuple[str, ...]) -> bool:
    """Whether it assigns to one of these variables, other than in place."""
    return any(
        step.opname.startswith("STORE_FAST")
        and (step.argval if isinstance(step.argval, str) else step.argval[0]) in names
        and not (before.opname == "BINARY_OP" and before.argrepr.endswith("="))
        for before, step in pairwise(dis.get_instructions(function))
    )


def with_code(key: str, rule: Rule, functions: Mapping[str, Any]) -> Rule:
    """A rule that was read from a file, with the function of its name among the user's."""
    if rule.functions:
        if not rule.source_hash and callable(functions.get(rule.name)):
            warn([f"{key} {rule.name!r} is fastsim's own; to run yours, give it another name"])
        return rule
    if rule.name not in functions:  # a lambda or a closure has another name there
        for function in (value for value in functions.values() if isinstance(value, FunctionType)):
            if function.__name__ == rule.name and OwnCode(function).source_hash == rule.source_hash:
                return _of_function(key, function)
        known = [name for name, value in functions.items() if callable(value)]
        raise InputError(f"its {key} {shown(rule.name)} is not among the rules {listed(known, 10)}")
    found = _of_function(key, functions[rule.name])
    if rule.source_hash and rule.source_hash != found.source_hash:
        warn([f"the source of the rule {rule.name!r} has changed since the policy was saved"])
    return replace(found, name=rule.name)


def require_code(key: str, rule: Rule) -> None:
    if rule.functions:
        return
    ours = key == "ship_rule" and not rule.source_hash
    raise InputError(
        f"the policy names the {key.replace('_', ' ')} {shown(rule.name)}, but holds no code; "
        "give the Python file that defines it with --rules"
        + f", or for one of fastsim's own: {suggestion(rule.name, [*SHIPPING_RULES])}"
        * ours
    )
