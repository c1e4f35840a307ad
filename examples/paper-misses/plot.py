"""Draw the README's plot: python plot.py STUDY_FOLDER OUT.png"""

import sys

import fastsim

scenarios = fastsim.load_study(sys.argv[1]).scenarios
scenarios["plan"] = [
    method if method == "calibrated" else f"the paper's plan, L = {lead_time}"
    for method, lead_time in zip(scenarios["method"], scenarios["depot_lead_time"], strict=True)
]
scenarios = scenarios.sort_values("plan", kind="stable")
figure = fastsim.plots.against_factor(scenarios, "cv", "fill_rate", by="plan", panels="stockpoints")
figure.axes[0].set_ylabel("simulated fill rate (target 0.95)")
figure.savefig(sys.argv[2], dpi=110)
