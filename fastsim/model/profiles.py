"""What the stockpoints' profiles do to the levels. One without a profile has the factor 1."""

import math
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.network import Network, has_profile, per_stockpoint, tree_of
from fastsim.model.schedule import periods_covered
from fastsim.model.stockpoint import Stockpoint


def profile_of(point: Stockpoint) -> Floats:
    return np.array(point.profile or (1.0,))


def factors_from(network: Network, first: int, count: int) -> Floats:
    """The factors of so many periods, as (stockpoint, period)."""
    periods = np.arange(first, first + count)
    return np.array([profile_of(point).take(periods, mode="wrap") for point in network.stockpoints])


def known_factors(network: Network, first: int, count: int) -> Floats:
    """The factors of so many periods, with NaN before and after profiles that end."""
    factors, periods = factors_from(network, first, count), np.arange(first, first + count)
    if network.profile_ends and has_profile(network):
        factors[:, (periods < 0) | (periods >= shortest_profile(network))] = np.nan
    return factors


def with_profiles(network: Network, factors: Floats, first: int = 0) -> Network:
    """The network with these factors, as (stockpoint, period), from the period `first` on."""
    # One more period keeps a profile that is closed throughout from being all zeros.
    rows = np.roll(np.pad(factors, ((0, 0), (0, 1)), constant_values=1), first, axis=1).tolist()
    points = (replace(p, profile=row) for p, row in zip(network.stockpoints, rows, strict=True))
    return replace(network, stockpoints=tuple(points))


def without_wrapping(network: Network, first: int, count: int) -> Network:
    """The network from the period `first` on, for a path of `count` periods.

    If its profiles end, the last levels look at the factor 1, and not at the profiles' start.
    """
    if not has_profile(network) or not (first or network.profile_ends):
        return network
    factors = known_factors(network, first, count + periods_ahead(network))
    return with_profiles(network, np.nan_to_num(factors, nan=1))


def shortest_profile(network: Network) -> int:
    return min(len(point.profile) for point in network.stockpoints if point.profile)


def season_length(network: Network) -> int:
    """The periods after which all profiles start again together."""
    return math.lcm(*{len(point.profile) for point in network.stockpoints if point.profile})


def longest_profile(network: Network) -> int:
    return max(len(point.profile or ()) for point in network.stockpoints)


def covers(network: Network) -> list[dict[int, float]]:
    """For each stockpoint, the periods of its demand that its level and each above it cover."""
    tree, own, found = tree_of(network), periods_covered(network).tolist(), []
    for j in range(len(network)):
        periods = {j: own[j]}
        while j != tree.central:
            periods[int(tree.supplier[j])] = periods[j] + own[tree.supplier[j]]
            j = int(tree.supplier[j])
        found.append(periods)
    return found


def periods_ahead(network: Network) -> int:
    """Of how many periods, from today on, the levels need the factors."""
    return math.ceil(tree_of(network).from_the_centre(periods_covered(network)).max() - 1e-9)


def covered_factors(profile: Floats, periods: Floats) -> Floats:
    """(t, cover): the sum of the factors over each count of `periods` from t, the last in part."""
    cycles, rest = np.divmod(periods, len(profile))
    running = np.concatenate([[0], profile, profile]).cumsum()
    starts = np.arange(len(profile))[:, None]
    whole = starts + rest.astype(int)
    part = rest % 1 * profile[whole % len(profile)]
    return cycles * profile.sum() + (running[whole] - running[starts]) + part


def level_moves(network: Network, forecasts: Floats, period: int) -> Floats:
    """How far each location's level in force lies above the stated one."""
    tree, mean = tree_of(network), per_stockpoint(network, "mean")
    if not has_profile(network):
        return tree.at_and_below(periods_covered(network) * tree.below(forecasts - mean))
    moves = np.zeros(len(tree))
    for k, (point, cover) in enumerate(zip(network.stockpoints, covers(network), strict=True)):
        profile, periods = profile_of(point), np.array([*cover.values()])
        sums = covered_factors(profile, periods)[period % len(profile)]
        moves[[*cover]] += forecasts[k] * sums - mean[k] * periods
    return moves
