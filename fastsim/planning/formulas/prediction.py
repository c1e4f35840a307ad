"""`predict`: the analytic figures of any policy."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import warn
from fastsim.base.version import VERSION
from fastsim.model.network import Network
from fastsim.model.policy import Policy, match
from fastsim.planning.formulas.exposure import Exposure

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


def predict(network: Network, policy: Policy) -> "pd.DataFrame":
    """Each stockpoint's fill rate and imbalance by the paper's formulas.

    They assume no imbalance, and independent demand that is described by its mean and sd.
    """
    import pandas as pd

    policy = match(policy, network)
    exposure = Exposure(network)
    fill_rate, imbalance = predicted(exposure, policy)
    warn(assumption_notes(network))
    return pd.DataFrame(
        {
            "name": network.names,
            "target": exposure.target,
            "fill_rate": fill_rate,
            "imbalance": imbalance,
        }
    )


def predicted(exposure: Exposure, policy: Policy) -> tuple[Floats, Floats]:
    return exposure.fill_rate(policy), exposure.imbalance(np.array(policy.fractions))


def describe_plan(network: Network, policy: Policy) -> dict[str, Any]:
    """What `fastsim plan --json` prints."""
    fill_rate, imbalance = predicted(Exposure(network), policy)
    return {
        "format_version": FORMAT_VERSION,
        "policy": policy.to_dict(),
        "stockpoints": [
            {
                "name": point.name,
                "target": point.target,
                "predicted": {"fill_rate": float(fill_rate[k]), "imbalance": float(imbalance[k])},
            }
            for k, point in enumerate(network.stockpoints)
        ],
        "run": {"version": VERSION},
        "warnings": [*policy.warnings, *assumption_notes(network)],
    }


def assumption_notes(network: Network) -> list[str]:
    resampled = sum(point.distribution == "history" for point in network.stockpoints)
    if resampled < 2 and network.block_length == 1:
        return []
    return [
        "predictions and the analytic methods assume that demand is independent across "
        "stockpoints and periods, which a history need not be; rely on the simulated figures"
    ]
