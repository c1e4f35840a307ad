"""What a seed fixes."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ERRORS, base_stock, single

import fastsim
from fastsim import Network, Stockpoint
from fastsim_kernels.layout import LANES
from fastsim_kernels.streams import draw_words


def test_the_generator_is_xoshiro128_plus_plus():
    streams = np.repeat(np.arange(1, 5, dtype=np.uint32), LANES).reshape(1, 1, 4, LANES)
    words = np.zeros((5, LANES), np.uint32)
    draw = numba.njit(lambda streams, words: draw_words(streams, 0, 0, words, len(words)))
    draw(streams, words)
    assert words[:, 3].tolist() == [641, 1573767, 3222811527, 3517856514, 836907274]
    draw(streams, words)
    assert words[:, 3].tolist() == [4247214768, 3867114732, 1355841295, 495546011, 621204420]


def kept(network, policy="linear", **settings):
    settings = {"replications": 40, "periods": 100, "warmup": 30, "seed": 7, **settings}
    return fastsim.simulate(network, policy, keep_replications=True, **settings)


@pytest.mark.parametrize("threads", [2, 3, 7])
def test_threads_change_no_bit(stores, threads):
    one, many = (
        fastsim.simulate(stores, "linear", replications=999, periods=5000, seed=1, threads=n)
        for n in (1, threads)
    )
    assert many.to_dict() == one.to_dict()


def test_more_replications_extend_fewer(stores):
    few, many = kept(stores, replications=21), kept(stores, replications=5000)
    pd.testing.assert_frame_equal(few.replications, many.replications[: 21 * 6], check_exact=True)


def test_a_longer_path_extends_a_shorter_one(stores):
    # Long enough to hold draws from the far tails, which take bits of their own.
    short, long = kept(stores, periods=50_001).path(), kept(stores, periods=60_000, warmup=7).path()
    assert short["demand"].equals(long["demand"][: len(short)])


def test_policies_see_the_same_demand(stores):
    linear, paper = (
        kept(stores, method, warmup=None).replications for method in ("linear", "group")
    )
    assert linear["demand"].equals(paper["demand"])
    assert not linear["served"].equals(paper["served"])


def test_a_stockpoint_keeps_its_stream_when_others_are_added(stores):
    first = Network(stores.stockpoints[:2], 4)
    alone, among = kept(first).replications, kept(stores).replications
    assert alone["demand"].tolist() == among[among["name"].isin(first.names)]["demand"].tolist()


def test_a_drawn_seed_is_reported_and_repeats_the_run(stores):
    first, second = kept(stores, seed=None), kept(stores, seed=None)
    assert first.run["seed"] != second.run["seed"]
    assert kept(stores, seed=first.run["seed"]).to_dict() == first.to_dict()


def test_the_largest_seed_works():
    assert kept(single(), base_stock(500), seed=2**64 - 1).run["seed"] == 2**64 - 1


def test_neighbouring_streams_are_independent():
    """The first draw of each, across seeds, replications and stockpoints."""
    network = Network([Stockpoint(k, 1, 1, 0, 0.9) for k in range(4)], 0)
    runs = [kept(network, seed=s, replications=20_000, periods=1, warmup=0) for s in range(3)]
    draws = np.hstack([run.replications["demand"].to_numpy().reshape(-1, 4) for run in runs])
    uniform = stats.expon.cdf(np.hstack([draws[1:], draws[:-1]]))
    correlations = np.corrcoef(uniform.T)[np.triu_indices(24, 1)]
    assert np.abs(correlations).max() < ERRORS / len(uniform) ** 0.5
    assert stats.kstest(uniform[:, :12].ravel(), "uniform").pvalue > 1e-4
