"""`backtest`: one item, fitted and planned on its past and played on what came after."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fastsim.backtests.chance import chance_range
from fastsim.backtests.holdout import check_holdout, earlier_part, split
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
from fastsim.model.network import Network
from fastsim.model.policy import format_version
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

    def provenance(self) -> Json:
        return {"version": VERSION, "seed": self.seed, "confidence": self.confidence}


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Summarised):
    """Plans tried on held-out periods. `results` has each method's Result, with policy and path."""

    results: dict[str, Result]
    warnings: tuple[str, ...]
    _fit: Fit
    _ranges: dict[str, Floats]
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
        return {"label": method, **result}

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
    """
    request = Request(keywords)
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
    parts = split(grid, earlier, network.review_period)
    if parts.start < pipeline_periods(network):
        raise InputError(
            f"the {parts.start:,} periods before the holdout are too few to fill a pipeline of "
            f"{pipeline_periods(network):,}"
        )
    simulator, results, ranges = Simulator(network, workers), {}, {}
    notes = [*parts.notes, *fitted.warnings]
    if fitted.to_dict()["history"]["moves"]:
        notes.append(
            "the range of chance is too narrow for demand that moves, since it allows only for the "
            "swings of the fitted periods; a fill rate below it may be bad luck"
        )
    for method in protocol.methods:
        policy = plan_with(simulator, method, protocol.seed, protocol.cap_orders)
        # The earlier part is the warm-up: it fills the pipeline, and updates the forecasts.
        results[method] = play(network, policy, parts.trace, warmup=parts.start, seed=protocol.seed)
        ranges[method] = chance_range(
            simulator,
            policy,
            fitted=parts.fitted,
            held_out=parts.held_out,
            seed=protocol.seed,
            confidence=protocol.confidence,
        )
        notes += (
            note if note.startswith(method) else f"{method}: {note}" for note in policy.warnings
        )
    return Backtest(results, tuple(notes), fitted, ranges, parts.labels, protocol)
