"""Methods of the user's own: functions from a Network to a Policy."""

import traceback
from collections.abc import Callable, Iterable, Mapping
from types import FunctionType
from typing import Any

from fastsim.base.errors import InputError, shown
from fastsim.base.options import METHODS
from fastsim.files.rules_file import Functions
from fastsim.model.network import Network
from fastsim.model.own_code import OwnCode
from fastsim.model.policy import Policy

OwnMethods = Mapping[str, Callable[[Network], Policy]]


def check_methods(methods: Any) -> OwnMethods:
    if not isinstance(methods, Mapping):
        raise InputError(f"methods must map names to functions, not {shown(methods)}")
    for name, method in methods.items():
        if not isinstance(name, str) or name in METHODS:
            raise InputError(f"{shown(name)} cannot name a method of your own")
        if not callable(method):
            raise InputError(f"the method {name!r} must be a function, not {shown(method)}")
    return methods


def methods_among(functions: Functions, names: Iterable[Any]) -> OwnMethods:
    """The functions of a file that a study names as methods."""
    own = (name for name in names if isinstance(name, str) and name not in METHODS)
    return {name: functions[name] for name in own if callable(functions.get(name))}


def source_hash(method: Any) -> str:
    """That of a function. Of another callable, that of its code and of the values that it holds."""
    if isinstance(method, FunctionType):
        return OwnCode(method).source_hash
    code = getattr(method, "func", None) or getattr(method, "__func__", type(method).__call__)
    held = [getattr(method, name, None) for name in ("args", "keywords", "__dict__", "__self__")]
    return OwnCode(lambda: (code, held)).source_hash


def plan_by(name: str, method: Callable[[Network], Policy], network: Network) -> Policy:
    try:
        policy = method(network)
    except InputError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[:2][-1]
        raise InputError(
            f"the method {name!r} raised {type(error).__name__}: {error}, on line {frame.lineno}"
        ) from None
    if not isinstance(policy, Policy):
        raise InputError(f"the method {name!r} must return a Policy, not {shown(policy)}")
    return policy
