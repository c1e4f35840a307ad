"""A user's function, copied with all that it reads from outside itself.

A compiler freezes globals when it first sees a function. A copy makes that moment a known one, and
lets the same code with other values count as another function.
"""

import builtins
import dis
import hashlib
import inspect
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_LIBRARIES = {*sys.stdlib_module_names, "numpy", "numba", "scipy", "pandas", "fastsim"}
_CHANGING = {"append", "add", "extend", "update", "setdefault"}
_HASH_DIGITS = 12


class OwnCode:
    """Copies a function, and the user's other functions that it names."""

    def __init__(self, function: Any) -> None:
        self.functions: list[FunctionType] = []  # the copies, with that of `function` first
        self.recursive = self.random = False
        self._copies: dict[FunctionType, FunctionType] = {}
        self._callers: list[FunctionType] = []
        self._values: list[str] = []
        self._seen: dict[int, Any] = {}
        self._identities: list[str] = []  # of values that are known by no more than their text
        self._copy(plain_function(function))

    @property
    def source_hash(self) -> str:
        """It changes with the source and with the values, but not with the Python that runs it."""
        return _hash([*map(_source, self.functions), *self._values])[:_HASH_DIGITS]

    @property
    def code_hash(self) -> str:
        """It changes with all that affects the result, even if a file has been edited since."""
        codes = (_bytecode(function.__code__) for function in self.functions)
        return _hash([*codes, *self._values, *self._identities])

    def _copy(self, function: FunctionType) -> FunctionType:
        if function in self._copies:
            self.recursive |= function in self._callers
            self._values.append(f"function {[*self._copies].index(function)}")
            return self._copies[function]
        code, cells = function.__code__, tuple(CellType() for _ in function.__closure__ or ())
        names = {"__name__": function.__module__, "__builtins__": builtins}
        copy = self._copies[function] = FunctionType(code, names, function.__name__, None, cells)
        self.functions.append(copy)
        self._callers.append(function)
        read = attributes(function)
        self.random |= any(attribute == "random" for _, attribute in read)
        logs = {owner for owner, attribute in read if attribute in _CHANGING}

        def kept(name: str, value: Any) -> Any:
            is_log = name in logs and isinstance(value, list | dict | set)
            return value if is_log else self._kept(value)

        for name in dict.fromkeys(s.argval for s in _steps(code) if s.opname == "LOAD_GLOBAL"):
            if name in function.__globals__:
                names[name] = kept(name, function.__globals__[name])
        for name, cell, given in zip(
            code.co_freevars, cells, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # it has no value yet
                cell.cell_contents = kept(name, given.cell_contents)
        copy.__defaults__ = tuple(map(self._kept, function.__defaults__ or ())) or None
        for name, value in sorted((function.__kwdefaults__ or {}).items()):
            self._kept((name, value))
        self._callers.pop()
        return copy

    def _kept(self, value: Any) -> Any:
        """A value that the code reads, as it is now."""
        value = plain_function(value)
        if isinstance(value, FunctionType) and self._is_own(value.__module__ or ""):
            return self._copy(value)
        if isinstance(value, ModuleType):
            return self._kept_module(value)
        if isinstance(value, tuple | list | dict | set):
            items = value.items() if isinstance(value, dict) else value
            parts = [*map(self._kept, sorted(value, key=repr) if isinstance(value, set) else items)]
            return tuple(parts) if type(value) is tuple else value
        if hasattr(value, "tobytes") and not isinstance(value, type):
            self._values.append(f"{value.dtype}{value.shape}{_hash([value.tobytes().hex()])}")
            return value.copy()
        self._look_into(value)
        told = _hash([value.to_csv()]) if hasattr(value, "iloc") else repr(value)
        self._values.append(getattr(value, "__name__", "") if " at 0x" in told else told)
        if not isinstance(value, int | float | complex | str | None):
            self._identities.append(str(id(value)))
        self.random |= "random" in type(getattr(value, "__self__", value)).__module__
        return value

    def _look_into(self, value: Any) -> None:
        """Note the code and the values behind the user's class, instance or wrapped function."""
        if id(value) in self._seen or isinstance(value, int | float | complex | str | None):
            return
        self._seen[id(value)], kind = value, value if isinstance(value, type) else type(value)
        parts = [getattr(value, "__dict__", {}).get("__wrapped__")]
        if isinstance(value, staticmethod | classmethod | property | partial | MethodType):
            parts += (getattr(value, name, None) for name in ("__func__", "fget", "func", "args"))
        if kind.__module__ == self._callers[-1].__module__:
            members = getattr(value, "__dict__", {}).items()
            parts += [
                m for name, m in members if not name.startswith("__") or inspect.isfunction(m)
            ]
            parts += kind.__bases__ if value is kind else [kind]
        for part in parts:
            if part is not None and part is not object:
                self._kept(part)

    def _kept_module(self, module: ModuleType) -> ModuleType:
        """A library as it is, and of the user's own module what the code names."""
        name = module.__name__
        if not self._is_own(name):
            self._values.append(name)
            self.random |= "random" in name
            return module
        copy, wanted = ModuleType(f"{name} (copy)"), attributes(self._callers[-1])
        for key in sorted({attribute for _, attribute in wanted} & vars(module).keys()):
            member = getattr(module, key)
            if not isinstance(member, ModuleType) or member.__name__ == f"{name}.{key}":
                setattr(copy, key, self._kept(member))
        return copy

    def _is_own(self, module: str) -> bool:
        return module == self._callers[-1].__module__ or module.split(".")[0] not in _LIBRARIES


def attributes(function: FunctionType) -> set[tuple[str, str]]:
    """Each attribute that a function may read, after the variable that it is of, if that shows."""
    found = set()
    for before, step in pairwise(_steps(function.__code__)):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            owner = before.argval[-1] if isinstance(before.argval, tuple) else before.argval
            is_plain = before.opname != "LOAD_ATTR" and not step.is_jump_target
            found.add((str(owner) * is_plain, step.argval))
        elif step.opname == "LOAD_CONST" and isinstance(step.argval, str):  # for getattr
            found.add(("", step.argval))
    return found


def _steps(code: CodeType) -> list[dis.Instruction]:
    steps = (step for inner in _nested(code) for step in dis.get_instructions(inner))
    return [step for step in steps if step.opname != "EXTENDED_ARG"]


def plain_function(value: Any) -> Any:
    """The Python function behind one that Numba has wrapped, or else the value itself."""
    return value.py_func if callable(value) and hasattr(value, "py_func") else value


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _source(function: FunctionType) -> str:
    with suppress(OSError, TypeError, SyntaxError):
        if function.__name__ != "<lambda>":  # which may share its line with another
            return textwrap.dedent(inspect.getsource(function))
    return _bytecode(function.__code__)


def _bytecode(code: CodeType) -> str:
    return "".join(
        repr((c.co_code, c.co_names, [k for k in c.co_consts if not isinstance(k, CodeType)]))
        for c in _nested(code)
    )


def _hash(texts: list[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()
