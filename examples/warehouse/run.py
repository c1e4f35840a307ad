"""A numerical section in one command: python run.py FOLDER

The ten instances of Kaynov and others (2024), International Journal of Production Economics 267,
have one depot and three stores. This writes their networks, runs study.toml on them, and saves the
table and the figure. It needs the extra `plot`, and takes about a minute.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
from scipy import stats

import fastsim

HERE = Path(__file__).parent

# Lost sales, the depot's lead time, the stores' lead times, and their demand.
INSTANCES = [
    (False, 2, (1, 1, 1), "poisson"),
    (False, 2, (1, 1, 1), "mixed"),
    (False, 2, (1, 1, 1), "uneven"),
    (False, 2, (1, 2, 3), "poisson"),
    (False, 5, (3, 3, 3), "uneven"),
    (True, 1, (1, 1, 1), "poisson"),
    (True, 2, (1, 1, 1), "poisson"),
    (True, 5, (1, 1, 1), "poisson"),
    (True, 2, (1, 2, 3), "poisson"),
    (True, 5, (3, 3, 3), "uneven"),
]


def poisson(mean):
    return {"distribution": "poisson", "mean": mean}


def one_of(values):
    return {"distribution": "empirical", "values": values}


def normal(mean, sd):
    """Rounded and cut at 0. A file cannot hold a SciPy distribution, so these are its quantiles."""
    return one_of(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000, mean, sd).round().clip(0) + 0)


DEMAND = {
    "poisson": [poisson(3)] * 3,
    "mixed": [one_of(range(7)), normal(3, 1), poisson(3)],
    "uneven": [normal(1, 5), normal(5, 1), poisson(0.5)],
}


def write_study(folder):
    (folder / "networks").mkdir(parents=True, exist_ok=True)
    for number, (lost_sales, depot_lead_time, lead_times, demand) in enumerate(INSTANCES, 1):
        stores = [
            fastsim.Stockpoint(f"store {k + 1}", lead_time=lead_times[k], shortage_cost=9, **law)
            for k, law in enumerate(DEMAND[demand])
        ]
        depot = {"depot_holds_stock": True, "depot_holding_cost": 0.5}
        network = fastsim.Network(stores, depot_lead_time, lost_sales=lost_sales, pack=1, **depot)
        fastsim.save_network(network, folder / "networks" / f"{number:02}.toml")
    return shutil.copy(HERE / "study.toml", folder)


def main(folder):
    study = fastsim.study(write_study(folder), folder / "results", rules=HERE / "methods.py")
    planned = study.scenarios.query("method == 'calibrated'").set_index("item")
    table = planned[["lower_bound", "cost", "gap_percent"]].set_axis(
        ["lower bound", "calibrated", "gap, %"], axis="columns"
    )
    percent = study.differences.pivot(index="item", columns="method", values="cost_percent")
    table = table.join(percent.add_suffix(", %")).rename_axis("instance")
    print(table.to_string(float_format="{:.3f}".format, na_rep="-"))
    table.to_csv(folder / "table.csv")
    fastsim.plots.differences(study, "item").savefig(folder / "differences.png", dpi=110)
    study.report(folder / "report.html")
    return table


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "warehouse"))
