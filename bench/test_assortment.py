"""Fitting, planning and backtesting every item of a file."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastsim

TERMS = {"depot_lead_time": 2, "lead_time": 1, "target": 0.95}
WEEKS = 121


def _sales(path, items, stores):
    """Made up: levels that wander, promotions that all stores share, and 4% of the rows missing."""
    rng, parts = np.random.default_rng(1), []
    for item in range(items):
        level = np.exp(np.cumsum(rng.normal(0, 0.05 * (item % 4 > 0), WEEKS)))
        promotion = np.where(rng.random(WEEKS) < 0.12, 1 + rng.gamma(2, 2, WEEKS), 1)
        demand = np.outer(level * promotion, rng.gamma(4, 25, stores))
        frame = pd.DataFrame(rng.poisson(demand * rng.gamma(12, 1 / 12, demand.shape)))
        rows = frame.rename_axis(index="week", columns="store").stack().rename("units")
        parts.append(rows[rng.random(len(rows)) > 0.04].reset_index().assign(item=item))
    pd.concat(parts).to_csv(path, index=False)
    return path


def test_an_assortment(timed, tmp_path):
    file = _sales(tmp_path / "sales.csv", 11, 83)
    fastsim.backtest(file, item=0, locations=[1], **TERMS)  # compiles
    tested = timed("assortment", lambda: fastsim.backtest_items(file, **TERMS), rounds=1)
    assert len(tested.system) == 22


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs Linux")
def test_ten_times_the_items(timed, figures, tmp_path):
    program = f"""if True:
        import sys, time, fastsim
        fastsim.backtest(sys.argv[1], item=1, locations=[1], **{TERMS})
        started = time.perf_counter()
        assert not fastsim.backtest_items(sys.argv[1], **{TERMS}).failures
        peak = next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line)
        print(time.perf_counter() - started, 1024 * int(peak))"""

    def run(items):
        file = _sales(tmp_path / f"{items}.csv", items, 10)
        printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", program, file])
        figures[f"items, {items}"], memory = map(float, printed.split())
        return np.array([memory, file.stat().st_size])

    added = timed("items in processes", lambda: run(200) - run(20), rounds=1)
    figures["items: memory added"], figures["items: file added"] = added.tolist()
