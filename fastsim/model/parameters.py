"""The parameters of a policy's own rules. NumPy is imported late, so that `--help` stays quick."""

import json
import keyword
from collections.abc import Iterator, Mapping
from typing import Any

from fastsim.base import limits
from fastsim.base.errors import InputError, shown


class Parameters(Mapping[str, Any]):
    """Numbers and read-only arrays, by name. As text they are JSON."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = {name: _checked(name, value) for name, value in values.items()}

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mapping) and as_lists(self) == as_lists(other)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def __str__(self) -> str:
        return json.dumps(as_lists(self))

    def __repr__(self) -> str:
        return repr(self._values)


def as_lists(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {name: v.tolist() if hasattr(v, "tolist") else v for name, v in parameters.items()}


def check_parameters(key: str, given: Any) -> Parameters | None:
    if not isinstance(given, Mapping):
        raise InputError(f"{key} must map names to numbers or arrays, not {shown(given)}")
    return given if isinstance(given, Parameters) else Parameters(given) or None


def _checked(name: Any, given: Any) -> Any:
    import numpy as np

    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError(f"a parameter needs a name that can follow `p.`, not {shown(name)}")
    try:
        value = np.array(given, order="C")
    except ValueError:  # its rows differ in length
        value = np.array(None)
    if value.dtype.kind not in "biuf":
        raise InputError(f"the parameter {name} must be a number or an array, not {shown(given)}")
    if not np.isfinite(value).all():
        raise InputError(f"the parameter {name} must be finite; take a large number for no limit")
    if value.size > limits.PARAMETER_ENTRIES:
        raise InputError(f"the parameter {name} has over {limits.PARAMETER_ENTRIES:,} entries")
    value = value.astype(float if value.dtype.kind == "f" else np.int64)
    value.flags.writeable = False
    return value if value.ndim else value.item()
