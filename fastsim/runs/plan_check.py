"""What the command `plan` shows of a policy: its figures, and a short run on fresh demand."""

from typing import Any

from fastsim.base import options
from fastsim.base.errors import ResourceError
from fastsim.base.version import VERSION
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.network import Network
from fastsim.model.policy import Policy
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.assumptions import assumption_notes
from fastsim.planning.formulas.prediction import predicted
from fastsim.reports.document import Json
from fastsim.runs.columns import plan_object
from fastsim.runs.simulate import plan_and_run
from fastsim.workers.choice import open_workers

_STOCKPOINT_REPLICATIONS = 32_768  # a large network gets fewer replications
_FEWEST_REPLICATIONS = 32


def check_plan(
    network: Network, policy: Policy, *, simulation: bool = True, seed: int = 0, **where: Any
) -> Json:
    """The JSON of a `Result`. Without a simulation, it has only the predictions."""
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
        "warnings": [*policy.warnings, *notes, *assumption_notes(model, policy)],
    }
