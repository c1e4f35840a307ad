"""`backtest`: one item, fitted and planned on its past and played on what came after."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.backtests.chance import chance_range
from fastsim.backtests.equal_service import stock_at
from fastsim.backtests.holdout import Split, check_holdout, earlier_part, split
from fastsim.base import checks, options
from fastsim.base.arrays import Floats
from fastsim.base.disk import FilePath
from fastsim.base.errors import InputError, located, warn
from fastsim.base.lazy import pd
from fastsim.base.version import VERSION
from fastsim.engine.simulator import Simulator
from fastsim.engine.warmup import pipeline_periods
from fastsim.fitting.network import Fit, Recipe, fit_grid
from fastsim.fitting.request import Request
from fastsim.histories.grid import Grid, demand_grid
from fastsim.model.network import Network, has_profile, per_stockpoint
from fastsim.model.policy import format_version
from fastsim.model.profiles import without_wrapping
from fastsim.planning.methods import plan_with
from fastsim.reports.backtest_summary import backtest_summary, location_rows, system_rows
from fastsim.reports.document import Document, Json, Summarised
from fastsim.runs.replay import play
from fastsim.runs.result import Result
from fastsim.tables.reader import source_name
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Workers

if TYPE_CHECKING:
    from fastsim.reports.backtest_page import Played

_ROUNDING = 1e-9


class Protocol:
    """The arguments of `backtest` that say how each item is tested, checked once."""

    def __init__(
        self,
        recipe: Recipe,
        holdout: Any,
        methods: Iterable[str] | str,
        cap_orders: bool,
        seed: int,
        confidence: float,
    ) -> None:
        methods = [methods] if isinstance(methods, str) else checks.sequence("methods", methods)
        self.recipe, self.holdout = recipe, check_holdout(holdout)
        self.methods = [
            *dict.fromkeys(checks.choice("method", m, options.METHODS) for m in methods)
        ]
        self.cap_orders = checks.switch("cap_orders", cap_orders)
        self.seed, self.confidence = checks.seed(seed), checks.share("confidence", confidence)

    def learning_from(self, grids: Iterator[Grid]) -> "Protocol":
        """This protocol for the items of an assortment, which learn only from the earlier parts."""

        def earlier_parts() -> Iterator[Grid]:
            for grid in grids:
                with suppress(InputError):  # it fails again in its own turn
                    yield earlier_part(grid, self.holdout)

        other = copy(self)
        other.recipe = self.recipe.learning_from(earlier_parts())
        return other

    def provenance(self) -> Json:
        return {"version": VERSION, "seed": self.seed, "confidence": self.confidence}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Summarised):
    """Plans tried on held-out periods. `results` has each method's Result, with policy and path."""

    results: dict[str, Result]
    warnings: tuple[str, ...]
    _fit: Fit
    _ranges: dict[str, Floats]
    _at_equal_service: dict[str, Json]  # if there is a profile
    _labels: list[str]
    _protocol: Protocol

    @property
    def network(self) -> Network:
        """The network, as it was fitted to the earlier part."""
        return self._fit.network

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each method and location: service, the range of chance, stock and policy."""
        return pd.DataFrame(self._rows())

    @cached_property
    def system(self) -> "pd.DataFrame":
        """A row for each method, for the whole network."""
        return pd.DataFrame(system_rows(self.to_dict()))

    def _rows(self) -> Iterator[Json]:
        return location_rows(self.to_dict())

    def _summary(self) -> Document:
        return backtest_summary(self.to_dict())

    def to_dict(self) -> Json:
        start = next(iter(self.results.values())).run["warmup"]
        policies = [result.policy for result in self.results.values()]
        parts = {"fitted": self._labels[:start], "held_out": self._labels[start:]}
        return {
            "format_version": format_version(*policies, network=self.network),
            "fit": self._fit.to_dict(),
            **{
                name: {"periods": len(labels), "first": labels[0], "last": labels[-1]}
                for name, labels in parts.items()
            },
            "results": [self._judged(method) for method in self.results],
            "run": self._protocol.provenance(),
            "warnings": list(self.warnings),
        }

    def _judged(self, method: str) -> Json:
        result = self.results[method].to_dict()
        rows = [*result["stockpoints"], result["system"]]
        for row, (low, high) in zip(rows, self._ranges[method].tolist(), strict=True):
            achieved = row["fill_rate"]["estimate"]
            verdict = None if achieved is None else _verdict(achieved, low, high)
            row["chance"] = {"low": low, "high": high, "verdict": verdict}
        return {"label": method, **result, **self._at_equal_service.get(method, {})}

    def report(self, path: FilePath) -> None:
        """Write a self-contained HTML page with the figures over time. Needs matplotlib."""
        from fastsim.reports.backtest_page import write_backtest_page

        write_backtest_page(path, self._played())

    def _played(self) -> "Played":
        from fastsim.reports.backtest_page import Played

        paths = {method: result.path() for method, result in self.results.items()}
        return Played(self.network, self.to_dict(), paths, self._labels)


def _verdict(achieved: float, low: float, high: float) -> str:
    if achieved < low - _ROUNDING:
        return "below"
    return "above" if achieved > high + _ROUNDING else "within"


def backtest(
    history: Any,
    *,
    holdout: float | str = options.HOLDOUT,
    methods: Iterable[str] | str = options.BACKTEST_METHODS,
    cap_orders: bool = False,
    seed: int = 0,
    confidence: float = options.CONFIDENCE,
    threads: int | None = None,
    scheduler: Any = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Backtest:
    """Fit and plan on the earlier part of a history, and play each plan on the later part.

    `holdout` is the later part: a share such as "1/3", or a count of periods. The other keywords
    are those of `fit`. Each fill rate comes with the range that chance alone would give.

    With a profile, each method also plans without one, as "adaptive, no profile", and each plan has
    the stock that it would have needed for the same service.
    """
    request = Request(keywords, is_backtest=True)
    protocol = Protocol(request.recipe, holdout, methods, cap_orders, seed, confidence)
    with open_workers(threads, scheduler, progress) as workers:
        with located(source_name(history)):
            grid = demand_grid(request.read(history), request.selection)
        tested = backtest_grid(protocol, grid, workers)
    warn(tested.warnings)
    return tested


def backtest_grid(protocol: Protocol, grid: Grid, workers: Workers) -> Backtest:
    earlier = earlier_part(grid, protocol.holdout)
    fitted = fit_grid(earlier, protocol.recipe)
    network = fitted.network
    parts = split(grid, earlier, network)
    if parts.start < pipeline_periods(network):
        raise InputError(
            f"the {parts.start:,} periods before the holdout are too few to fill a pipeline of "
            f"{pipeline_periods(network):,}"
        )
    simulators, results, ranges = {"": Simulator(network, workers)}, {}, {}
    if has_profile(network):
        blind = fit_grid(replace(earlier, foresight=None), replace(protocol.recipe, season=None))
        simulators[", no profile"] = Simulator(blind.network, workers)
    notes = [*parts.notes, *fitted.warnings]
    if fitted.to_dict()["history"]["moves"]:
        notes.append(
            "the range of chance is too narrow for demand that moves, since it allows only for the "
            "swings of the fitted periods; a fill rate below it may be bad luck"
        )
    for method, (suffix, simulator) in product(protocol.methods, simulators.items()):
        policy, label = (
            plan_with(simulator, method, protocol.seed, protocol.cap_orders),
            method + suffix,
        )
        # The earlier part is the warm-up: it fills the pipeline, and updates the forecasts.
        played = without_wrapping(simulator.network, 0, parts.trace.shape[1])
        results[label] = play(played, policy, parts.trace, warmup=parts.start, seed=protocol.seed)
        ranges[label] = chance_range(
            simulator, policy, parts, seed=protocol.seed, confidence=protocol.confidence
        )
        notes += (
            note if note.startswith(label) else f"{label}: {note}" for note in policy.warnings
        )
    equal = _at_equal_service(results, parts) if has_profile(network) else {}
    return Backtest(results, tuple(notes), fitted, ranges, equal, parts.labels, protocol)


def _at_equal_service(results: dict[str, Result], parts: Split) -> dict[str, Json]:
    """The service is that of the targets, or without them what the first plan gave."""
    first = next(iter(results.values()))
    demand = parts.trace[:, parts.start :].sum(axis=1)
    service = per_stockpoint(first.network, "target") @ demand / demand.sum()
    service = float(first.system["fill_rate"] if np.isnan(service) else service)
    return {
        label: {
            "equal_service": {
                "fill_rate": service,
                "on_hand": stock_at(result, parts.trace, service),
            }
        }
        for label, result in results.items()
    }
