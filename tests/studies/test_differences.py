"""Studies with a baseline."""

import json
import runpy
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from published import WAREHOUSES
from support import EXAMPLES, base_stock, covers, gamma_excess, single

import fastsim
from fastsim import InputError
from fastsim.files.rules_file import read_rules
from fastsim.studies.own_methods import source_hash

NETWORK = single(shortage_cost=9, target=None)


def lean(network):
    return base_stock(480 + 100 * (network.depot_lead_time - 2))


def ample(network):
    return base_stock(lean(network).order_up_to + 60)


def never_ships(depot, customers, p, ship):
    raise ValueError("not today")


def broken(network):
    return ample(network).with_rules(ship=never_ships) if network.depot_lead_time == 2 else None


@pytest.fixture
def design(write, tmp_path):
    def written(run="", network=NETWORK, factors="depot_lead_time = [2, 3]"):
        fastsim.save_network(network, tmp_path / "n.toml")
        lengths = "replications = 128\nperiods = 100\nseed = 1"
        return write("s.toml", f'network = "n.toml"\n[factors]\n{factors}\n[run]\n{lengths}\n{run}')

    return written


def test_differences_are_those_of_compare(design, tmp_path):
    run = 'method = ["linear", "ample"]\nbaseline = "lean"\nmeasures = ["wait", "orders"]'
    file = design(run + '\nprecision = { cost = "0.1%" }')
    found = fastsim.study(file, tmp_path / "out", methods={"lean": lean, "ample": ample})
    assert found.differences["method"].tolist() == ["linear", "ample"] * 2
    network = replace(NETWORK, depot_lead_time=3)
    settings = {"replications": 128, "periods": 100, "seed": 1, "precision": {"cost": "0.1%"}}
    expected = fastsim.compare(
        network, [lean(network), "linear", ample(network)], measures=["wait", "orders"], **settings
    )
    rows, columns = found.differences[2:].reset_index(), expected.system.columns[1:]
    pd.testing.assert_frame_equal(rows[columns], expected.system[columns], check_exact=True)
    cost = expected.results[expected.baseline].system["cost"]
    np.testing.assert_allclose(rows["cost_percent_low"], 100 * rows["cost_low"] / cost)
    assert len(pd.read_csv(tmp_path / "out" / "differences.csv")) == 4
    assert {"wait_low"} <= {*found.table} & {*found.scenarios}
    assert "orders" in found.depots

    last = found.scenarios.iloc[-1]
    assert last["lower_bound"] == fastsim.lower_bound(network)
    assert last["gap_percent"] == pytest.approx(100 * (cost / last["lower_bound"] - 1))
    assert (
        "ample"
        in found.differences.pivot_table("cost_percent", "depot_lead_time", "method").to_latex()
    )
    found.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert page.index("than lean on average") < page.index("Differences") < page.index("Inputs")
    assert fastsim.plots.differences(found, "depot_lead_time").axes


@pytest.mark.long
def test_they_cover():
    """A study's differences are those of `compare`, so its seeds stand for studies."""
    costs = [level + 10 * gamma_excess(16, 25, level) for level in (480, 540)]
    run = {"replications": 128, "periods": 100, "threads": 1}
    found = (
        fastsim.compare(NETWORK, [lean(NETWORK), ample(NETWORK)], seed=s, **run)
        for s in range(1500)
    )
    share = np.mean([covers(f.system.iloc[0], costs[1] - costs[0], "cost") for f in found])
    print(f"coverage {share:.3f}")
    assert 0.93 <= share <= 0.97


@pytest.mark.parametrize("kept", [1, 2, 4])
def test_resuming_within_a_network_gives_the_same_bytes(design, tmp_path, kept):
    file, methods = design('method = "linear"\nbaseline = "lean"'), {"lean": lean, "ample": ample}
    whole, cut = fastsim.study(file, tmp_path / "whole", methods=methods).folder, tmp_path / "cut"
    shutil.copytree(whole, cut, ignore=shutil.ignore_patterns("*.csv", "*.parquet", "0*.json"))
    records = [
        r for part in sorted(whole.glob("parts/*")) for r in json.loads(part.read_text())["records"]
    ]
    part = {"format_version": 3, "records": records[:kept]}
    (cut / "parts" / f"{0:07}-{kept - 1:07}.json").write_text(json.dumps(part))
    fastsim.study(cut / "study.toml", cut, methods=methods)
    for table in whole.glob("*.csv"):
        assert (cut / table.name).read_bytes() == table.read_bytes()


@pytest.mark.parametrize("baseline", ["lean", "broken"])
def test_a_method_fails_alone(design, tmp_path, baseline):
    file = design(f'method = "linear"\nbaseline = "{baseline}"')
    found = fastsim.study(file, tmp_path / "out", methods={"lean": lean, "broken": broken})
    failed = found.scenarios.query("status == 'failed'")
    assert failed["method"].tolist() == ["broken"] * 2
    assert "not today" in failed["reason"].iloc[0]
    assert len(found.differences) == 2 * (baseline == "lean")
    found.report(tmp_path / "r.html")


@pytest.mark.parametrize(
    "source",
    [
        "class A:\n    def g(self): return {}\ndef f(n): return A().g()",
        "class A:\n    g = staticmethod(lambda: {})\na = A()\ndef f(n): return a.g()",
        "@functools.cache\ndef g(): return {}\ndef f(n): return g()",
        "v = {}\ndef f(n, *, extra=v): return extra",
        "t = pd.DataFrame([0] * 50 + [{}] + [0] * 50)\ndef f(n): return t",
    ],
)
def test_all_that_a_method_reads_counts_as_its_source(write, source):
    def hashed(figure, name):
        file = write(name, f"import functools, pandas as pd\n{source.format(figure)}")
        return source_hash(read_rules(file)["f"])

    assert hashed(1, "a.py") == hashed(1, "b.py") != hashed(2, "c.py")


def test_mistakes(design, tmp_path):
    for run, message in (
        ('baseline = "lineer"', "did you mean 'linear'"),
        ('baseline = "calibrated"', "needs another method"),
    ):
        with pytest.raises(InputError, match=message):
            fastsim.study(design(run), tmp_path / "out")
    with pytest.raises(InputError, match="they need baseline"):
        _ = fastsim.study(design('method = "linear"'), tmp_path / "out").differences


@pytest.mark.slow
def test_the_warehouse_example(tmp_path):
    table = runpy.run_path(str(EXAMPLES / "warehouse" / "run.py"))["main"](tmp_path)
    bounds = [row.lower_bound for row in WAREHOUSES]
    np.testing.assert_allclose(table["lower bound"], bounds, rtol=1e-3)
    assert (table["calibrated"] < [1.003 * row.release_cost for row in WAREHOUSES]).all()
    assert (tmp_path / "differences.png").exists()
