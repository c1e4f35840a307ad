"""Print the table of docs/methods.md: each method's largest miss and its stock, case by case."""

import warnings

import fastsim
from fastsim.base.options import METHODS
from fastsim.paper.cases import simulated_cases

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
