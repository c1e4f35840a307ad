"""The first replication of a job, period by period."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import Job
from fastsim.engine.kernel_call import run_kernel
from fastsim.model.network import Network, has_profile, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim.model.profiles import factors_from, level_moves
from fastsim.workers.control import Control


def first_path(network: Network, policy: Policy, job: Job) -> dict[str, Floats]:
    """Named arrays of (period, location). What a depot does not have is NaN."""
    tree, (variant,) = tree_of(network), job.variants
    sums, _ = run_kernel(job, variant, variant.setups[0], job.part(0, 1), Control(), paths=1)
    path, start = sums.path[0][:, job.network.nodes], variant.setups[0].start
    only_stockpoints = tree.padded(np.ones(len(network)), np.nan)
    columns = {
        "shipped": path["shipped"],
        "arrived": path["arrived"],
        "demand": path["demand"] * only_stockpoints,
        "served": (path["demand"] - path["short"]) * only_stockpoints,
        "net_stock": path["net_stock"],
    }
    if policy.smoothing or has_profile(network):  # as they are in force during the period
        at_first = start.forecasts[0, job.network.nodes, 0]
        columns["forecast"] = np.vstack([at_first, path["forecast"][:-1]]) * only_stockpoints
        rises = path["need"] - path["demand"]
        levels = levels_and_fractions(policy, network)[0]
        levels += level_moves(network, at_first[: len(network)], start.period)
        columns["level"] = levels + rises.cumsum(axis=0) - rises
    if has_profile(network):
        factors = factors_from(network, start.period, job.periods).T
        columns["factor"] = np.pad(factors, ((0, 0), (0, len(tree.depots))), constant_values=np.nan)
    return columns | {"order": path["shipped"][:, [tree.central] * len(tree)]}
