"""The types of arrays, and how their numbers go into JSON."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def defined(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
