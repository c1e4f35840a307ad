"""One given path."""

import numpy as np
import pytest
from support import ERRORS, base_stock, gamma_fill_rate, single

import fastsim


@pytest.mark.long
def test_the_warmup_that_is_advised_removes_the_flattering_start():
    network, policy = single(10, 5, lead_time=4, depot_lead_time=9), base_stock(160)
    paths = np.random.default_rng(1).gamma(4, 2.5, (600, 52, 1))
    with pytest.warns(fastsim.FastsimWarning, match=r"start on the shelves.*--warmup 13\)"):
        assert fastsim.replay(network, policy, paths[0]).run["warmup"] == 0
    results = [fastsim.replay(network, policy, path, warmup=13) for path in paths]
    assert not results[0].warnings
    served = np.array([result.replications["served"][0] for result in results])
    error = served.std() / len(served) ** 0.5
    assert abs(served.mean() - 390 * gamma_fill_rate(network, 160)) < ERRORS * error


def test_a_network_without_lead_times_needs_no_warmup():
    assert not fastsim.replay(single(10, 5, 0, 0), base_stock(20), [[9]] * 5).warnings
