"""Paths of demand that the user gives. They are read a batch at a time, also from a file."""

import math
import mmap
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastsim.base import limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located, shown
from fastsim.model.network import Network
from fastsim_kernels.layout import NONE_GIVEN


class Part(NamedTuple):
    """Some consecutive replications, with their demand if that is given."""

    first: int
    size: int
    demand: Any = NONE_GIVEN


class _Window(NamedTuple):
    """Where an array lies in a file. Only the part in use is mapped, to save memory."""

    file: str
    offset: int
    dtype: np.dtype[Any]


class Paths:
    """An array of (replication, period, stockpoint), or a .npy file with one."""

    def __init__(self, source: Any, names: list[str]) -> None:
        self.source = str(source) if is_file(source) else "demand"
        with located(self.source):
            self._values, shape = _opened(source)
            if len(shape) != 3 or shape[2] != len(names) or not all(shape):
                raise InputError(
                    f"paths must have the shape (replications, periods, {len(names):,}), with a "
                    f"column for each stockpoint, and not {shape}"
                )
            if self._values.dtype.kind not in "fiu":
                raise InputError(f"paths must be numbers, and not {self._values.dtype}")
        (self.count, self.length, _), self._names = shape, names

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_values": None}  # a worker gets only the parts that it runs

    def part(self, first: int, size: int) -> Part:
        if not isinstance(window := self._values, _Window):
            self._release()
            return Part(first, size, self._values[first : first + size])
        shape = size, self.length, len(self._names)
        offset = window.offset + first * shape[1] * shape[2] * window.dtype.itemsize
        return Part(first, size, np.memmap(window.file, window.dtype, "r", offset, shape))

    def _release(self) -> None:
        """Let go of the pages of a mapped array that have been read. They come back if needed."""
        mapped = getattr(self._values, "_mmap", None)
        if mapped and self._values.mode == "r" and hasattr(mmap, "MADV_DONTNEED"):
            mapped.madvise(mmap.MADV_DONTNEED)

    def checked(self, part: Part) -> Floats:
        """The part's demand as the kernel takes it."""
        given = part.demand
        if np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(float), np.nan)
        values = np.require(given, np.float64, ["C", "A", "E"]).view()
        values.flags.writeable = False
        if not 0 <= values.min() <= values.max() <= limits.LEVEL:
            place = tuple(np.argwhere(~((values >= 0) & (values <= limits.LEVEL)))[0])
            raise InputError(
                f"{self.source}: replication {part.first + place[0]}, period {place[1]}, "
                f"stockpoint {shown(self._names[place[2]])} is {values[place]:g}, and must be from "
                f"0 to {limits.LEVEL:g}"
            )
        return values


def one_path(network: Network, trace: Floats) -> Paths:
    """From a `trace` of (stockpoint, period)."""
    return Paths(trace.T[None], network.names)


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".npy"


def are_paths(source: Any) -> bool:
    """Whether demand is given as many paths, and not as one table."""
    depth = 0
    while type(source) in (list, tuple) and source:
        source, depth = source[0], depth + 1
    return is_file(source) or depth + getattr(source, "ndim", 0) > 2


def _opened(source: Any) -> tuple[Any, tuple[int, ...]]:
    """The values or their place in a file, and their shape."""
    try:
        if is_file(source):
            return _in_file(Path(source))
        if isinstance(source, str | os.PathLike):
            raise InputError(
                f"paths are read only from a .npy file, and not from {shown(str(source))}"
            )
        first = source[0] if isinstance(source, list | tuple) and source else source
        if hasattr(first, "columns") or hasattr(first, "coords"):
            raise InputError("paths go by position, so give them as a plain array")
        values = np.asanyarray(source)
    except (OSError, ValueError, EOFError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"these are no paths: {getattr(error, 'strerror', None) or error}"
        ) from None
    return values, values.shape


def _in_file(path: Path) -> tuple[Any, tuple[int, ...]]:
    with path.open("rb") as file:
        newer = np.lib.format.read_magic(file) > (1, 0)
        read = np.lib.format.read_array_header_2_0 if newer else np.lib.format.read_array_header_1_0
        shape, by_column, dtype = read(file)
        window = _Window(str(path.absolute()), file.tell(), dtype)
    if dtype.kind in "fiu" and path.stat().st_size < window.offset + dtype.itemsize * math.prod(
        shape
    ):
        raise InputError("the file is cut short")
    return np.load(path, "r") if by_column else window, shape
