"""`tradeoff`: fill rate against stock on hand."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim import checks, options
from fastsim.engine.estimates import estimate
from fastsim.engine.job import Job, Variant
from fastsim.engine.packing import pack_network, pack_policy
from fastsim.engine.sample import Sample
from fastsim.errors import warn
from fastsim.model.network import Network, check_network
from fastsim.model.policy import Policy
from fastsim.planning.exposure import Exposure
from fastsim.planning.ladder import Ladder
from fastsim.simulation.columns import estimate_columns
from fastsim.simulation.experiment import resolve_policy
from fastsim.simulation.settings import check_settings
from fastsim.workers.choice import open_workers

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 200


def tradeoff(
    network: Network,
    policy: Policy | str = options.DEFAULT_METHOD,
    *,
    points: int = options.CURVE_POINTS,
    replications: int = options.FIRST_ROUND,
    periods: int | None = None,
    warmup: int | None = None,
    seed: int | None = None,
    confidence: float = options.CONFIDENCE,
    control_variates: bool = True,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """Each stockpoint's curve of fill rate against stock, with an interval at every point.

    A row is the policy with that stockpoint's level, and the order-up-to level, both raised by
    `offset`. That changes nothing at the other stockpoints. The curves run from a fill rate of
    about 0.5 to about 0.995, or further to take in the target. `attrs["run"]` has the settings.
    """
    check_network(network)
    points = checks.whole("points", points, 2, _MOST_POINTS)
    settings = check_settings(
        replications, periods, warmup, seed, confidence, control_variates=control_variates
    )
    exposure, packed = Exposure(network), pack_network(network)
    with open_workers(threads, scheduler, progress) as workers:
        policy, notes = resolve_policy(exposure, policy, workers, packed)
        ladder = Ladder(exposure, packed, workers, seed=0)
        ladder.warm_up_for(policy)
        ends = np.minimum(0.5, 0.8 * exposure.target), np.maximum(0.995, 0.75 + exposure.target / 4)
        low, high = (ladder.first_reading(policy, fill_rate).offset for fill_rate in ends)
        offsets = np.linspace(low, high, points)
        warmup, periods = settings.lengths(network, policy)
        job = Job(
            packed, (Variant(pack_policy(packed, policy, offsets), warmup),), settings.seed, periods
        )
        tally = Sample(job, workers, "tracing the curves").grow_to(settings.replications).tally
    found = estimate(job, tally, settings.alpha(1), settings.control_variates)[0]
    warn([*notes, *packed.notes])

    import pandas as pd

    curves = pd.concat(
        pd.DataFrame(
            {
                "name": network.names,
                "target": exposure.target,
                "offset": offsets[point],
                "level": np.array(policy.levels) + offsets[point],
                **estimate_columns(found[point], slice(-1)),
            }
        )
        for point in range(points)
    )
    curves = curves.sort_index(kind="stable").reset_index(drop=True)
    curves = curves.drop(columns=["imbalance", "imbalance_low", "imbalance_high"])
    curves.attrs["run"] = settings.as_run(settings.replications, warmup, periods).to_dict(found)
    return curves
