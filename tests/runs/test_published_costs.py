"""Published costs of chains, and of one stockpoint with lost sales."""

import pytest
from published import CHAINS, LOST_SALES, chain, lost_sales_shop
from support import ERRORS, base_stock, standard_error

import fastsim


@pytest.mark.parametrize("row", CHAINS, ids=lambda row: row.case)
def test_the_published_levels_of_a_chain_give_its_cost(row):
    system = fastsim.simulate(*chain(row), periods=4000, seed=1).system
    error = standard_error(system, "cost")
    assert error < 0.002 * row.cost
    assert abs(system["cost"] - row.cost) <= ERRORS * error + 0.0005  # printed to three places


@pytest.mark.long
@pytest.mark.parametrize("row", LOST_SALES, ids=lambda row: "-".join(map(str, row[1:4])))
def test_the_best_level_with_lost_sales_gives_the_published_cost(row):
    network = lost_sales_shop(row)

    def system(level, **run):
        return fastsim.simulate(network, base_stock(level), seed=1, **run).system

    # The cost is convex in the level, and every run sees the same demand.
    level = 5 * row.lead_time
    while system(level + 1, replications=64)["cost"] < system(level, replications=64)["cost"]:
        level += 1
    best = min((system(level + step) for step in (-1, 0, 1)), key=lambda found: found["cost"])
    assert abs(best["cost"] - row.best_base_stock) <= ERRORS * standard_error(best, "cost") + 0.005
