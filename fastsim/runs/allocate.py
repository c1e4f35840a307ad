"""`allocate`: from today's stock to the order and the shipments."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.errors import InputError, listed, located, shown, warn
from fastsim.base.version import VERSION
from fastsim.engine.today import decide
from fastsim.files.location_rows import Row
from fastsim.files.stock_table import Stock, read_stock, stock_of
from fastsim.histories.choices import choices_among
from fastsim.histories.forecasts import Forecaster, Forecasts
from fastsim.model.location import CENTRAL
from fastsim.model.network import Network, names_where, per_stockpoint, tree_of
from fastsim.model.policy import Policy, match_with_notes
from fastsim.model.schedule import first_moments, shipping_period
from fastsim.reports.allocation_summary import allocation_rows, allocation_summary
from fastsim.reports.document import Document, Json, Summarised
from fastsim.reports.numbers import amount
from fastsim.tables.reader import Dialect, source_name

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_OTHER_SCALE = 3  # a month has over four weeks, and a week five days or more
_CHANCE_ERRORS = 2


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Summarised):
    """What to order and to ship today."""

    order: float
    warnings: tuple[str, ...]
    _document: Json

    @property
    def shipments(self) -> dict[str, float]:
        """By the name of the location that gets it."""
        return {row["name"]: row["quantity"] for row in self._document["shipments"]}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """The order, and then a row for each shipment, with its reasons."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[Json]:
        return allocation_rows(self._document)

    def _summary(self) -> Document:
        return allocation_summary(self._document)

    def to_dict(self) -> Json:
        return deepcopy(self._document)


def allocate(
    network: Network,
    policy: Policy,
    stock: Any,
    *,
    history: Any = None,
    period: int | None = None,
    seed: int = 0,
    item: str | int | None = None,
    period_column: str | None = None,
    location_column: str | None = None,
    quantity_column: str | None = None,
    item_column: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    layout: str | None = None,
    year_column: str | None = None,
    per: str | None = None,
    start: Any = None,
    end: Any = None,
    exclude: Iterable[str | int] | None = None,
    missing: str | None = None,
    repeated: str | None = None,
) -> Allocation:
    """The order and the shipments that the policy makes of today's stock.

    `stock` is a table with a row for each location: `name`, `on_hand` after today's deliveries,
    `in_transit`, and optionally `backorders` and `forecast`. Levels that follow demand need those
    forecasts, or a `history` of sales, which is read with the keywords of `replay`. `item` picks
    one item of either table.

    Without `period`, today is a review and every depot ships. With it, the schedule of that period
    applies. Ties between packs fall by `seed` and `period`, as in `replay`.
    """
    today = Today.among(locals())
    with located(today.source):
        items, notes = read_stock(stock, today.dialect)
        rows = _rows_of(items, None if item is None else str(item))
    notes = [f"{today.source}: {note}" for note in notes]
    document = today.allocation(network, policy, rows)
    if history is not None and not policy.smoothing:
        notes.append("the history was not used, since these levels do not follow demand")
    document["warnings"][:0] = notes
    warn(document["warnings"])
    return Allocation(document["order"], tuple(document["warnings"]), document)


def _rows_of(items: dict[str | None, list[Row]], item: str | None) -> list[Row]:
    if item in items:
        return items[item]
    if item is None and len(items) > 1:
        raise InputError(
            f"it holds {len(items):,} items ({listed(items)}); choose one with --item, "
            "or take each with --all-items"
        )
    if items and (item is None or None in items):
        return next(iter(items.values()))
    raise InputError(f"there is no item {shown(item)}, only {listed(items, 10) or 'totals'}")


