"""The user's functions, from the Python file that they name. Nothing else ever runs a file."""

import runpy
import sys
import traceback
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from fastsim.base.disk import FilePath, as_path, read_bytes
from fastsim.base.errors import InputError, located
from fastsim.model.keys import KEYS, RULES
from fastsim.model.rule import with_code

Functions = Mapping[str, Any]
RulesSource = FilePath | ModuleType | Functions | None


def read_rules(source: RulesSource) -> Functions | None:
    """The names that a file or a module defines. The file may import others beside it."""
    if source is None or isinstance(source, Mapping):
        return source
    if isinstance(source, ModuleType):
        return vars(source)
    path = as_path(source)
    with located(path):
        read_bytes(path)
        if path.suffix.lower() != ".py":
            raise InputError("rules are read from a Python file, whose name ends in .py")
        sys.path.insert(0, folder := str(path.absolute().parent))
        try:
            return runpy.run_path(str(path), run_name="fastsim_rules")
        except SyntaxError as error:
            raise InputError(f"line {error.lineno}: {error.msg}") from None
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == str(path)]
            raise InputError(f"{''.join(lines[-1:])}{type(error).__name__}: {error}") from None
        finally:
            sys.path.remove(folder)


def with_functions(keys: Mapping[str, Any], functions: Functions | None) -> dict[str, Any]:
    """A policy's keys as a file has them, with each rule's function in the place of its name."""
    named = [key for key in RULES if key in keys and functions is not None]
    found = {key: with_code(key, KEYS[key].check(key, keys[key]), functions or {}) for key in named}
    return {**keys, **found}
