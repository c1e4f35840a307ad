"""Published costs of chains, and of one stockpoint with lost sales."""

import pandas as pd
import pytest
from scipy import stats
from support import CASES, ERRORS, base_stock, standard_error

import fastsim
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


@pytest.mark.parametrize("row", CHAINS, ids=lambda row: row.case)
def test_the_published_levels_of_a_chain_give_its_cost(row):
    system = fastsim.simulate(*chain(row), periods=4000, seed=1).system
    error = standard_error(system, "cost")
    assert error < 0.002 * row.cost
    assert abs(system["cost"] - row.cost) <= ERRORS * error + 0.0005  # printed to three places


@pytest.mark.long
@pytest.mark.parametrize("row", LOST_SALES, ids=lambda row: "-".join(map(str, row[1:4])))
def test_the_best_level_with_lost_sales_gives_the_published_cost(row):
    law = "poisson" if row.demand == "poisson" else stats.geom(1 / 6, loc=-1)
    point = Stockpoint(
        "shop", 5, lead_time=row.lead_time, distribution=law, shortage_cost=row.shortage_cost
    )
    network = Network([point], 0, lost_sales=True, pack=1)

    def system(level, **run):
        return fastsim.simulate(network, base_stock(level), seed=1, **run).system

    # The cost is convex in the level, and every run sees the same demand.
    level = 5 * row.lead_time
    while system(level + 1, replications=64)["cost"] < system(level, replications=64)["cost"]:
        level += 1
    best = min((system(level + step) for step in (-1, 0, 1)), key=lambda found: found["cost"])
    assert abs(best["cost"] - row.best_base_stock) <= ERRORS * standard_error(best, "cost") + 0.005
