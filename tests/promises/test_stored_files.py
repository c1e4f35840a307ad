"""Files of every released format version still open whole."""

import shutil

import pandas as pd
from support import CASES

import fastsim
from fastsim import Network, Policy, Stockpoint

FORMAT_1 = CASES / "format-1"


def test_a_network():
    points = [
        Stockpoint("north", 40, 30, {1: 0.75, 3: 0.25}, 0.95),
        Stockpoint("007", 2, 5, 0, 0.9, distribution="intermittent", zero_probability=0.5),
        Stockpoint("Zürich", None, None, 1, 0.9, distribution="history", values=[3, 0, 8.5, 4]),
    ]
    assert fastsim.load_network(FORMAT_1 / "network.toml") == Network(points, 3, 2, block_length=2)


def test_a_policy():
    policy = fastsim.load_policy(FORMAT_1 / "policy.json")
    assert policy == Policy(520.5, [260, 30, 20.25], [0.75, 0.125, 0.125])
    assert (policy.names, policy.method) == (("north", "007", "Zürich"), "calibrated")


def test_a_study_opens_and_is_recognised_as_its_own(tmp_path):
    stored = pd.read_csv(FORMAT_1 / "study" / "results.csv")
    folder = shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    for study in (fastsim.load_study(folder), fastsim.study(folder / "study.toml", folder)):
        assert study.table["fill_rate"].round(12).equals(stored["fill_rate"].round(12))
        assert study.scenarios["status"].tolist() == ["ok", "failed"]


def test_format_2(tmp_path):
    law = {"lead_time": 1, "target": 0.9, "distribution": "history"}
    points = [Stockpoint("a", values=range(1, 9), **law), Stockpoint("b", values=[4] * 8, **law)]
    network = fastsim.load_network(CASES / "format-2" / "study" / "networks" / "50%25.toml")
    assert network == Network(points, 2, block_length=4, bounce=True)
    policy = fastsim.load_policy(CASES / "format-2" / "policy.json")
    assert policy == Policy(40, [12, 8], [0.75, 0.25], smoothing=0.25)

    stored = pd.read_csv(CASES / "format-2" / "study" / "policies.csv")
    folder = shutil.copytree(CASES / "format-2" / "study", tmp_path / "study")
    for study in (fastsim.load_study(folder), fastsim.study(folder / "study.toml", folder)):
        pd.testing.assert_frame_equal(study.policies[stored.columns[:-2]], stored.iloc[:, :-2])
