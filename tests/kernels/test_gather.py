"""A coarse table gives the same bits from memory and from the registers of AVX-512."""

import numba
import numpy as np
import pytest

from fastsim import Stockpoint
from fastsim.model.samplers.catalogue import sampler_for
from fastsim_kernels import gather, quantiles
from fastsim_kernels.lanes import INT32, shuffle
from fastsim_kernels.layout import LANES
from fastsim_kernels.memory import load

WORDS = np.random.default_rng(1).integers(0, 2**32, (4000, LANES), np.uint32)
WORDS >>= np.arange(LANES, dtype=np.uint32)  # so that every octave has its share


def permute_lane_by_lane(builder, low, index, high):
    """The instruction vpermi2ps, for a CPU that lacks it."""
    both, result = shuffle(builder, low, high, [*range(2 * LANES)]), low
    for lane in map(INT32, range(LANES)):
        place = builder.and_(builder.extract_element(index, lane), INT32(31))
        result = builder.insert_element(result, builder.extract_element(both, place), lane)
    return result


def values(table, can_pick, monkeypatch):
    monkeypatch.setattr(quantiles, "CAN_PICK", can_pick)
    locate, read = (numba.njit(f.py_func) for f in (quantiles.locate_coarse, quantiles.read_coarse))

    @numba.njit
    def look_up(table, words, cells, places):
        for t in range(len(words)):
            locate(load(words, t), table, 0, cells, places, t)
        read(table, 0, cells, places, len(words))

    look_up(table, WORDS, WORDS.copy(), places := np.empty(WORDS.shape, np.float32))
    return places


@pytest.mark.long
def test_both_ways_agree_on_any_cpu(monkeypatch):
    if not gather.CAN_PICK:
        monkeypatch.setattr(gather, "_permute", permute_lane_by_lane)
    sampler = sampler_for(Stockpoint("a", 40, 80, 0, 0.9))
    picked, read = (values(sampler.table.ravel(), way, monkeypatch) for way in (True, False))
    assert sampler.coarse and 0.8 < np.isfinite(read).mean() < 1
    np.testing.assert_array_equal(picked, read)
