"""The first replication of a job, period by period."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import Job, run_kernel
from fastsim.model.network import Network, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim.workers.control import Control


def first_path(network: Network, policy: Policy, job: Job) -> dict[str, Floats]:
    """Named arrays of (period, location). What a depot does not have is NaN."""
    tree, (variant,) = tree_of(network), job.variants
    sums, _ = run_kernel(job, variant, variant.setups[0], (0, 1), Control(), path=True)
    path, only_stockpoints = (
        sums.path[:, job.network.nodes],
        tree.padded(np.ones(len(network)), np.nan),
    )
    columns = {
        "shipped": path["shipped"],
        "arrived": path["arrived"],
        "demand": path["demand"] * only_stockpoints,
        "served": (path["demand"] - path["short"]) * only_stockpoints,
        "net_stock": path["net_stock"],
    }
    if policy.smoothing:  # as they are in force during the period
        at_first = variant.setups[0].start.forecasts[0, job.network.nodes, 0]
        columns["forecast"] = np.vstack([at_first, path["forecast"][:-1]]) * only_stockpoints
        rises = path["need"] - path["demand"]
        columns["level"] = levels_and_fractions(policy, network)[0] + rises.cumsum(axis=0) - rises
    return columns | {"order": path["shipped"][:, [tree.central] * len(tree)]}
