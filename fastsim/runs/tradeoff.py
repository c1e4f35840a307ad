"""`tradeoff`: fill rate against stock on hand."""

from typing import Any

import numpy as np

from fastsim.base import checks, options
from fastsim.base.arrays import Floats
from fastsim.base.errors import warn
from fastsim.base.keywords import spelt_out, with_defaults
from fastsim.base.lazy import pd
from fastsim.engine.settings import RUN_DEFAULTS, Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.network import Network
from fastsim.model.ordering import largest_order
from fastsim.model.policy import Policy, rules_of
from fastsim.model.schedule import horizon
from fastsim.model.shortcuts import LADDER
from fastsim.planning.calibration.newton import ladder_for
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.methods import resolve_policy
from fastsim.runs.columns import estimate_columns
from fastsim.workers.choice import open_workers

_OF_THE_RUN = ("periods", "warmup", "seed", "confidence", "control_variates", "float64")
_DEFAULTS = {
    "cap_orders": False,
    "points": options.CURVE_POINTS,
    "replications": options.FIRST_ROUND,
    **{key: RUN_DEFAULTS[key] for key in _OF_THE_RUN},
    **dict.fromkeys(options.WORKER_KEYS),
}
_MOST_POINTS = 200
_TOGETHER = (
    "with {} one stockpoint's level affects the others, so each point holds only with all "
    "stockpoints raised together, to the same point of their curves"
)


@spelt_out(_DEFAULTS)
def tradeoff(
    network: Network, policy: Policy | str = options.DEFAULT_METHOD, **keywords: Any
) -> "pd.DataFrame":
    """Each stockpoint's curve of fill rate against stock, with an interval at every point.

    A row is the policy with that stockpoint's level, its depots' and S, all raised by `offset`.
    That changes nothing at the other stockpoints. The curves run from a fill rate of about 0.5 to
    about 0.995, or further to take in the target. There are `points` on each, and the
    other keywords are those of `simulate`. `attrs["run"]` has the settings.

    With packs the offsets are whole. With lost sales a level does affect the others, so each point
    is a run with all stockpoints raised together, and `attrs["together"]` is True.
    """
    return plan_and_trace(network, policy, keywords)[1]


def plan_and_trace(
    network: Network, policy: Policy | str, keywords: dict[str, Any]
) -> tuple[Policy, "pd.DataFrame"]:
    """The policy and its curves, for the keywords of `tradeoff`."""
    given = with_defaults(keywords, _DEFAULTS)
    points = checks.whole("points", given.pop("points"), 2, _MOST_POINTS)
    threads, scheduler, progress = map(given.pop, options.WORKER_KEYS)
    cap_orders = given.pop("cap_orders")
    settings = Settings(**given)
    with open_workers(threads, scheduler, progress) as workers:
        simulator = Simulator(network, workers)
        policy, planning_notes = resolve_policy(simulator, policy, cap_orders)
        curves, notes = trace_curves(simulator, policy, settings, points)
    together = [_TOGETHER.format(feature) for feature in LADDER.obstacles(network, policy)]
    warn([*planning_notes, *notes, *together])
    return policy, curves


def trace_curves(
    simulator: Simulator, policy: Policy, settings: Settings, points: int
) -> tuple["pd.DataFrame", tuple[str, ...]]:
    """The curves, and the doubts about them."""
    network, model = simulator.network, AnalyticModel(simulator.network)
    low, high = _ends(simulator, model, policy)
    offsets = np.linspace(low, high, points)
    if network.pack:
        offsets = np.unique(np.round(np.linspace(np.floor(low), np.ceil(high), points)), axis=0)
    (outcome,) = simulator.run([policy], settings, label="tracing the curves", offsets=offsets)
    curves = pd.concat(
        pd.DataFrame(
            {
                "name": network.names,
                "target": model.target,
                "offset": offsets[point],
                "level": np.array(policy.levels) + offsets[point],
                **estimate_columns(outcome.estimates[point], slice(len(network))),
            }
        )
        for point in range(len(offsets))
    )
    if apart := LADDER.applies(network, policy):
        curves = curves.drop_duplicates(["name", "offset"])
    curves = curves.sort_index(kind="stable").reset_index(drop=True)
    curves = curves.drop(columns=["imbalance", "imbalance_low", "imbalance_high"])
    curves.attrs["run"] = outcome.provenance()
    curves.attrs["together"] = not apart
    return curves, outcome.warnings


def _ends(simulator: Simulator, model: AnalyticModel, policy: Policy) -> tuple[Floats, Floats]:
    """The lowest and the highest offsets. Under own rules or a limit, no level may reach them."""
    network = simulator.network
    if rules_of(policy) or (network.lost_sales and largest_order(network, policy) < np.inf):
        width = 2 * model.sd * np.sqrt(horizon(network)) + model.cycle_demand
        return -width, width
    ladder = ladder_for(model, simulator, 0, policy)
    ladder.warm_up_for(policy)
    ends = np.fmin(0.5, 0.8 * model.target), np.fmax(0.995, 0.75 + model.target / 4)
    low, high = (ladder.aimed_at(fill_rate).first_reading(policy).offset for fill_rate in ends)
    return low, high
