"""The worked cases of a tree, a shop with lost sales and packs, ordering terms, and a season."""

import json

import naive
import pandas as pd
import pytest
from support import CASES

import fastsim

pytestmark = pytest.mark.parametrize("case", ["tree", "shop", "terms", "season"])


def load(case):
    network = fastsim.load_network(CASES / f"{case}.toml")
    return network, fastsim.load_policy(CASES / f"{case}-policy.json"), CASES / f"{case}-demand.csv"


def assert_as_expected(case, measures_by_name, cost):
    expected = json.loads((CASES / f"{case}-expected.json").read_text())
    assert cost == pytest.approx(expected["cost"], abs=1e-9)
    for row in expected["stockpoints"] + expected["depots"]:
        found = measures_by_name[row.pop("name")]
        assert {measure: found[measure] for measure in row} == pytest.approx(row, abs=1e-9)


def test_the_reference_gives_the_expected_figures(case):
    network, policy, demand = load(case)
    out = naive.run(network, policy, pd.read_csv(demand, index_col=0).to_numpy().tolist())
    measures = {place.name: out.measures(j) for j, place in enumerate(out.locations)}
    assert_as_expected(case, measures, out.system()["cost"])
    assert not out.ties


def test_replay_gives_the_expected_figures(case):
    result = fastsim.replay(*load(case))
    expected = json.loads((CASES / f"{case}-expected.json").read_text())
    if "orders" in expected:
        orders = result.path().groupby("period")["order"].first().tolist()
        assert orders == pytest.approx(expected["orders"], abs=1e-9)
    rows = result.table.to_dict("records") + result.depots.to_dict("records")
    assert_as_expected(case, {row["name"]: row for row in rows}, result.system["cost"])
