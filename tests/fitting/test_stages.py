"""One reading of a file serves all its items."""

import pandas as pd
import pytest
from support import FAULTS

from fastsim.fitting.network import Recipe, fit_grid
from fastsim.fitting.terms import Terms
from fastsim.histories.choices import Layout, Selection
from fastsim.histories.grid import demand_grid
from fastsim.histories.sales import read_sales
from fastsim.tables.reader import Dialect


def test_each_item_gets_its_own_grid_and_notes():
    table = pd.read_csv(FAULTS / "two-items.csv").drop(index=8)  # a week of bolts
    sales = read_sales(table, Dialect(), Layout())
    recipe = Recipe(terms=Terms({"depot_lead_time": 2}, {"lead_time": 1, "target": 0.9}))
    assert [*sales.items] == ["bolt", "pump"]
    for item, rows in table.groupby("Product_Code"):
        expected = rows.pivot(index="Warehouse", columns="Date", values="Quantity")
        grid = demand_grid(sales, Selection(item=item))
        fitted = fit_grid(grid, recipe)
        assert (grid.names, grid.labels) == ([*expected.index], [*expected.columns])
        assert grid.demand == pytest.approx(expected.to_numpy(float), nan_ok=True)
        assert fitted.table["mean"].tolist() == pytest.approx(expected.mean(axis=1).tolist())
        assert ("are missing" in " ".join(fitted.warnings)) == (item == "bolt")
