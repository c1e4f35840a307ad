"""For functions that take a shared group of keywords as `**keywords`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def spelt_out(defaults: Mapping[str, Any]) -> Callable[[Function], Function]:
    """A decorator, after which `help` and editors show these keywords in place of `**keywords`."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        shared = (
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, default in defaults.items()
            if name not in signature.parameters
        )
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *shared])
        return function

    return decorate


def with_defaults(keywords: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """All the keywords of a group. One that is not among them is refused, as Python does."""
    if unknown := [name for name in keywords if name not in defaults]:
        raise TypeError(f"got an unexpected keyword argument {unknown[0]!r}")
    return {**defaults, **keywords}
