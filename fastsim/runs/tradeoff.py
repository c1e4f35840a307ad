"""`tradeoff`: fill rate against stock on hand."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.base import checks, options
from fastsim.base.errors import warn
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.planning.calibration.ladder import Ladder
from fastsim.planning.formulas.exposure import Exposure
from fastsim.planning.methods import resolve_policy
from fastsim.runs.columns import estimate_columns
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
    settings = Settings.among(locals())
    points = checks.whole("points", points, 2, _MOST_POINTS)
    with open_workers(threads, scheduler, progress) as workers:
        simulator = Simulator(network, workers)
        policy, planning_notes = resolve_policy(simulator, policy)
        curves, notes = trace_curves(simulator, policy, settings, points)
    warn([*planning_notes, *notes])
    return curves


def trace_curves(
    simulator: Simulator, policy: Policy, settings: Settings, points: int
) -> tuple["pd.DataFrame", tuple[str, ...]]:
    """The curves, and the doubts about them."""
    import pandas as pd

    network, exposure = simulator.network, Exposure(simulator.network)
    ladder = Ladder(exposure, simulator, seed=0)
    ladder.warm_up_for(policy)
    ends = np.minimum(0.5, 0.8 * exposure.target), np.maximum(0.995, 0.75 + exposure.target / 4)
    low, high = (ladder.first_reading(policy, fill_rate).offset for fill_rate in ends)
    offsets = np.linspace(low, high, points)
    (outcome,) = simulator.run([policy], settings, label="tracing the curves", offsets=offsets)
    curves = pd.concat(
        pd.DataFrame(
            {
                "name": network.names,
                "target": exposure.target,
                "offset": offsets[point],
                "level": np.array(policy.levels) + offsets[point],
                **estimate_columns(outcome.estimates[point], slice(-1)),
            }
        )
        for point in range(points)
    )
    curves = curves.sort_index(kind="stable").reset_index(drop=True)
    curves = curves.drop(columns=["imbalance", "imbalance_low", "imbalance_high"])
    curves.attrs["run"] = outcome.provenance()
    return curves, outcome.warnings
