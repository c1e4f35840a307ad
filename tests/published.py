"""Networks with published costs: chains, and one stockpoint with lost sales.

The chains' figures are from Snyder and Shen (example 6.1) and Shang and Song (2003), as stockpyl
gives them. Those with lost sales are from Zipkin (2008).
"""

import pandas as pd
from scipy import stats
from support import CASES

from fastsim import Depot, Network, Policy, Stockpoint

CHAINS = list(pd.read_csv(CASES / "serial.csv").itertuples())
LOST_SALES = list(pd.read_csv(CASES / "lost-sales.csv").itertuples())


def chain(row):
    """Lists start at the stockpoint, and end at the central depot."""
    leads, costs, levels = (
        [float(word) for word in words.split()]
        for words in (row.lead_times, row.holding_costs, row.levels)
    )
    names = ["shop", *(f"d{j}" for j in range(1, len(leads) - 1)), None]
    links = [
        {
            "name": names[j],
            "lead_time": leads[j],
            "supplier": names[j + 1],
            "holding_cost": costs[j],
        }
        for j in range(len(leads) - 1)
    ]
    demand = {"mean": row.poisson_mean, "distribution": "poisson"}
    network = Network(
        [Stockpoint(shortage_cost=row.shortage_cost, **demand, **links[0])],
        leads[-1],
        depots=[Depot(holds_stock=True, **link) for link in links[1:]],
        depot_holds_stock=True,
        depot_holding_cost=costs[-1],
    )
    depots = {names[j]: {"level": levels[j], "fraction": 1} for j in range(1, len(links))}
    return network, Policy(levels[-1], levels[:1], [1], depots=depots)


def lost_sales_shop(row):
    law = "poisson" if row.demand == "poisson" else stats.geom(1 / 6, loc=-1)
    point = Stockpoint(
        "shop", 5, lead_time=row.lead_time, distribution=law, shortage_cost=row.shortage_cost
    )
    return Network([point], 0, lost_sales=True, pack=1)
