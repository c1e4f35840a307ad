"""`simulate`, and the short run with which the command `plan` checks a policy."""

from collections.abc import Sequence
from typing import Any, Unpack

from fastsim.base import checks, options
from fastsim.base.errors import InputError, ResourceError, warn
from fastsim.base.keywords import spelt_out
from fastsim.base.version import VERSION
from fastsim.engine.settings import RUN_DEFAULTS, RunKeywords, Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.planning.calibration.smoothing import fixed_level_notes
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.assumptions import assumption_notes
from fastsim.planning.formulas.prediction import predicted
from fastsim.planning.methods import resolve_policy
from fastsim.reports.document import Json
from fastsim.runs.columns import plan_object
from fastsim.runs.result import Result
from fastsim.runs.start import holdings_at, starts_of
from fastsim.workers.choice import open_workers

_STOCKPOINT_REPLICATIONS = 32_768  # in a check; a large network gets fewer replications
_FEWEST_REPLICATIONS = 32


@spelt_out(RUN_DEFAULTS)
def simulate(
    network: Network,
    policy: Policy | str = options.DEFAULT_METHOD,
    *,
    start: Any = None,
    keep_replications: bool = False,
    cap_orders: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **keywords: Unpack[RunKeywords],
) -> Result:
    """The service that a policy gives, with confidence intervals.

    policy: a Policy, or the name of a method to plan with.
    replications, periods: 1,024 of 10,000 counted periods, unless given.
    warmup: periods before counting starts; by default it follows from the network.
    start: a stock table as for `allocate`, a pair of that and open orders as for `outlook`, or a
        policy whose stock at t = 0 is taken. The warm-up is then 0 unless given.
    seed: fixes the result to the last bit; by default one is drawn, and reported.
    precision: replicate until every fill rate's half-width is at most this, starting with
        `replications` (256) and stopping at `max_replications` (1,000,000). A mapping such as
        {"cost": "0.1%"} asks it of the system's other measures, as a percentage or a number.
    measures: further ones, of "ready_rate", "cycle_service", "wait", "orders" and "bullwhip".
    simultaneous: widen the intervals so that all stockpoints' hold together.
    control_variates: narrow the intervals with the known moments of demand, where that is valid.
    float64: never use float32. By default a run does where that moves no figure by more than a
        tenth of its half-width, and `Result.run["arithmetic"]` says which was used.
    cap_orders: let a method choose a cap on orders, as in `plan`.
    keep_replications: fill `Result.replications`.
    threads, scheduler: local threads (all, by default), or a Dask address or Client.
    progress: show a bar on long runs; by default, in terminals and notebooks.
    """
    settings, keep = Settings(**keywords), checks.is_set("keep_replications", keep_replications)
    with open_workers(threads, scheduler, progress) as workers:
        simulator = Simulator(network, workers)
        (result,) = plan_and_run(simulator, [policy], settings, keep, cap_orders, start)
    warn(result.warnings)
    return result


def plan_and_run(
    simulator: Simulator,
    choices: Sequence[Policy | str],
    settings: Settings,
    keep: bool = False,
    cap_orders: bool = False,
    start: Any = None,
) -> list[Result]:
    """Run policies, or the plans of methods, on the same demand."""
    network = simulator.network
    if cap_orders and not any(isinstance(choice, str) for choice in choices):
        raise InputError("--cap-orders goes only with a method; a policy has its own order_cap")
    held, read = holdings_at(network, start)
    resolved = (resolve_policy(simulator, choice, cap_orders) for choice in choices)
    policies, planning_notes = zip(*resolved, strict=True)
    outcomes = simulator.run(
        policies, settings, label="simulating", keep=keep, starts=starts_of(network, policies, held)
    )
    results = []
    for policy, planned, outcome in zip(policies, planning_notes, outcomes, strict=True):
        notes = (*read, *planned, *fixed_level_notes(network, policy), *outcome.warnings)
        results.append(
            Result(network, policy, (*notes, *assumption_notes(network, policy)), outcome)
        )
    return results


def check_plan(
    network: Network, policy: Policy, *, simulation: bool = True, seed: int = 0, **where: Any
) -> Json:
    """The JSON of a short run on fresh demand, or without a simulation only of the predictions."""
    if not simulation:
        return _predictions(network, policy, [])
    count = min(_STOCKPOINT_REPLICATIONS // len(network), options.REPLICATIONS)
    settings = Settings(replications=max(count, _FEWEST_REPLICATIONS), seed=seed)
    try:
        with open_workers(**where) as workers:
            (result,) = plan_and_run(Simulator(network, workers), [policy], settings)
    except ResourceError as error:  # the plan itself is still wanted
        return _predictions(network, policy, [f"the plan was not simulated: {error}"])
    notes = dict.fromkeys([*policy.warnings, *result.warnings])
    return result.to_dict() | {"warnings": list(notes)}


def _predictions(network: Network, policy: Policy, notes: list[str]) -> Json:
    model = AnalyticModel(network)
    return plan_object(network, policy, predicted(model, policy)) | {
        "run": {"version": VERSION},
        "warnings": [*policy.warnings, *notes, *assumption_notes(network, policy)],
    }
