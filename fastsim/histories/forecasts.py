"""The tables that `allocate` reads as `replay` reads one: recent sales, and a user's forecasts."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located
from fastsim.histories.choices import ROLES, Layout, Selection
from fastsim.histories.clock import Clock
from fastsim.histories.grid import Grid
from fastsim.histories.notes import Notes
from fastsim.histories.periods import choose_periods
from fastsim.histories.sales import Sales, read_sales
from fastsim.histories.trace import as_table, check_exclusions, filled, is_table, trace_of
from fastsim.model.network import Network, has_profile
from fastsim.tables.headers import column_named, columns_named
from fastsim.tables.reader import Dialect, read_table, source_name
from fastsim.tables.table import cell_text
from fastsim.tables.timeline import read_moments

_FORECAST_HEADERS = ("forecast", "forecasts", "yhat", "prediction")


@dataclass(frozen=True, eq=False)
class Series:
    """A table's figures for one network."""

    source: str
    values: Floats  # (stockpoint, period), with NaN where they are unknown
    clock: Clock | None  # None if the table does not name its periods
    labels: list[str]
    notes: list[str]


class SalesTable:
    """Reads its table when it is first wanted, and only once for all items."""

    unnamed = "history"

    def __init__(self, source: Any, dialect: Dialect, layout: Layout, selection: Selection) -> None:
        self._source, self._dialect = source, dialect
        self._layout, self._selection = layout, selection
        self._name = source_name(source) if is_table(source) else self.unnamed
        self._read: Sales | InputError | None = None

    def series(self, network: Network, item: str | None) -> Series:
        """For an `item`, the table must name its items."""
        names = network.names
        check_exclusions(self._selection, names)
        sales, name = self._sales(network), self._name
        chosen = item or (self._selection.item if sales.items else None)
        with located(name):
            if item:
                sales.require_items()
            selection = replace(self._selection, item=chosen, locations=tuple(names))
            grid, values = trace_of(sales, selection)
            if not self._keeps_gaps(network):
                values = filled(values, grid.notes)
            notes = [f"{name}: {note}" for note in self._notes(sales, grid)]
        return Series(name, values, grid.clock if grid.is_timed else None, grid.labels, notes)

    def _keeps_gaps(self, network: Network) -> bool:
        return has_profile(network) or self._layout.in_stock is not None

    def _notes(self, sales: Sales, grid: Grid) -> list[str]:
        return [*grid.notes.gravest_first(), *_stale(sales, grid.selection, grid.labels[-1])]

    def _layout_for(self, table: Any, network: Network) -> Layout:
        return replace(self._layout, has_future=has_profile(network))

    def _sales(self, network: Network) -> Sales:
        if self._read is None:
            try:
                with located(self._name):
                    table = as_table(self._source, network.names)
                    layout = self._layout_for(table, network)
                    layout = replace(layout, known_locations=tuple(network.names))
                    self._read = read_sales(table, self._dialect, layout, trace=True)
            except InputError as error:
                self._read = error
        if isinstance(self._read, InputError):
            raise InputError(str(self._read))
        return self._read


class ForecastTable(SalesTable):
    """Forecasts, in the shape of sales. What is said of the history's columns holds if they do."""

    unnamed = "forecasts"

    def __init__(self, source: Any, dialect: Dialect, layout: Layout, selection: Selection) -> None:
        selection = replace(selection, start=None, end=None, missing="unknown")
        super().__init__(source, dialect, layout, selection)

    def _keeps_gaps(self, network: Network) -> bool:
        return True

    def _notes(self, sales: Sales, grid: Grid) -> list[str]:
        return [*sales.notes.gravest_first()]

    def _layout_for(self, table: Any, network: Network) -> Layout:
        said = self._layout
        read = read_table(table, self._dialect, said.recognises)
        roles = {role: getattr(said, role) for role in ROLES if role != "quantity"}
        roles = {role: name for role, name in roles.items() if name and columns_named(read, name)}
        usual = [c.header for name in _FORECAST_HEADERS for c in columns_named(read, name)]
        if said.forecast is not None:
            roles["quantity"] = column_named(read, "--forecast-column", said.forecast).header
        elif len(usual) == 1:
            roles["quantity"] = usual[0]
        where = [condition for condition in said.where if columns_named(read, condition[0])]
        for cutoff in columns_named(read, "cutoff"):
            place = partial(read.place, cutoff)
            latest = read_moments(cutoff.cells, said.date_order, place)[1].argmax()
            where.append((cutoff.header, cell_text(cutoff.cells[latest])))
        return Layout(
            **roles, date_order=said.date_order, where=tuple(where), known_item=said.known_item
        )


def smoothed(start: Floats, demand: Floats, factors: Floats, smoothing: float) -> Floats:
    """Smooth forecasts from `start` through `demand`. A figure or a factor of NaN is skipped."""
    known = (factors > 0) & ~np.isnan(demand)
    demand, factors = np.where(known, demand, 0), np.where(known, factors, 0)
    gain = smoothing / np.maximum(factors, 1)
    # What is left in the end of all that came before each period, and of the last one's gain.
    kept = np.pad(1 - gain * factors, ((0, 0), (0, 1)), constant_values=1)
    left = kept[:, ::-1].cumprod(axis=1)[:, ::-1]
    return (np.column_stack([start, gain * demand]) * left).sum(axis=1)


def _stale(sales: Sales, selection: Selection, last: str) -> list[str]:
    """Return a warning if the selected sales end before the table does.

    An export has no rows for what stopped selling, and its forecast would stay high.
    """
    try:
        latest = choose_periods(sales.calendar, selection, Notes(), np.arange(sales.past))
    except InputError:  # the other items' periods need not be regular
        return []
    told = (
        f"these sales end with {last}, and the table with {latest.labels[-1]}; if nothing was "
        "sold since, use --missing zero"
    )
    return [told] * (last != latest.labels[-1])
