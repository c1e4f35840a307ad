"""Print the table of docs/backtests.md for the histories that are named as arguments."""

import sys
import warnings
from pathlib import Path

import numpy as np

import fastsim

warnings.simplefilter("ignore", fastsim.FastsimWarning)
print("| History | `calibrated` | `adaptive` | Smoothing |\n| --- | ---: | ---: | ---: |")
shortfalls = []
for path in map(Path, sys.argv[1:]):
    tested = fastsim.backtest(path, depot_lead_time=2, lead_time=1, target=0.95)
    demand = tested.results["adaptive"].replications["demand"].sum()
    per_period = demand / tested.to_dict()["held_out"]["periods"]
    rows = list(tested.system.itertuples())
    cells = (f"{row.fill_rate:.3f} / {row.on_hand / per_period:.2f}" for row in rows)
    print(f"| {path.stem} | {' | '.join(cells)} | {rows[1].smoothing:g} |")
    shortfalls.append([max(0.95 - row.fill_rate, 0) for row in rows])
print("| mean shortfall below 0.95 | {:.3f} | {:.3f} | |".format(*np.mean(shortfalls, axis=0)))
