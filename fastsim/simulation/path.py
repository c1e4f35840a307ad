"""One replication, period by period."""

from typing import TYPE_CHECKING

import numpy as np

from fastsim import limits
from fastsim.engine.job import Job, Variant, run_kernel
from fastsim.engine.packing import pack_network, pack_policy
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.workers.control import Control
from fastsim_kernels.layout import ARRIVED, DEMANDED, SHIPPED, Floats

if TYPE_CHECKING:
    import pandas as pd

_BYTES_PER_ROW = 160


def first_path(
    network: Network, policy: Policy, seed: int, periods: int, trace: Floats | None
) -> "pd.DataFrame":
    import pandas as pd

    limits.require_memory(
        _BYTES_PER_ROW * periods * len(network), "this path", "ask for fewer periods"
    )
    packed = pack_network(network, trace)
    variant = Variant(pack_policy(packed, policy), warmup=0)
    path = run_kernel(Job(packed, (variant,), seed, periods), variant, 0, 1, Control(), True).path
    demand, arrived = path[..., DEMANDED], path[..., ARRIVED]
    net_stock = variant.policy.initial_stock[:, 0] + np.cumsum(arrived - demand, axis=0)
    return pd.DataFrame(
        {
            "period": np.repeat(np.arange(periods), len(network)),
            "name": network.names * periods,
            "shipped": path[..., SHIPPED].ravel(),
            "arrived": arrived.ravel(),
            "demand": demand.ravel(),
            "served": (demand + np.minimum(net_stock, 0)).clip(0).ravel(),
            "net_stock": net_stock.ravel(),
        }
    )
