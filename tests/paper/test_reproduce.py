"""The paper's tables."""

import numpy as np
import pytest

import fastsim
from fastsim.paper.cases import analytic_cases


@pytest.mark.parametrize("case", analytic_cases(), ids=lambda case: case.name)
@pytest.mark.parametrize(
    ("method", "allowed"), [("decomposition", 0.001), ("group", 0.003), ("worst-case", 0.011)]
)
def test_analytic_tables(case, method, allowed):
    table = fastsim.predict(case.network, fastsim.plan(case.network, method))
    for ours, row in zip(table["fill_rate"], case.printed, strict=True):
        printed = row[method.replace("-", "_")]
        assert printed is None or abs(ours - printed) <= allowed
        assert method == "decomposition" or abs(ours - row["target"]) <= 0.01


@pytest.fixture(scope="module")
def reproduction():
    return fastsim.reproduce()


@pytest.mark.parametrize(
    ("quantity", "allowed"),
    [("simulated fill rate", 0.02), ("simulated imbalance", 0.02), ("predicted imbalance", 0.01)],
)
def test_simulated_tables(reproduction, quantity, allowed):
    cells = reproduction.table.query("quantity == @quantity and case not in ['T7', 'C2-d']")
    assert len(cells) == 14 * 6
    assert np.abs(cells["ours"] - cells["printed"]).max() <= allowed


def test_every_table_is_there_with_its_disagreements(reproduction):
    table = reproduction.table
    assert set(table["table"]) == {*"12345678", "B.1", "B.2", "C.1", "C.2"}
    assert {"T7", "C2-d"} <= set(table[table["agrees"].eq(False)]["case"])
    assert table["agrees"].isna().sum() == 2
    assert str(reproduction).count("DISAGREES") == table["agrees"].eq(False).sum()
    assert (
        reproduction.to_dict()["run"]["periods"],
        reproduction.to_dict()["run"]["replications"],
    ) == (30_000, 1024)
