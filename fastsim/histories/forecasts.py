"""The tables that `allocate` reads as `replay` reads one: recent sales, and a user's forecasts."""

import re
from dataclasses import dataclass, replace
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
from fastsim.histories.side_columns import read_cutoffs
from fastsim.histories.trace import as_table, check_exclusions, filled, is_table, trace_of
from fastsim.model.network import Network, has_profile
from fastsim.tables.headers import column_named, columns_named, words_in
from fastsim.tables.numbers import read_number
from fastsim.tables.questions import flag, question
from fastsim.tables.reader import Dialect, read_table, source_name
from fastsim.tables.table import Column, row_groups

_FORECAST = re.compile(r"forecast|fcst|yhat|pred", re.IGNORECASE)
_INTERVAL = {"lo", "hi", "low", "high", "lower", "upper", "error", "sd"}


@dataclass(frozen=True, eq=False)
class Series:
    """A table's figures for one network."""

    source: str
    values: Floats  # (stockpoint, period), with NaN where they are unknown
    clock: Clock | None  # None if the table does not name its periods
    after: Clock | None  # from the next period on, without the weekdays that never have a figure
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

    def series(
        self,
        network: Network,
        item: str | None,
        strict: bool = True,
        beside_forecasts: bool = False,
    ) -> Series:
        """For an `item`, the table must name its items.

        Unless it is `strict`, gaps are unknown and repeated rows add up, as in `fit`. Gaps stay
        where the figures must keep in step with a calendar, and are otherwise filled or skipped.
        """
        selection = self._selection
        check_exclusions(selection, network.names)
        if not strict:
            missing, repeated = selection.missing or "unknown", selection.repeated or "sum"
            selection = replace(selection, missing=missing, repeated=repeated)
        sales, name = self._sales(network), self._name
        chosen = item or (selection.item if sales.items else None)
        with located(name):
            if item:
                sales.require_items()
            grid, values = trace_of(sales, replace(selection, item=chosen), network)
            if strict and not (beside_forecasts or self._keeps_gaps(network)):
                values = filled(values, grid.notes)
            notes = [f"{name}: {note}" for note in self._notes(sales, grid)]
        if not grid.is_timed:
            return Series(name, values, None, None, grid.labels, notes)
        end, days = int(grid.clock.starts(len(grid.labels))), grid.open_clock
        after = days.from_period(days.period_from(end))
        return Series(name, values, grid.clock, after, grid.labels, notes)

    def _keeps_gaps(self, network: Network) -> bool:
        return has_profile(network) or self._layout.in_stock is not None

    def _notes(self, sales: Sales, grid: Grid) -> list[str]:
        return [*grid.notes.gravest_first(), *_stale(sales, grid.selection, grid.labels[-1])]

    def _layout_for(self, table: Any, network: Network) -> Layout:
        return replace(self._layout, has_future=has_profile(network))

    def _read_as(self, table: Any, layout: Layout) -> Sales:
        return read_sales(table, self._dialect, layout, trace=True)

    def _sales(self, network: Network) -> Sales:
        if self._read is None:
            try:
                with located(self._name):
                    table = as_table(self._source, network.names)
                    layout = self._layout_for(table, network)
                    layout = replace(
                        layout, known_locations=tuple(p.name for p in network.stockpoints if p.mean)
                    )
                    self._read = self._read_as(table, layout)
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
        below = int((sales.quantity < 0).sum())
        negative = [f"{below:,} forecast(s) below zero were taken as zero"] * bool(below)
        return [*sales.notes.gravest_first(), *negative]

    def _read_as(self, table: Any, layout: Layout) -> Sales:
        try:
            sales = super()._read_as(table, layout)
        except InputError as error:
            raise InputError(error.args[0].replace("--quantity-", "--forecast-")) from None
        if sales.roles.shape == "long" and layout.quantity is None:
            settled = {*sales.roles.columns.values()}
            settled |= {c for name, _ in layout.where for c in columns_named(sales.table, name)}
            figures = [c for c in sales.table.columns if c not in settled and _holds_figures(c)]
            if len(figures) > 1:  # such as last year's sales beside the plan
                answers = [flag("forecast-column", column.header) for column in figures]
                raise question("cannot tell which column has the forecast", answers)
        for cutoff in columns_named(sales.table, "cutoff"):
            return _only_the_latest(sales, read_cutoffs(sales.table, cutoff, layout.date_order))
        return sales

    def _layout_for(self, table: Any, network: Network) -> Layout:
        said, lower_names = self._layout, {name.casefold() for name in network.names}
        read = read_table(table, self._dialect, said.recognises)
        roles = {role: getattr(said, role) for role in ROLES if role != "quantity"}
        roles = {role: name for role, name in roles.items() if name and columns_named(read, name)}
        usual = [h for h in read.headers if _FORECAST.search(h) and not {*words_in(h)} & _INTERVAL]
        usual = [header for header in usual if _holds_figures(columns_named(read, header)[0])]
        usual = [header for header in usual if header.casefold() not in lower_names]
        if said.forecast is not None:
            roles["quantity"] = column_named(read, "--forecast-column", said.forecast).header
        elif len(usual) == 1:
            roles["quantity"] = usual[0]
        where = [condition for condition in said.where if columns_named(read, condition[0])]
        for cutoff in columns_named(read, "cutoff"):
            where += [(cutoff.header, label) for label in cutoff.labels()]  # so it has no role
        return Layout(
            **roles, date_order=said.date_order, where=tuple(where), known_item=said.known_item
        )


def _holds_figures(column: Column) -> bool:
    return any(column.cells) and all(read_number(cell, False) for cell in column.cells)


def _only_the_latest(sales: Sales, cutoffs: Floats) -> Sales:
    """The forecasts of each item, location and period that have the latest cutoff."""
    labels = (
        column.numbered() for role, column in sales.roles.columns.items() if role != "quantity"
    )
    _, groups = np.unique(
        row_groups((codes, len(names)) for names, codes in labels), return_inverse=True
    )
    latest = np.full(groups.max() + 1, -np.inf)
    np.maximum.at(latest, groups, cutoffs)
    return replace(
        sales, quantity=np.where((cutoffs == latest[groups])[:, None], sales.quantity, np.nan)
    )


def smoothed(start: Floats, demand: Floats, factors: Floats, smoothing: float) -> Floats:
    """Smooth forecasts from `start` through `demand`. A figure or a factor of NaN is skipped."""
    known = (factors > 0) & ~np.isnan(demand)
    factors = np.where(known, factors, 0)
    gain, errors = smoothing / np.maximum(factors, 1), demand - factors * start[:, None]
    # Each error moves the forecast, and each later period keeps only a part of that move.
    kept = np.pad(1 - (gain * factors)[:, 1:], ((0, 0), (0, 1)), constant_values=1)
    return start + (np.where(known, gain * errors, 0) * kept[:, ::-1].cumprod(axis=1)[:, ::-1]).sum(
        axis=1
    )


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
