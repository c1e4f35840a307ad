"""Planning and simulating one scenario, and the record that is kept of it."""

from dataclasses import dataclass
from typing import Any

from fastsim.base.errors import InputError, ResourceError, located
from fastsim.base.version import VERSION
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.files.documents import document_text
from fastsim.files.network_rows import network_from_rows
from fastsim.files.network_toml import parse_network
from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import Network
from fastsim.planning.methods import plan_with
from fastsim.runs.result import Result
from fastsim.runs.simulate import plan_and_run
from fastsim.studies.design import NetworkFile, Scenario
from fastsim.studies.factors import vary
from fastsim.workers.control import Workers

# "scenario" holds single values, and "stockpoints" a list for each column.
Record = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Shared:
    base: Network | None
    overrides: dict[str, Any]
    settings: Settings


def run_scenario(shared: Shared, scenario: Scenario, workers: Workers) -> Record:
    known = {"scenario": scenario.number, **scenario.values, "version": VERSION}
    notes: list[str] = []
    try:
        simulator = Simulator(vary(_base(shared, scenario, notes), scenario.values), workers)
        smoothing = scenario.values.get("smoothing", 0.0)
        policy = plan_with(simulator, scenario.values["method"], smoothing=smoothing)
        (result,) = plan_and_run(simulator, [policy], shared.settings)
    except ResourceError:
        raise  # no fault of the scenario, so it is tried again on resuming
    except InputError as error:
        return {"scenario": known | {"status": "failed", "reason": str(error)}, "stockpoints": {}}
    return _record(known, result, notes)


def _base(shared: Shared, scenario: Scenario, notes: list[str]) -> Network:
    if isinstance(file := scenario.item, NetworkFile):
        with located(file.name):
            return parse_network(document_text(file.content, file.name), shared.overrides)
    return shared.base or network_from_rows(file or [], shared.overrides, notes)


def _record(known: dict[str, Any], result: Result, notes: list[str]) -> Record:
    network, policy, run, columns = result.network, result.policy, result.run, result._columns()
    points = network.stockpoints
    described = {
        "distribution": [point.distribution for point in points],
        "mean": [point.mean for point in points],
        "sd": [point.sd for point in points],
        "cv": [known.get("cv", point.sd / point.mean) for point in points],
        "lead_time": [mean_drawn(point.lead_time) for point in points],
        "level": list(policy.levels),
        "fraction": list(policy.fractions),
    }
    shortfalls = [t - f for t, f in zip(columns["target"], columns["fill_rate"], strict=True)]
    summary = known | {
        "stockpoints": len(network),
        "depot_lead_time": network.depot_lead_time,
        "review_period": network.review_period,
        "status": "ok",
        "order_up_to": policy.order_up_to,
        "smoothing": policy.smoothing,
        **result.system,
        "worst_shortfall": max(shortfalls),
        "targets_missed": sum(columns["missed"]),
        **{key: run[key] for key in ("replications", "periods", "warmup")},
        "warnings": " | ".join((*notes, *policy.warnings, *result.warnings)) or None,
    }
    return {
        "scenario": {key: _defined(value) for key, value in summary.items()},
        "stockpoints": {key: list(map(_defined, v)) for key, v in (columns | described).items()},
    }


def _defined(value: Any) -> Any:
    return value if value == value else None
