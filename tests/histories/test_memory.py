"""Long tables are held in small integers, which must neither grow nor overflow."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from fastsim.histories.choices import Layout, Selection
from fastsim.histories.grid import demand_grid
from fastsim.histories.sales import read_sales
from fastsim.tables.reader import Dialect


def table(weeks, stores, items):
    levels = {"week": range(weeks), "store": range(stores), "item": range(items)}
    frame = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    return frame.assign(units=np.random.default_rng(1).poisson(200, len(frame)))


@pytest.mark.long
def test_reading_takes_under_thirty_bytes_for_a_row():
    frame = table(100, 10, 100)
    content = frame.to_csv(index=False).encode()
    read_sales(content[:5000].rpartition(b"\n")[0], Dialect(), Layout())  # fills the caches
    tracemalloc.start()
    try:
        sales = read_sales(content, Dialect(), Layout())
        kept, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept < 30 * len(sales.table)


def test_counts_at_the_edge_of_a_byte():
    frame = table(127, 128, 2)
    sales = read_sales(frame.to_csv(index=False).encode(), Dialect(), Layout())
    expected = frame[frame["item"] == 1].pivot(index="store", columns="week", values="units")
    assert (demand_grid(sales, Selection(item="1")).demand == expected.to_numpy()).all()
