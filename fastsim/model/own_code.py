"""A user's function, copied with all that it reads from outside itself.

A compiler freezes globals when it first sees a function. A copy makes that moment a known one, and
lets the same code with other values count as another function.
"""

import builtins
import dis
import hashlib
import inspect
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = {"builtins", "math", "cmath", "operator", "random"}
_LIBRARIES |= {"numpy", "numba", "scipy", "pandas", "fastsim"}
_CHANGING = {"append", "add", "extend", "update", "setdefault"}
_HASH_DIGITS = 12


class OwnCode:
    """Copies a function, and the user's other functions that it names."""

    def __init__(self, function: Any) -> None:
        self.functions: list[FunctionType] = []  # the copies, with that of `function` first
        self.words: set[str] = set()  # all names, attributes and texts in them
        self.recursive = False
        self._copies: dict[FunctionType, FunctionType] = {}
        self._callers: list[FunctionType] = []
        self._values: list[str] = []
        self._copy(plain_function(function))

    @property
    def source_hash(self) -> str:
        """It changes with the source and with the values, but not with the Python that runs it."""
        return _hash([*map(_source, self.functions), *self._values])[:_HASH_DIGITS]

    @property
    def code_hash(self) -> str:
        """It changes with all that affects the result, even if a file has been edited since."""
        return _hash([*(_bytecode(f.__code__) for f in self.functions), *self._values])

    def _copy(self, function: FunctionType) -> FunctionType:
        if function in self._copies:
            self.recursive |= function in self._callers
            return self._copies[function]
        code, cells = function.__code__, tuple(CellType() for _ in function.__closure__ or ())
        names = {"__name__": function.__module__, "__builtins__": builtins}
        copy = self._copies[function] = FunctionType(code, names, function.__name__, None, cells)
        self.functions.append(copy)
        steps = [step for inner in _nested(code) for step in dis.get_instructions(inner)]
        self.words |= {step.argval for step in steps if isinstance(step.argval, str)}

        self._callers.append(function)
        for name in dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL"):
            if name in function.__globals__:
                names[name] = self._kept(function.__globals__[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it has no value yet
                cell.cell_contents = self._kept(original.cell_contents)
        copy.__defaults__ = tuple(map(self._kept, function.__defaults__ or ())) or None
        self._callers.pop()
        return copy

    def _kept(self, value: Any) -> Any:
        """A value that the code reads, as it is now."""
        value = plain_function(value)
        if isinstance(value, FunctionType) and self._is_own(value.__module__ or ""):
            return self._copy(value)
        if isinstance(value, ModuleType) and self._is_own(value.__name__):
            copy = ModuleType(f"{value.__name__} (copy)")
            for name in sorted(self.words & vars(value).keys()):
                if not isinstance(member := getattr(value, name), ModuleType):
                    setattr(copy, name, self._kept(member))
            return copy
        if isinstance(value, list | dict | set) and self.words & _CHANGING:
            return value  # it may be a log or a counter, and no setting
        if isinstance(value, tuple | list | dict | set):
            items = value.items() if isinstance(value, dict) else value
            parts = [*map(self._kept, sorted(value, key=repr) if isinstance(value, set) else items)]
            return tuple(parts) if type(value) is tuple else value
        if hasattr(value, "tobytes") and not isinstance(value, type):
            self._values.append(f"{value.dtype}{value.shape}{_hash([value.tobytes().hex()])}")
            return value.copy()
        told = repr(value)
        self._values.append(getattr(value, "__name__", "") if " at 0x" in told else told)
        if isinstance(value, ModuleType):  # whose text says where it is installed
            self._values[-1] = value.__name__
        owner = type(getattr(value, "__self__", value)).__module__
        self.words |= {*owner.split("."), *getattr(value, "__name__", "").split(".")} & {"random"}
        return value

    def _is_own(self, module: str) -> bool:
        return module == self._callers[-1].__module__ or module.split(".")[0] not in _LIBRARIES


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
