"""Today's tables of stock, sales and forecasts, and where they say that a network stands."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located, shown
from fastsim.base.keywords import with_defaults
from fastsim.engine.state import Holdings
from fastsim.files.location_rows import Row, respelling
from fastsim.files.open_orders import OpenOrders
from fastsim.files.stock_rows import Stock, stock_of
from fastsim.files.stock_table import StockChoices, StockReport, column_flag
from fastsim.histories.choices import SALES_DEFAULTS, SalesKeywords, choices_among
from fastsim.histories.clock import Clock
from fastsim.histories.forecasts import ForecastTable, SalesTable
from fastsim.histories.trace import is_table
from fastsim.model.location import CENTRAL
from fastsim.model.matching import match_with_notes
from fastsim.model.network import (
    Network,
    has_profile,
    locations,
    mean_below,
    names_where,
    order_step,
    per_stockpoint,
    tree_of,
)
from fastsim.model.policy import Policy, levels_and_fractions, rules_of, rules_read
from fastsim.model.profiles import periods_ahead, with_profiles
from fastsim.model.schedule import first_moments
from fastsim.reports.document import Json
from fastsim.runs.foreseen import Foreseen
from fastsim.runs.under_way import by_open_orders, require_first_days, schedule_notes, spread_evenly
from fastsim.tables.headers import columns_named
from fastsim.tables.questions import question
from fastsim.tables.reader import read_table, source_name
from fastsim.tables.where import Conditions, Where, read_conditions

_ABSURD_PERIODS = 1000  # of demand, in stock
_ABSURD_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Position:
    network: Network  # its profiles hold only the coming periods
    policy: Policy
    held: Holdings
    today: str | None  # the label, where there are profiles
    clock: Clock | None  # from today on, where that is known
    history: Json | None  # the periods that the forecasts are from
    notes: list[str]


class Today:
    """The arguments of `allocate` that all items of an assortment share, checked and read once."""

    def __init__(
        self,
        stock: Any,
        history: Any = None,
        period: int | None = None,
        seed: int = 0,
        stock_columns: Where = None,
        depot_name: str | None = None,
        where: Where = None,
        today: Any = None,
        forecasts: Any = None,
        forecast_column: str | None = None,
        in_stock: Any = None,
        open_orders: Any = None,
        **keywords: Unpack[SalesKeywords],
    ) -> None:
        self.dialect, layout, selection = choices_among(with_defaults(keywords, SALES_DEFAULTS))
        layout = replace(layout, in_stock=in_stock)
        self.today, self._per = today, selection.per
        self.source, self.item = source_name(stock), selection.item
        self.period = None if period is None else checks.whole("period", period, 0, limits.PERIODS)
        self.seed = checks.seed(seed)
        conditions = read_conditions(where)
        if conditions and is_table(history):  # each holds for the tables that have its column
            with located(source_name(history)):
                sales = read_table(history, self.dialect, layout.recognises)
            layout = replace(
                layout, where=tuple(c for c in conditions if columns_named(sales, c[0]))
            )
        self.orders = None
        if open_orders is not None:
            self.orders = OpenOrders(open_orders, self.dialect, conditions, layout.date_order)
        choices = StockChoices(
            columns=_fields_and_headers(stock_columns),
            where=conditions,
            where_elsewhere=layout.where + (self.orders.where if self.orders else ()),
            depot_name=None if depot_name is None else str(depot_name),
            adds_rows=selection.repeated == "sum",
        )
        with located(self.source):
            self.report = StockReport(stock, self.dialect, choices)
        self.notes = [f"{self.source}: {note}" for note in self.report.notes]
        if self.orders:
            self.notes += self.orders.notes + self.orders.strays(self.report.items)
        if self.item is None and len(self.report.items) == 1:  # a history must be of that item too
            selection = replace(selection, item=next(iter(self.report.items)))
        self.history = self.forecasts = None
        if forecasts is not None or forecast_column is not None:
            if forecasts is None and history is None:
                raise InputError("--forecast-column names a column of --forecasts or --history")
            own = replace(layout, forecast=forecast_column, where=conditions)
            layout = replace(layout, forecast=forecast_column) if forecasts is None else layout
            source = history if forecasts is None else forecasts
            self.forecasts = ForecastTable(source, self.dialect, own, selection)
        if history is not None:
            self.history = SalesTable(history, self.dialect, layout, selection)

    def only_item(self) -> list[Row]:
        """The rows of the item that was asked for, or of the only one that there is."""
        items, item = self.report.items, self.item
        if None in items or (item is None and len(items) == 1):
            return next(iter(items.values()))
        if found := item and respelling(map(str, items))(item):
            return items[found]
        raise InputError(
            f"{self.source}: it holds {len(items):,} items ({listed(items)}); choose one with "
            "--item, or take each with --all-items"
            if item is None
            else f"{self.source}: there is no item {shown(item)}, only {listed(items, 10)}"
        )

    def position(
        self,
        network: Network,
        policy: Policy,
        rows: Sequence[Row],
        item: str | None = None,
        periods: int | None = None,
    ) -> Position:
        """Where a network stands today. To look so many `periods` ahead, it says what is due."""
        policy, notes = match_with_notes(policy, network)
        stock = self._stock(network, rows)
        with located(self.source):
            told = [*self._absurd(network, policy, stock), *stock.notes]
        if not (policy.smoothing or np.isnan(stock.forecasts).all()):
            told.append("its forecasts were not used, since these levels do not follow demand")
        notes = (*notes, *self._unknown_to_rules(policy, stock, may_guess=bool(periods)))
        own = self.forecasts.series(network, item) if self.forecasts else None
        moves = own or has_profile(network) or policy.smoothing
        decides, sales = bool(moves or rules_read(policy, "last_demand")), None
        if self.history and (decides or periods):  # or else it only dates an outlook
            sales = self.history.series(network, item, strict=decides, beside_forecasts=bool(own))
        foreseen = Foreseen(network, sales, own, self.today, self.period)
        forecasts = self._forecasts(network, policy, stock, foreseen)
        if foreseen.is_timed:
            factors = foreseen.factors((periods or 1) + max(periods_ahead(network) - 1, 0))
            network = with_profiles(network, factors, self.period or 0)
            if own:
                foreseen.doubt_scale(factors.mean(axis=1) @ per_stockpoint(network, "mean"), 0)
        last_demand = foreseen.last_demand() if rules_read(policy, "last_demand") else None
        held, clock = self._holdings(network, stock, forecasts, last_demand), None
        if periods:
            clock = foreseen.from_today(self._per)
            foreseen.doubt_the_draws(forecasts, policy.smoothing)
            held, arriving = self._with_arrivals(network, held, item, clock)
            notes = (*notes, *arriving)
        elif self.today is not None and not foreseen.is_timed:
            notes = (*notes, "--today was not used, since the network has no profile")
        notes = (*notes, *foreseen.notes, *(f"{self.source}: {note}" for note in told))
        history = None
        if sales and policy.smoothing:
            first, last = sales.labels[0], sales.labels[-1]
            history = {"periods": sales.values.shape[1], "first": first, "last": last}
        today = foreseen.label() if foreseen.is_timed else None
        notes = (*notes, *self._too_early(network, stock))
        return Position(network, policy, held, today, clock, history, [*notes])

    def as_start(self, network: Network) -> tuple[Holdings, list[str]]:
        """The holdings for any policy. A forecast that the table lacks is the mean."""
        stock, mean = self._stock(network, self.only_item()), per_stockpoint(network, "mean")
        forecasts = np.where(np.isnan(stock.forecasts), mean, stock.forecasts)
        held = self._holdings(network, stock, forecasts, None)
        held, notes = self._with_arrivals(network, held, None, None)
        return held, [*(f"{self.source}: {note}" for note in stock.notes), *notes]

    def _stock(self, network: Network, rows: Sequence[Row]) -> Stock:
        if CENTRAL in network.names:
            raise InputError(
                f"a stock report means the central depot by {CENTRAL!r}; rename that stockpoint"
            )
        with located(self.source):
            return stock_of(self.report, rows, network)

    def _holdings(
        self, network: Network, stock: Stock, forecasts: Floats | None, last_demand: Floats | None
    ) -> Holdings:
        # Nobody knows yet whether a random lead time will be 0, so it brings nothing today.
        last_due = np.array([place.lead_time != 0 for place in locations(network)], float)
        goods = stock.on_hand - stock.backorders, stock.in_transit
        return Holdings(*goods, self.period, forecasts, last_demand, last_due=last_due)

    def _with_arrivals(
        self, network: Network, held: Holdings, item: str | None, clock: Clock | None
    ) -> tuple[Holdings, list[str]]:
        if not (orders := self.orders):
            with located(self.source):
                held, notes = spread_evenly(network, held)
            return held, notes + schedule_notes(network, held)
        # The stock table's only item, or that which was asked for.
        wanted = item or self.item or next(iter(self.report.items))
        if None in orders.items or (wanted is None and len(orders.items) == 1):
            if item and len(self.report.items) > 1 and any(orders.items.values()):
                raise InputError(f"{orders.source}: there is no column item")
            rows = next(iter(orders.items.values()))
        elif wanted is None:
            raise InputError(f"{orders.source}: it holds several items; choose one with --item")
        else:
            rows = orders.items.get(self._ordered_item(wanted), [])
        depot_name = self.report.choices.depot_name
        if clock and self.today is None and any("day" in row.cells for row in rows):
            require_first_days(clock, orders.source)
        held, notes = by_open_orders(network, held, orders, rows, clock, depot_name)
        return held, notes + schedule_notes(network, held)

    @cached_property
    def _ordered_item(self) -> Callable[[str], str | None]:
        return respelling(map(str, self.orders.items if self.orders else ()))

    def _unknown_to_rules(self, policy: Policy, stock: Stock, may_guess: bool) -> list[str]:
        """Refuse an own rule that reads what a stock table does not tell, or note the guess."""
        notes, in_transit = [], stock.in_transit.any() and not may_guess
        for field, unknown, remedy in (
            ("memory", True, "no stock table holds"),
            ("due", in_transit, "a stock table does not tell for goods in transit"),
            ("period", self.period is None, "takes --period"),
            ("last_demand", self.history is None, "takes recent sales from --history"),
        ):
            if unknown and rules_read(policy, field):
                rule = next(r for r in rules_of(policy).values() if field in r.fields)
                told = f"the rule {rule.name!r} reads `{field}`, which {remedy}"
                if not may_guess:
                    raise InputError(told)
                notes.append(f"{told}; it starts at 0")
        return notes

    def _absurd(self, network: Network, policy: Policy, stock: Stock) -> list[str]:
        """Question a figure far beyond demand and level, such as a barcode, or note it if named."""
        demand = mean_below(network).clip(1)
        levels = levels_and_fractions(policy, network)[0]
        peak = levels + (order_step(network))
        most = np.maximum(_ABSURD_PERIODS * demand, _ABSURD_LEVELS * peak)
        notes = []
        for field in ("on_hand", "in_transit", "backorders"):
            if places := names_where(network, getattr(stock, field) >= most):
                doubt = f"{field} at {places} is {_ABSURD_PERIODS:,} periods of demand or more"
                # Backorders without a column of their own come from negative stock.
                source = field if field in self.report.columns else "on_hand"
                if source not in self.report.named:
                    right = column_flag(source, self.report.columns[source][0].header)
                    raise question(doubt, ["another column", f"if it is right, {right}"])
                notes.append(doubt)
        return notes

    def _too_early(self, network: Network, stock: Stock) -> list[str]:
        """A note if a depot keeps stock only because the model starts with nothing under way."""
        if self.period is None:
            return []
        tree, first, review = tree_of(network), first_moments(network), network.review_period
        early = [tree.names[j] for j in tree.depots if self.period < first[j] and stock.on_hand[j]]
        if not early:
            return []
        cycles = math.ceil((first[tree.depots].max() - self.period) / review)
        return [
            f"the stock at {listed(early)} stays there, since period {self.period} is before the "
            "first order can arrive; if the network is already running, count from "
            f"--period {self.period + cycles * review}"
        ]

    def _forecasts(
        self, network: Network, policy: Policy, stock: Stock, foreseen: Foreseen
    ) -> Floats | None:
        if not policy.smoothing or foreseen.takes_forecasts_as_given:
            return None
        unknown = np.isnan(stock.forecasts)
        if self.history:
            values = foreseen.smoothed(policy.smoothing)
            if not unknown.all():
                foreseen.notes.append(f"{self.source}: its forecasts gave way to the history's")
            foreseen.doubt_scale(values.sum(), policy.smoothing, "; --per adds up dated sales")
            return values
        if unknown.all() and self.forecasts:
            foreseen.notes.append("without --history, the forecasts' recent errors are unknown")
            return None
        if unknown.all():
            raise InputError(
                "these levels follow demand, so they need forecasts: add a column forecast to the "
                "stock table, or give recent sales with --history"
            )
        if unknown.any():
            raise InputError(
                f"{self.source}: the forecast is missing for {names_where(network, unknown)}"
            )
        foreseen.doubt_scale(stock.forecasts.sum(), policy.smoothing)
        return stock.forecasts


def _fields_and_headers(stock_columns: Where) -> Conditions:
    try:
        return read_conditions(stock_columns)
    except InputError:
        raise InputError(f"--stock-column takes FIELD=HEADER, not {shown(stock_columns)}") from None
