"""`reproduce`: every table of the paper, recomputed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fastsim.base import checks, limits, options
from fastsim.base.lazy import pd
from fastsim.base.version import VERSION
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.paper.cases import Case, analytic_cases, simulated_cases
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.methods import plan_with
from fastsim.reports.document import Document, Summarised
from fastsim.reports.summaries import reproduction_summary
from fastsim.runs.simulate import plan_and_run
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Control, Inline

FORMAT_VERSION = 1

_PERIODS = 30_000
_FEWEST_REPLICATIONS = 30  # to measure the noise of one run
_DEVIATIONS = 3
_ROUNDING = {"fill_rate": 0.0005, "imbalance": 0.005}
# A formula should agree to the last printed digit. The paper does not say where its searches
# stopped, so what follows from one is allowed the error of the inversion that it rests on.
_FORMULA, _SEARCH = 0.001, 0.01
_ALSO_PRINTED_AS = {"B1-e-sd50": "1", "B1-e-sd200": "1", "B2-e-sd50": "2", "B2-e-sd200": "2"}

Cell = dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Summarised):
    """The paper's figures beside ours. `table` has them all, and printing it gives a summary."""

    _cells: list[Cell]
    _run: dict[str, Any]

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each printed figure: ours with its interval, the gap allowed, the verdict."""
        return pd.DataFrame(self._cells).astype({"agrees": "boolean"})

    def _summary(self) -> Document:
        return reproduction_summary(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        cells = [dict(cell) for cell in self._cells]
        return {"format_version": FORMAT_VERSION, "cells": cells, "run": dict(self._run)}


def reproduce(
    *,
    replications: int = options.REPLICATIONS,
    seed: int = options.PAPER_SEED,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
) -> Reproduction:
    """Recompute the tables of Verrijdt and de Kok (1993), and judge each printed figure."""
    checks.whole("replications", replications, _FEWEST_REPLICATIONS, limits.REPLICATIONS)
    settings = Settings(replications=replications, periods=_PERIODS, seed=seed)
    cells = [cell for case in analytic_cases() for cell in _analytic_cells(case)]
    cells += [
        c | {"table": _ALSO_PRINTED_AS[c["case"]]} for c in cells if c["case"] in _ALSO_PRINTED_AS
    ]
    cases = simulated_cases()
    with open_workers(threads, scheduler, progress) as workers:
        for part in workers.map(_simulated_cells, settings, cases, len(cases), "reproducing"):
            cells += part
    run = {"version": VERSION, "seed": settings.seed, "replications": settings.replications}
    return Reproduction(sorted(cells, key=lambda cell: cell["table"]), run | {"periods": _PERIODS})


def _analytic_cells(case: Case) -> Iterator[Cell]:
    model, simulator = AnalyticModel(case.network), Simulator(case.network, Inline(Control()))
    for method in ("decomposition", "worst-case", "group"):
        fill_rates = model.fill_rate(plan_with(simulator, method))
        allowed = _FORMULA if method == "decomposition" else _SEARCH
        for k, ours in enumerate(fill_rates.tolist()):
            printed = case.printed[k][method.replace("-", "_")]
            yield _cell(case, k, f"{method} fill rate", printed, {"estimate": ours}, allowed)


def _simulated_cells(settings: Settings, case: Case, control: Control) -> list[Cell]:
    simulator = Simulator(case.network, Inline(control))
    (result,) = plan_and_run(simulator, ["worst-case"], settings, keep=True)
    points = result.to_dict()["stockpoints"]
    noise = result.replications.groupby("name", sort=False)[list(_ROUNDING)].std()
    cells = []
    for measure, key in (("fill_rate", "fill"), ("imbalance", "imbalance")):
        words = measure.replace("_", " ")
        for k, point in enumerate(points):
            printed, ours = case.printed[k][f"{key}_analytic"], point["predicted"][measure]
            cells.append(_cell(case, k, f"predicted {words}", printed, {"estimate": ours}, _SEARCH))
        for k, point in enumerate(points):
            allowed = _DEVIATIONS * float(noise[measure].iloc[k]) + _ROUNDING[measure]
            printed = case.printed[k][f"{key}_simulated"]
            cells.append(_cell(case, k, f"simulated {words}", printed, point[measure], allowed))
    return cells


def _cell(
    case: Case, k: int, quantity: str, printed: float | None, ours: dict[str, Any], allowed: float
) -> Cell:
    return {
        "table": case.table,
        "case": case.name,
        "stockpoint": k + 1,
        "quantity": quantity,
        "printed": printed,
        "ours": ours["estimate"],
        "low": ours.get("low"),
        "high": ours.get("high"),
        "allowed": allowed,
        "agrees": None if printed is None else abs(ours["estimate"] - printed) <= allowed,
    }
