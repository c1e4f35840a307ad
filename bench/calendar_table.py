"""Print a row of the table in docs/calendar.md.

Each argument is a history with its flags, such as "sales.csv --item Tea --season 52".
"""

import json
import shlex
import subprocess
import sys

import numpy as np
from scipy.stats import gmean

TERMS = "--method adaptive --depot-lead-time 2 --lead-time 1 --target 0.95 --json"

shortfalls, stocks = [], []
for history in sys.argv[1:]:
    command = [sys.executable, "-m", "fastsim", "backtest", *shlex.split(f"{history} {TERMS}")]
    plans = json.loads(subprocess.check_output(command))["results"]  # with a profile, and without
    shortfalls.append([max(0.95 - plan["system"]["fill_rate"]["estimate"], 0) for plan in plans])
    own, plain = (
        [plan["system"]["on_hand"]["estimate"], plan["equal_service"]["on_hand"]] for plan in plans
    )
    stocks.append(np.divide(own, plain))
print("| {:.3f} and {:.3f} | {:.2f} | {:.2f} |".format(*np.mean(shortfalls, 0), *gmean(stocks)))
