"""`backtest_items`: a backtest for every item of a history."""

import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fastsim.backtests.single import Backtest, Protocol, backtest_grid
from fastsim.base import options
from fastsim.base.disk import FilePath
from fastsim.base.errors import located, warn
from fastsim.base.lazy import pd
from fastsim.fitting.assortment import Failure, for_each_item, overall_warnings
from fastsim.fitting.request import Request
from fastsim.reports.backtest_summary import items_summary, location_rows, system_rows
from fastsim.reports.document import Document, Json, Summarised
from fastsim.tables.reader import source_name
from fastsim.workers.choice import open_workers

FORMAT_VERSION = 2

_PLOTTED_ITEMS = 3


@dataclass(frozen=True, eq=False, repr=False)
class BacktestedItems(Summarised):
    """The backtests of an assortment. `failures` has, by item, why it could not be tested."""

    failures: dict[str, str]
    warnings: tuple[str, ...]
    _compressed: dict[str, bytes]  # each item's JSON, compressed, since there may be thousands
    _systems: list[Json]
    _worst: dict[str, Backtest]  # kept whole, for the report
    _protocol: Protocol

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each item, method and location."""
        return pd.DataFrame(self._rows())

    @cached_property
    def system(self) -> "pd.DataFrame":
        """A row for each item and method, with the item's warnings."""
        return pd.DataFrame(self._systems)

    def _items(self) -> Iterator[Json]:
        for item, compressed in self._compressed.items():
            yield {"item": item, **json.loads(zlib.decompress(compressed))}

    def _rows(self) -> Iterator[Json]:
        for tested in self._items():
            yield from ({"item": tested["item"], **row} for row in location_rows(tested))

    def _overview(self) -> Json:
        return {
            "format_version": FORMAT_VERSION,
            "reading": next((t["fit"]["reading"] | {"item": None} for t in self._items()), None),
            "systems": [dict(row) for row in self._systems],
            "failures": [{"item": item, "reason": why} for item, why in self.failures.items()],
            "run": self._protocol.provenance(),
            "warnings": list(self.warnings),
        }

    def _summary(self) -> Document:
        return items_summary(self._overview())

    def to_dict(self) -> Json:
        return self._overview() | {"items": list(self._items())}

    def report(self, path: FilePath) -> None:
        """Write an HTML page with all items, and plots of the worst. Needs matplotlib."""
        from fastsim.reports.backtest_page import write_items_page

        played = {item: tested._played() for item, tested in self._worst.items()}
        write_items_page(path, self._overview(), played)


def backtest_items(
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
) -> BacktestedItems:
    """`backtest` for every item of a history. An item that fails does not stop the others."""
    request = Request(keywords, is_backtest=True)
    protocol = Protocol(request.recipe, holdout, methods, cap_orders, seed, confidence)
    compressed, failures, warnings = {}, {}, []
    systems: list[Json] = []
    worst: dict[str, Backtest] = {}
    with open_workers(threads, scheduler, progress) as workers:
        with located(source_name(history)):
            tests = for_each_item(
                history, request, backtest_grid, protocol.learning_from, workers, "backtesting"
            )
        for item, tested in tests:
            if isinstance(tested, Failure):
                failures[item] = tested.reason
                continue
            document, told = tested.to_dict(), " | ".join(tested.warnings)
            compressed[item] = zlib.compress(json.dumps(document).encode())
            systems += ({"item": item, **row, "warnings": told} for row in system_rows(document))
            warnings.append(tested.warnings)
            ranked = sorted((worst | {item: tested}).items(), key=lambda pair: _service(pair[1]))
            worst = dict(ranked[:_PLOTTED_ITEMS])
    notes = overall_warnings(warnings, len(failures), "--report or --json")
    warn(notes)
    return BacktestedItems(failures, tuple(notes), compressed, systems, worst, protocol)


def _service(tested: Backtest) -> float:
    """The fill rate of the whole network under the best method."""
    return max(result.system["fill_rate"] for result in tested.results.values())
