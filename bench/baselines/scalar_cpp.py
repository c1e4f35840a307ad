"""Builds and calls scalar.cpp."""

import ctypes
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from baselines import Model, initial_stock

if not (_COMPILER := shutil.which("c++")):
    raise ModuleNotFoundError("no C++ compiler")

with tempfile.TemporaryDirectory() as _folder:
    _SOURCE, _BUILT = Path(__file__).with_name("scalar.cpp"), f"{_folder}/scalar.so"
    _FLAGS = ["-O3", "-march=native", "-std=c++17", "-shared", "-fPIC"]
    subprocess.run([_COMPILER, *_FLAGS, _SOURCE, "-o", _BUILT], check=True)
    _LIBRARY = ctypes.CDLL(_BUILT)


def simulate(model: Model, replications: int, periods: int, warmup: int) -> np.ndarray:
    totals, start = np.zeros((replications, 5, len(model.means))), initial_stock(model)
    arrays = model.lead_times, model.means, model.levels, model.fractions, model.law, start
    _LIBRARY.simulate(
        *map(ctypes.c_int64, (len(start), model.depot_lead_time, model.review_period)),
        ctypes.c_double(model.order_up_to),
        ctypes.c_int64(model.hyperexponential),
        *(array.ctypes for array in arrays),
        *map(ctypes.c_int64, (replications, periods, warmup)),
        totals.ctypes,
    )
    return totals