@dataclass(frozen=True)
class Today:
    """What all items share."""

    source: str  # the name of the stock table
    dialect: Dialect
    forecaster: Forecaster | None
    period: int | None
    seed: int

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "Today":
        dialect = Dialect(given["sheet"], given["encoding"], given["decimal"])
        history, period, choices = given["history"], given["period"], choices_among(given)
        return cls(
            source_name(given["stock"]),
            dialect,
            None if history is None else Forecaster(history, dialect, *choices),
            None if period is None else checks.whole("period", period, 0, limits.PERIODS),
            checks.seed(given["seed"]),
        )

    def allocation(
        self, network: Network, policy: Policy, rows: Sequence[Row], item: str | None = None
    ) -> Json:
        """The JSON of an `Allocation`. `item` is one of an assortment."""
        policy, notes = match_with_notes(policy, network)
        if CENTRAL in network.names:
            raise InputError(
                f"a stock report means the central depot by {CENTRAL!r}; rename that stockpoint"
            )
        with located(self.source):
            stock = stock_of(rows, network)
        forecasts = self._forecasts(network, policy, stock, item)
        decision = decide(
            network,
            policy,
            stock.on_hand,
            stock.in_transit,
            stock.backorders,
            forecasts.values if forecasts else None,
            self.period,
            self.seed,
        )
        tree, ships = tree_of(network), self._ships(network)

        def reasons(j: int) -> Json:
            forecast = float(forecasts.values[j]) if forecasts and j < tree.central else None
            return {
                "level": float(decision.levels[j]),
                "position": float(decision.positions[j]),
                "wanted": float(decision.wanted[j]),
                "rationed": j != tree.central and bool(decision.rationed[j]),
                "forecast": forecast,
            }

        return {
            "format_version": FORMAT_VERSION,
            "order": float(decision.order),
            "shipments": [
                {
                    "name": tree.names[j],
                    "supplier": tree.names[tree.supplier[j]],
                    "quantity": float(decision.shipments[j]),
                    **reasons(j),
                }
                for j in range(len(tree))
                if j != tree.central
            ],
            "depot": {key: reasons(tree.central)[key] for key in ("level", "position", "wanted")},
            "schedule": {
                "period": self.period,
                "review_period": network.review_period,
                "shipping_period": shipping_period(network),
                "review": (self.period or 0) % network.review_period == 0,
                "not_shipping": [tree.names[j] for j in tree.depots if not ships[j]],
            },
            "network": {
                key: getattr(network, key) for key in ("lost_sales", "pack", "order_multiple")
            },
            "history": forecasts.history if forecasts else None,
            "run": {"version": VERSION, "seed": self.seed},
            "warnings": [
                *notes,
                *(forecasts.notes + _doubts(forecasts, network, policy) if forecasts else ()),
                *self._too_early(network, stock),
            ],
        }

    def _ships(self, network: Network) -> np.ndarray:
        if self.period is None:
            return np.ones(len(tree_of(network)), bool)
        since = self.period - first_moments(network)
        return (since >= 0) & (since % shipping_period(network) == 0)

    def _too_early(self, network: Network, stock: Stock) -> list[str]:
        """The model starts with nothing under way, and a firm that is running does not."""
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
        self, network: Network, policy: Policy, stock: Stock, item: str | None
    ) -> Forecasts | None:
        if not policy.smoothing:
            return None
        unknown = np.isnan(stock.forecasts)
        if self.forecaster:
            worked_out = self.forecaster.forecasts(network, policy.smoothing, item)
            if not unknown.all():
                worked_out.notes.append(f"{self.source}: its forecasts gave way to the history's")
            return worked_out
        if unknown.all():
            raise InputError(
                "these levels follow demand, so they need forecasts: add a column forecast to the "
                "stock table, or give recent sales with --history"
            )
        if unknown.any():
            raise InputError(
                f"{self.source}: the forecast is missing for {names_where(network, unknown)}"
            )
        return Forecasts(stock.forecasts, None, [])


def _doubts(forecasts: Forecasts, network: Network, policy: Policy) -> list[str]:
    """Daily sales for a weekly network would else cut every level without a word."""
    total, usual = forecasts.values.sum(), per_stockpoint(network, "mean").sum()
    weight = policy.smoothing / (2 - policy.smoothing)  # of demand's variance in a forecast's
    by_chance = _CHANCE_ERRORS * math.sqrt(weight * (per_stockpoint(network, "sd") ** 2).sum())
    if usual / _OTHER_SCALE <= total <= usual * _OTHER_SCALE or abs(total - usual) <= by_chance:
        return []
    return [
        f"the forecasts add up to {amount(total)} a period, and the network's mean demand to "
        f"{amount(usual)}; check that they have the same units and periods"
        + "; --per adds up dated sales"
        * bool(forecasts.history)
    ]
