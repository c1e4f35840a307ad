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
from fastsim.model.keys import DEFAULTS, NETWORK_SETTINGS, STOCKPOINT_COLUMNS, cells
from fastsim.model.lead_time import mean_drawn
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, locations
from fastsim.model.schedule import shipping_period
from fastsim.planning.methods import plan_with
from fastsim.runs.result import Result
from fastsim.runs.simulate import plan_and_run
from fastsim.studies.design import NetworkFile, Scenario
from fastsim.studies.factors import vary
from fastsim.studies.own_methods import OwnMethods, plan_by
from fastsim.workers.control import Workers

# "scenario" holds single values, and "stockpoints" and "depots" a list for each column.
Record = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Shared:
    base: Network | None
    overrides: dict[str, Any]
    settings: Settings
    methods: OwnMethods


def run_scenario(shared: Shared, scenario: Scenario, workers: Workers) -> Record:
    known = {"scenario": scenario.number, **scenario.values, "version": VERSION}
    notes: list[str] = []
    try:
        simulator = Simulator(vary(_base(shared, scenario, notes), scenario.values), workers)
        values, method = scenario.values, scenario.values["method"]
        if method in shared.methods:
            policy = plan_by(method, shared.methods[method], simulator.network)
        else:
            asked = {key: values[key] for key in ("cap_orders", "smoothing") if key in values}
            policy = plan_with(simulator, method, **asked)
        (result,) = plan_and_run(simulator, [policy], shared.settings)
    except ResourceError:
        raise  # no fault of the scenario, so it is tried again on resuming
    except InputError as error:
        failed = known | {"status": "failed", "reason": error.args[0]}
        return {"scenario": failed, "stockpoints": {}, "depots": {}}
    return _record(known, result, notes)


def _base(shared: Shared, scenario: Scenario, notes: list[str]) -> Network:
    if isinstance(file := scenario.item, NetworkFile):
        with located(file.name):
            return parse_network(document_text(file.content, file.name), shared.overrides)
    return shared.base or network_from_rows(file or [], shared.overrides, notes)


def _record(known: dict[str, Any], result: Result, notes: list[str]) -> Record:
    network, policy, run = result.network, result.policy, result.run
    points, depots = _stockpoints(result, known.get("cv")), _depots(result)
    aims = zip(points["target"], points["fill_rate"], strict=True)
    summary = known | {
        "stockpoints": len(network),
        "depot_lead_time": network.depot_lead_time,
        **cells(vars(network), NETWORK_SETTINGS[1:]),
        "shipping_period": shipping_period(network),
        "status": "ok",
        "order_up_to": policy.order_up_to,
        **cells(vars(policy), DEFAULTS["policy"]),
        **result.system,
        "depot_on_hand": sum(depots["on_hand"]),
        "worst_shortfall": max((t - f for t, f in aims if t and f is not None), default=None),
        "targets_missed": sum(points["missed"]),
        **{key: run[key] for key in ("replications", "periods", "warmup", "arithmetic")},
        "warnings": " | ".join((*notes, *policy.warnings, *result.warnings)) or None,
    }
    if not isinstance(network.depot_lead_time, int):
        summary["depot_lead_time"] = mean_drawn(network.depot_lead_time)
    return {
        "scenario": {key: _defined(value) for key, value in summary.items()},
        "stockpoints": points,
        "depots": depots,
    }


def _stockpoints(result: Result, cv: float | None) -> dict[str, list[Any]]:
    points = result.network.stockpoints
    stated = ("distribution", "mean", "sd", *STOCKPOINT_COLUMNS)
    columns = result._columns() | {
        **{key: [getattr(point, key) for point in points] for key in stated},
        "cv": [point.sd / point.mean if cv is None else cv for point in points],
        "lead_time": [mean_drawn(point.lead_time) for point in points],
        "supplier": [point.supplier or CENTRAL for point in points],
        "level": list(result.policy.levels),
        "fraction": list(result.policy.fractions),
    }
    return {key: list(map(_defined, values)) for key, values in columns.items()}


def _depots(result: Result) -> dict[str, list[Any]]:
    depots = locations(result.network)[len(result.network) :]
    columns = result._depot_columns()
    columns["lead_time"] = [mean_drawn(depot.lead_time) for depot in depots]
    return {key: list(map(_defined, values)) for key, values in columns.items()}


def _defined(value: Any) -> Any:
    return value if value == value else None
