"""Today's forecasts, worked out from a history of sales that is read as `replay` reads one."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located
from fastsim.histories.choices import Layout, Selection
from fastsim.histories.notes import Notes
from fastsim.histories.periods import choose_periods
from fastsim.histories.sales import Sales, read_sales
from fastsim.histories.trace import as_table, check_exclusions, is_table, trace_of
from fastsim.model.network import Network, per_stockpoint
from fastsim.tables.reader import Dialect, source_name


@dataclass(frozen=True, eq=False)
class Forecasts:
    values: Floats
    history: dict[str, Any] | None  # the periods that they are from
    notes: list[str]


class Forecaster:
    """Reads the history when a forecast is first wanted, and only once for all items."""

    def __init__(self, source: Any, dialect: Dialect, layout: Layout, selection: Selection) -> None:
        self._source, self._dialect = source, dialect
        self._layout, self._selection = layout, selection
        self._name = source_name(source) if is_table(source) else "history"
        self._read: Sales | InputError | None = None

    def forecasts(self, network: Network, smoothing: float, item: str | None) -> Forecasts:
        """Return the stockpoints' forecasts. For an `item`, the history must name its items."""
        names = network.names
        check_exclusions(self._selection, names)
        sales, name = self._sales(names), self._name
        chosen = item or (self._selection.item if sales.items else None)
        with located(name):
            if item:
                sales.require_items()
            selection = replace(self._selection, item=chosen, locations=tuple(names))
            grid, demand = trace_of(sales, selection)
            notes = [*grid.notes.gravest_first(), *_stale(sales, selection, grid.labels[-1])]
        return Forecasts(
            smoothed(per_stockpoint(network, "mean"), demand, smoothing),
            {"periods": demand.shape[1], "first": grid.labels[0], "last": grid.labels[-1]},
            [f"{name}: {note}" for note in notes],
        )

    def _sales(self, names: list[str]) -> Sales:
        if self._read is None:
            layout = replace(self._layout, known_locations=tuple(names))
            try:
                with located(self._name):
                    table = as_table(self._source, names)
                    self._read = read_sales(table, self._dialect, layout, trace=True)
            except InputError as error:
                self._read = error
        if isinstance(self._read, InputError):
            raise InputError(str(self._read))
        return self._read


def smoothed(start: Floats, demand: Floats, smoothing: float) -> Floats:
    """Smooth forecasts exponentially from `start` through `demand` (stockpoint, period)."""
    forecasts = np.array(start, dtype=float)
    for sold in demand.T:
        forecasts += smoothing * (sold - forecasts)
    return forecasts


def _stale(sales: Sales, selection: Selection, last: str) -> list[str]:
    """Return a warning if the selected sales end before the table does.

    An export has no rows for what stopped selling, and its forecast would stay high.
    """
    try:
        latest = choose_periods(sales.calendar, selection, Notes()).labels[-1]
    except InputError:  # the other items' periods need not be regular
        return []
    told = (
        f"these sales end with {last}, and the table with {latest}; if nothing was sold since, "
        "use --missing zero"
    )
    return [told] * (last != latest)
