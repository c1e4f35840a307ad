"""A network that has a balanced twin, and that twin."""

from fastsim import Network, Stockpoint
from fastsim.engine.preparation import samplers_of
from fastsim.engine.twin import Twins


def twin_of(network, policy, offsets, precision):
    return Twins(network, samplers_of(network)).of(policy, offsets, precision)


def six(cv, target=0.95, **law):
    points = [Stockpoint(k, 100, 100 * cv, 1 + k % 3, target, **law) for k in range(6)]
    return Network(points, 4)
