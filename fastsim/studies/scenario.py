"""Planning and simulating one scenario, and the record that is kept of it."""

from dataclasses import dataclass
from typing import Any

from fastsim.base.errors import InputError, ResourceError
from fastsim.base.version import VERSION
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.files.network_table import network_from_rows
from fastsim.model.lead_time import mean_drawn
from fastsim.model.network import Network
from fastsim.runs.result import Result
from fastsim.runs.simulate import plan_and_run
from fastsim.studies.design import Scenario
from fastsim.studies.factors import vary
from fastsim.workers.control import Control, Inline, Workers

# "scenario" holds single values, and "stockpoints" a list for each column.
Record = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Shared:
    base: Network | None
    overrides: dict[str, Any]
    settings: Settings


def scenario_task(shared: Shared, scenario: Scenario, control: Control) -> Record:
    return run_scenario(shared, scenario, Inline(control))


def run_scenario(shared: Shared, scenario: Scenario, workers: Workers) -> Record:
    known = {"scenario": scenario.number, **scenario.values, "version": VERSION}
    try:
        base = shared.base or network_from_rows(scenario.rows or [], shared.overrides)
        network = vary(base, scenario.values)
        simulator = Simulator(network, workers)
        (result,) = plan_and_run(simulator, [scenario.values["method"]], shared.settings)
    except ResourceError:
        raise  # no fault of the scenario, so it is tried again on resuming
    except InputError as error:
        return {"scenario": known | {"status": "failed", "reason": str(error)}, "stockpoints": {}}
    return _record(known, result)


def _record(known: dict[str, Any], result: Result) -> Record:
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
        **result.system,
        "worst_shortfall": max(shortfalls),
        "targets_missed": sum(columns["missed"]),
        **{key: run[key] for key in ("replications", "periods", "warmup")},
        "warnings": " | ".join(result.warnings) or None,
    }
    return {
        "scenario": {key: _defined(value) for key, value in summary.items()},
        "stockpoints": {key: list(map(_defined, v)) for key, v in (columns | described).items()},
    }


def _defined(value: Any) -> Any:
    return value if value == value else None
