"""Print the table of docs/methods.md: each method's largest miss and its stock, case by case."""

import warnings

import fastsim
from fastsim.base import options
from fastsim.paper.cases import simulated_cases

# On independent demand, `adaptive` is `calibrated`.
METHODS = [method for method in options.METHODS if method != "adaptive"]

warnings.simplefilter("ignore", fastsim.FastsimWarning)
print("| Case |", " | ".join(f"`{method}`" for method in METHODS), "|")
print("| --- |" + " ---: |" * len(METHODS))
for case in simulated_cases():
    cells = []
    for method in METHODS:
        result = fastsim.simulate(case.network, method, precision=0.0002, seed=1)
        miss = (result.table["target"] - result.table["fill_rate"]).max()
        cells.append(f"{max(miss, 0):.3f} / {result.system['on_hand']:,.0f}")
    print(f"| {case.name} |", " | ".join(cells), "|")
