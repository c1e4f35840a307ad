"""A network and a policy for each feature. Keys come from their declarations."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from generated import random_policy
from scipy import stats

from fastsim import Depot, InputError, Network, Stockpoint
from fastsim.base.options import DISTRIBUTIONS
from fastsim.model.keys import CUTOFFS, KEYS
from fastsim.model.shortcuts import features

_SALES = np.random.default_rng(1).gamma(9, 20 / 9, (3, 48))
_LATE = {1: 0.7, 2: 0.3}
# What a distribution takes, where that is not a mean and an sd.
_DEMAND = {
    "poisson": {"mean": 20},
    "constant": {"mean": 20},
    "intermittent": {"mean": 20, "sd": 9, "zero_probability": 0.1},
    "empirical": {"values": _SALES[0]},
    "history": {"values": _SALES[0]},
}
FEATURES = [*KEYS, *DISTRIBUTIONS, "scipy", "random_lead_time", "random_depot_lead_time"]


def with_feature(name, stockpoints=3):
    """The plainest network and policy that have the feature."""
    if name not in KEYS:
        network = _cut(_with_demand_or_delay(name), stockpoints)
        return network, random_policy(network, 1)
    owner, example = KEYS[name].owners[-1], {name: KEYS[name].example}
    if name in CUTOFFS:
        example = {key: KEYS[key].example for key in CUTOFFS}
        stockpoints = max(stockpoints, 2)
    for network in _ever_richer_networks():
        with suppress(InputError):  # some keys go only with others
            network = _cut(network, stockpoints)
            if owner == "network":
                network = replace(network, **example)
            elif owner != "policy":
                places = getattr(network, f"{owner}s")
                changed = [replace(place, **example) for place in places[:1]]
                network = replace(network, **{f"{owner}s": [*changed, *places[1:]]})
            policy = replace(random_policy(network, 1), **(example if owner == "policy" else {}))
            if name in features(network, policy):
                return network, policy
    raise AssertionError(f"no network here takes the example of {name}")


def _cut(network, stockpoints):
    return replace(network, stockpoints=network.stockpoints[:stockpoints])


def _stores(depot_lead_time=2, **first):
    first = {"lead_time": 1, "target": 0.9, **(first or {"mean": 20, "sd": 7})}
    others = [Stockpoint("b", 30, 9, 2, 0.95), Stockpoint("c", 15, 6, 1, 0.9)]
    return Network([Stockpoint("a", **first), *others], depot_lead_time)


def _with_demand_or_delay(name):
    if name == "random_depot_lead_time":
        return _stores(_LATE)
    if name == "random_lead_time":
        return _stores(mean=20, sd=7, lead_time=_LATE)
    if name == "scipy":
        return _stores(distribution=stats.weibull_min(3, scale=22))
    return _stores(distribution=name, **_DEMAND.get(name, {"mean": 20, "sd": 6}))


def _ever_richer_networks():
    plain = _stores()
    yield plain
    yield replace(plain, review_period=4)
    (a, b, c), depot = plain.stockpoints, KEYS["supplier"].example
    below = [replace(point, supplier=depot) for point in (a, b)]
    yield replace(plain, stockpoints=[*below, c], depots=[Depot(depot, 1)])
    resampled = [
        Stockpoint(name, lead_time=1, target=0.9, distribution="history", values=values)
        for name, values in zip("abc", _SALES, strict=True)
    ]
    yield Network(resampled, 2)
    yield Network(resampled, 2, block_length=6)
