"""Planning and simulating the scenarios of one network, and the record that is kept of each."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsim.base.errors import InputError, ResourceError, located
from fastsim.base.version import VERSION
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.files.documents import document_text
from fastsim.files.network_rows import network_from_rows
from fastsim.files.network_toml import parse_network
from fastsim.model.keys import CUTOFFS, DEFAULTS, NETWORK_SETTINGS, STOCKPOINT_COLUMNS, cells
from fastsim.model.lead_time import mean_drawn
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, locations
from fastsim.model.policy import Policy
from fastsim.model.schedule import shipping_period
from fastsim.planning.lower_bound import bound_for
from fastsim.planning.methods import plan_with
from fastsim.runs.columns import estimate_columns
from fastsim.runs.result import Result
from fastsim.runs.simulate import plan_and_run
from fastsim.studies.design import NetworkFile, Scenario
from fastsim.studies.factors import vary
from fastsim.studies.own_methods import OwnMethods, plan_by
from fastsim.workers.control import Workers

# "scenario" and any "difference" hold single values, and the others a list for each column.
Record = dict[str, dict[str, Any]]

ENDS = ("", "_low", "_high")


@dataclass(frozen=True)
class Shared:
    base: Network | None
    overrides: dict[str, Any]
    settings: Settings
    methods: OwnMethods
    baseline: str | None


def run_together(shared: Shared, scenarios: list[Scenario], workers: Workers) -> list[Record]:
    """Run scenarios that differ only in their method on the same demand. One may fail alone."""
    by_method = {scenario.values["method"]: scenario for scenario in scenarios}
    notes, reasons, policies, results = list[str](), dict[str, str](), dict[str, Policy](), {}

    @contextmanager
    def failing(*methods: str) -> Iterator[None]:
        try:
            yield
        except ResourceError:
            raise  # no fault of the scenario, so it is tried again on resuming
        except InputError as error:
            reasons.update(dict.fromkeys(methods, error.args[0]))

    def run(*methods: str) -> dict[str, Result]:
        ran = plan_and_run(simulator, [policies[method] for method in methods], shared.settings)
        return dict(zip(methods, ran, strict=True))

    with failing(*by_method):
        simulator = Simulator(
            vary(_base(shared, scenarios[0], notes), scenarios[0].values), workers
        )
        for method in sorted(by_method, key=lambda method: method != shared.baseline):
            with failing(method):
                policies[method] = _plan(shared, simulator, by_method[method].values)
    with failing(*policies):
        results = run(*policies) if policies else {}
    if len(policies) > 1 and not results:  # find out whose fault that was
        for method in policies:
            del reasons[method]
            with failing(method):
                run(method)
        with failing(*(sound := [method for method in policies if method not in reasons])):
            results = run(*sound) if sound else {}

    bound, records = bound_for(simulator.network) if results else None, []
    for method, scenario in by_method.items():
        known = {"scenario": scenario.number, **scenario.values, "version": VERSION}
        if method not in results:
            failed = known | {"status": "failed", "reason": reasons[method]}
            records.append({"scenario": failed, "stockpoints": {}, "depots": {}})
            continue
        records.append(_record(known | _gap(results[method], bound), results[method], notes))
        if shared.baseline in results and method != shared.baseline:
            records[-1]["difference"] = _difference(results[method], results[shared.baseline])
    return records


def _plan(shared: Shared, simulator: Simulator, values: dict[str, Any]) -> Policy:
    if (method := values["method"]) in shared.methods:
        return plan_by(method, shared.methods[method], simulator.network)
    asked = {key: values[key] for key in ("cap_orders", "smoothing") if key in values}
    return plan_with(simulator, method, **asked)


def _gap(result: Result, of_the_network: float | None) -> dict[str, Any]:
    if not (bound := result._bound(of_the_network)):
        return {}
    gaps = {f"gap_percent{end}": 100 * (result.system[f"cost{end}"] / bound - 1) for end in ENDS}
    return {"lower_bound": bound, **gaps}


def _difference(result: Result, baseline: Result) -> dict[str, Any]:
    assert result._outcome.difference
    columns = estimate_columns(result._outcome.difference[0], slice(-1, None))
    found, cost = {key: value for key, (value,) in columns.items()}, baseline.system["cost"]
    if cost:
        found |= {f"cost_percent{end}": 100 * found[f"cost{end}"] / cost for end in ENDS}
    return {key: _defined(value) for key, value in found.items()}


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
    stated = ["distribution", "mean", "sd", *(k for k in STOCKPOINT_COLUMNS if k not in CUTOFFS)]
    stated += CUTOFFS * any(point.cutoff for point in points)
    columns = result._columns() | {
        **{key: [getattr(point, key) for point in points] for key in stated},
        "cv": [p.sd / (p.mean or np.nan) if cv is None else cv for p in points],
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
