"""The first replication of a job, period by period."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.job import Job, run_kernel
from fastsim.model.network import Network, tree_of
from fastsim.model.policy import Policy, levels_and_fractions
from fastsim.workers.control import Control
from fastsim_kernels import layout


def recorded(job: Job) -> Floats:
    """What the kernel records, as (column of the path, period, location)."""
    (variant,) = job.variants
    path = run_kernel(job, variant, variant.policies[0], (0, 1), Control(), path=True).path
    return path[:, job.network.nodes].transpose(2, 0, 1)


def first_path(network: Network, policy: Policy, job: Job) -> dict[str, Floats]:
    """Named arrays of (period, location). What a depot does not have is NaN."""
    tree, n, path = tree_of(network), len(network), recorded(job)
    demand, shipped, arrived = path[[layout.DEMANDED, layout.SHIPPED, layout.ARRIVED]]
    taken = np.where(tree.customers > 0, 0, demand)
    np.add.at(taken.T, tree.supplier[tree.depth > 0], shipped.T[tree.depth > 0])
    stock = job.variants[0].policies[0].initial_stock[job.network.nodes, 0]
    net_stock = stock + np.cumsum(arrived - taken, axis=0)
    short = np.minimum(-net_stock, demand).clip(0)
    if network.lost_sales:  # all that was lost so far is the deepest that the stock would have sunk
        lost = np.maximum.accumulate((-net_stock).clip(0), axis=0)
        net_stock, short = net_stock + lost, np.diff(lost, axis=0, prepend=0)
    net_stock[:, n:] = net_stock[:, n:].clip(0) * job.network.keeps_stock[n:]

    only_stockpoints = tree.padded(np.ones(n), np.nan)
    columns = {
        "shipped": shipped,
        "arrived": arrived,
        "demand": demand * only_stockpoints,
        "served": (demand - short).clip(0) * only_stockpoints,
        "net_stock": net_stock,
    }
    if policy.smoothing:  # as they are in force during the period
        rises = path[layout.NEEDED] - demand
        risen, points = np.cumsum(rises, axis=0) - rises, job.network.arrays.locations
        reach = points["periods_covered"][job.network.nodes] * only_stockpoints
        columns["forecast"] = job.network.mean[:-1] + risen / reach
        columns["level"] = levels_and_fractions(policy, network)[0] + risen
    return columns | {"order": np.repeat(shipped[:, n, None], len(tree), axis=1)}
