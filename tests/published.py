"""Networks with published costs: chains, single stockpoints, and a warehouse with three stores.

The chains' figures are from Snyder and Shen (example 6.1) and Shang and Song (2003), as stockpyl
gives them. Those with lost sales are from Zipkin (2008), and their capped costs are exact
ones of the policy of Xin (2021). Those with an order cost are from Zheng and Federgruen (1991) and
Bijvank, Bhulai and Huh (2015), and the warehouses from Kaynov and others (2024). Those under a
maximum order are a closed form.
"""

import numpy as np
import pandas as pd
from scipy import stats
from support import CASES

from fastsim import Depot, Network, Policy, Stockpoint

CHAINS = list(pd.read_csv(CASES / "serial.csv").itertuples())
LOST_SALES = list(pd.read_csv(CASES / "lost-sales.csv").itertuples())
ORDER_COSTS = list(pd.read_csv(CASES / "order-cost.csv").itertuples())
CAPACITIES = list(pd.read_csv(CASES / "capacity.csv").itertuples())
WAREHOUSES = list(pd.read_csv(CASES / "warehouse.csv").itertuples())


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


def with_order_cost(row):
    point = Stockpoint(
        "shop", row.mean, None, 0, distribution="poisson", shortage_cost=row.shortage_cost
    )
    terms = {"lost_sales": row.lost_sales, "pack": 1, "order_cost": row.order_cost}
    own = {
        "reorder_point": row.reorder_point,
        "order_cap": row.order_cap if row.order_cap > 0 else None,
    }
    policy = Policy(row.order_up_to, [row.order_up_to], [1], **own)
    return Network([point], row.lead_time, **terms), policy


def with_capacity(row):
    point = Stockpoint("shop", 1, 1, 0, shortage_cost=row.shortage_cost)
    policy = Policy(row.order_up_to, [row.order_up_to], [1])
    return Network([point], 0, maximum_order=row.maximum_order), policy


def rounded_normal(mean, sd):
    values = np.arange(int(mean + 9 * sd))
    chances = np.diff(stats.norm.cdf(values + 0.5, mean, sd), prepend=0)
    return stats.rv_discrete(values=(values, chances / chances.sum())).freeze()


def warehouse(row):
    laws = {
        "poisson": [stats.poisson(3)] * 3,
        "mixed": [stats.randint(0, 7), rounded_normal(3, 1), stats.poisson(3)],
        "uneven": [rounded_normal(1, 5), rounded_normal(5, 1), stats.poisson(0.5)],
    }[row.demand]
    points = [
        Stockpoint(f"store {k}", lead_time=int(periods), distribution=law, shortage_cost=9)
        for k, (periods, law) in enumerate(zip(row.lead_times.split(), laws, strict=True))
    ]
    depot = {"depot_holds_stock": True, "depot_holding_cost": 0.5}
    return Network(points, row.depot_lead_time, lost_sales=row.lost_sales, pack=1, **depot)
