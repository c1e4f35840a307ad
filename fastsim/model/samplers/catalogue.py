"""From a stockpoint to its sampler. Tables are cached, since filling one takes milliseconds."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fastsim.base.errors import located, shown
from fastsim.model.samplers import quantiles
from fastsim.model.samplers.from_scipy import scipy_sampler
from fastsim.model.samplers.quantile_table import tabulate
from fastsim.model.samplers.sampler import Sampler, describe, from_atoms, from_quantiles
from fastsim.model.stockpoint import Stockpoint
from fastsim_kernels.layout import HISTORY

_CACHED_TABLES = 2048  # of 15 to 30 kB each
_SHAPES = {
    "gamma": quantiles.gamma,
    "two-moment": quantiles.two_moment,
    "normal": quantiles.normal,
    "lognormal": quantiles.lognormal,
}
_scipy_sampler = lru_cache(256)(scipy_sampler)


def sampler_for(point: Stockpoint) -> Sampler:
    if point.values is not None:
        values = np.array(point.values)
        if point.distribution == "history":
            return Sampler(HISTORY, values, describe(values, np.ones(len(values)))[2])
        distinct, counts = np.unique(values, return_counts=True)
        return from_atoms(distinct, counts.astype(float))
    if point.sd == 0:
        return from_atoms(np.array([point.mean]), np.ones(1))
    if not isinstance(point.distribution, str):
        with located(f"stockpoint {shown(point.name)}"):
            return _scipy_sampler(point.distribution, point.mean, point.sd)
    if point.distribution in _SHAPES:
        return _scaled(point.distribution, point.mean, point.sd)
    if point.zero_probability is not None:
        return _intermittent(point.mean, point.sd, point.zero_probability)
    return _counts(point.mean, point.sd)


def _scaled(name: str, mean: float, sd: float) -> Sampler:
    # Rounded, so that stockpoints whose sd is one multiple of their mean share a table.
    return replace(_of_mean_one(name, float(f"{sd / mean:.12g}")), scale=mean)


@lru_cache(_CACHED_TABLES)
def _of_mean_one(name: str, cv: float) -> Sampler:
    return from_quantiles(tabulate(*_SHAPES[name](cv), 1.0, max(cv, 1e-7)))


@lru_cache(_CACHED_TABLES)
def _counts(mean: float, sd: float) -> Sampler:
    sampler = from_quantiles(tabulate(*quantiles.counts(mean, sd), mean, sd, fine=True))
    spread = sd**2 / mean
    return replace(sampler, whole=True, kurtosis=3 + (6 * spread * (spread - 1) + 1) / sd**2)


def _intermittent(mean: float, sd: float, zero_probability: float) -> Sampler:
    """Return a sampler of demand that is either zero or gamma distributed."""
    busy = 1 - zero_probability
    size = mean / busy
    sizes = _scaled("gamma", size, math.sqrt(max((mean**2 + sd**2) / busy - size**2, 0)))
    return replace(sizes, zero_probability=zero_probability, kurtosis=sizes.kurtosis / busy)
