"""A run that hands over its state, and one that goes on from there, are one long run."""

from dataclasses import replace

import numpy as np
import pytest
from features import FEATURES, with_feature
from generated import random_policy, random_shops, random_tree

from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.engine.tally import DEMAND
from fastsim.workers.choice import open_workers


def assert_parts_make_the_whole(network, policy, lengths, replications=20, warmup=7):
    with open_workers(2, None, False) as workers:
        simulator = Simulator(network, workers)

        def run(periods, start=None):
            settings = Settings(replications=replications, periods=periods, seed=5)
            settings = settings if start else replace(settings, warmup=warmup)
            starts = [start] if start else None
            keywords = {"starts": starts, "hand_over": True, "keep": True, "checked": False}
            return simulator.run([policy], settings, label="", **keywords)[0]

        whole, parts = run(sum(lengths)), [run(lengths[0])]
        for periods in lengths[1:]:
            parts.append(run(periods, parts[-1].end))

    totals = sum(part.kept[:, :, : DEMAND + 1] for part in parts)
    np.testing.assert_allclose(totals, whole.kept[:, :, : DEMAND + 1], rtol=1e-9, atol=1e-6)
    *of_parts, of_whole = (np.nan_to_num(found.divisors) for found in (*parts, whole))
    assert (sum(of_parts) == of_whole).all()
    for name, end, expected in zip(whole.end._fields, parts[-1].end, whole.end, strict=True):
        np.testing.assert_allclose(end, expected, rtol=1e-9, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("feature", FEATURES)
def test_with_each_feature(feature):
    assert_parts_make_the_whole(*with_feature(feature), lengths=[45, 1, 70])


@pytest.mark.parametrize("seed", range(24))
def test_on_generated_trees(seed):
    network = random_shops(seed) if seed % 2 else random_tree(seed, random_lead_times=True)
    policy = random_policy(network, seed, smoothing=0.2 * (seed % 3 == 0))
    lengths = np.random.default_rng(seed).integers(1, 90, 2).tolist()
    assert_parts_make_the_whole(network, policy, lengths)


def test_across_batches_of_other_sizes():
    network = random_tree(3, stockpoints=30, random_lead_times=True)
    assert_parts_make_the_whole(network, random_policy(network, 3), [2000, 700], replications=200)
