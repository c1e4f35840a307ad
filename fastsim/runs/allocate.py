"""`allocate`: from today's stock to the order and the shipments."""

import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, located, shown, warn
from fastsim.base.keywords import spelt_out, with_defaults
from fastsim.base.lazy import pd
from fastsim.base.version import VERSION
from fastsim.engine.today import decide
from fastsim.files.location_rows import Row, respelling
from fastsim.files.stock_rows import Stock, stock_of
from fastsim.files.stock_table import StockChoices, StockReport, column_flag
from fastsim.histories.choices import SALES_DEFAULTS, SalesKeywords, choices_among
from fastsim.histories.forecasts import Forecaster, Forecasts
from fastsim.histories.trace import is_table
from fastsim.model.keys import GOODS, cells, format_of
from fastsim.model.location import CENTRAL
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, names_where, order_step, per_stockpoint, tree_of
from fastsim.model.policy import Policy, levels_and_fractions, rules_of, rules_read
from fastsim.model.schedule import first_moments, shipping_period
from fastsim.reports.allocation_summary import allocation_rows, allocation_summary
from fastsim.reports.document import Document, Json, Summarised
from fastsim.reports.numbers import amount
from fastsim.tables.headers import columns_named
from fastsim.tables.questions import question
from fastsim.tables.reader import read_table, source_name
from fastsim.tables.where import Conditions, Where, read_conditions

FORMAT_VERSION = 1

_OTHER_SCALE = 3  # a month has over four weeks, and a week five days or more
_CHANCE_ERRORS = 2
_ABSURD_PERIODS = 1000  # of demand, in stock
_ABSURD_LEVELS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Summarised):
    """What to order and to ship today."""

    order: float
    warnings: tuple[str, ...]
    _document: Json

    @property
    def shipments(self) -> dict[str, float]:
        """Each quantity to ship, by the name of the location that gets it."""
        return {row["name"]: row["quantity"] for row in self._document["shipments"]}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """The order, and then a row for each shipment, with its reasons."""
        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[Json]:
        return allocation_rows(self._document)

    def _summary(self) -> Document:
        return allocation_summary(self._document)

    def to_dict(self) -> Json:
        return deepcopy(self._document)


@spelt_out(SALES_DEFAULTS)
def allocate(
    network: Network,
    policy: Policy,
    stock: Any,
    *,
    history: Any = None,
    period: int | None = None,
    seed: int = 0,
    stock_columns: Where = None,
    depot_name: str | None = None,
    where: Where = None,
    **keywords: Unpack[SalesKeywords],
) -> Allocation:
    """The order and the shipments that the policy makes of today's stock.

    `stock` is a table with a row for each location: `name`, `on_hand` after today's deliveries,
    `in_transit`, and optionally `reserved`, `backorders` and `forecast`. `stock_columns` maps any
    of these to a header, or to several that add up. `depot_name` is the table's name for the
    central depot. Levels that follow demand need the forecasts, or a `history` of sales, which is
    read with the keywords of `replay`. `item`, `where` and `repeated` apply to both.

    Without `period`, today is a review and every depot ships. With it, the schedule of that period
    applies. Ties between packs fall by `seed` and `period`, as in `replay`.
    """
    today = Today(stock, history, period, seed, stock_columns, depot_name, where, **keywords)
    document = today.allocation(network, policy, today.only_item())
    unused = ["the history was not used, since these levels do not follow demand"]
    used = policy.smoothing or rules_read(policy, "last_demand")
    document["warnings"][:0] = today.notes + unused * (history is not None and not used)
    warn(document["warnings"])
    return Allocation(document["order"], tuple(document["warnings"]), document)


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
        **keywords: Unpack[SalesKeywords],
    ) -> None:
        self.dialect, layout, selection = choices_among(with_defaults(keywords, SALES_DEFAULTS))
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
        choices = StockChoices(
            columns=_fields_and_headers(stock_columns),
            where=conditions,
            where_in_history=layout.where,
            depot_name=None if depot_name is None else str(depot_name),
            adds_rows=selection.repeated == "sum",
        )
        with located(self.source):
            self.report = StockReport(stock, self.dialect, choices)
        self.notes = [f"{self.source}: {note}" for note in self.report.notes]
        if self.item is None and len(self.report.items) == 1:  # a history must be of that item too
            selection = replace(selection, item=next(iter(self.report.items)))
        self.forecaster = (
            None if history is None else Forecaster(history, self.dialect, layout, selection)
        )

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
            stock = stock_of(self.report, rows, network)
            told = [*self._absurd(network, policy, stock), *stock.notes]
        if not (policy.smoothing or np.isnan(stock.forecasts).all()):
            told.append("its forecasts were not used, since these levels do not follow demand")
        self._require_state(policy, stock)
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
            self._last_demand(network, policy, item),
        )
        tree = tree_of(network)
        own = _own_terms(policy, float(decision.levels[tree.central]))
        waiting = set(tree.supplier[~decision.due & (tree.depth > 0)].tolist())

        def reasons(j: int) -> Json:
            forecast = float(forecasts.values[j]) if forecasts and j < tree.central else None
            return {
                "level": float(decision.levels[j]),
                "position": float(decision.positions[j]),
                "wanted": float(decision.wanted[j]),
                "rationed": bool(decision.rationed[j]),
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
                "review": bool(decision.due[tree.central]),
                "not_shipping": [tree.names[j] for j in sorted(waiting)],
            },
            **({"policy": own} if own else {}),
            "network": cells(vars(network), GOODS),
            "history": forecasts.history if forecasts else None,
            "run": {"version": VERSION, "seed": self.seed},
            "warnings": [
                *notes,
                *(forecasts.notes + _doubts(forecasts, network, policy) if forecasts else ()),
                *(f"{self.source}: {note}" for note in told),
                *self._too_early(network, stock),
            ],
        }

    def _require_state(self, policy: Policy, stock: Stock) -> None:
        """Refuse an own rule that reads what a stock table does not tell."""
        for field, unknown, remedy in (
            ("memory", True, "no stock table holds"),
            ("due", stock.in_transit.any(), "a stock table does not tell for goods in transit"),
            ("period", self.period is None, "takes --period"),
            ("last_demand", self.forecaster is None, "takes recent sales from --history"),
        ):
            if unknown and rules_read(policy, field):
                rule = next(r for r in rules_of(policy).values() if field in r.fields)
                raise InputError(f"the rule {rule.name!r} reads `{field}`, which {remedy}")

    def _last_demand(self, network: Network, policy: Policy, item: str | None) -> Floats | None:
        if not (self.forecaster and rules_read(policy, "last_demand")):
            return None
        return self.forecaster.forecasts(network, 1, item).values

    def _absurd(self, network: Network, policy: Policy, stock: Stock) -> list[str]:
        """Question a figure far beyond demand and level, such as a barcode, or note it if named."""
        demand = tree_of(network).below(per_stockpoint(network, "mean")).clip(1)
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
        self, network: Network, policy: Policy, stock: Stock, item: str | None
    ) -> Forecasts | None:
        if not policy.smoothing:
            return None
        unknown = np.isnan(stock.forecasts)
        if self.forecaster:
            worked_out = self.forecaster.forecasts(network, policy.smoothing, item)
            if not unknown.all():
                worked_out.notes.append(f"{self.source}: its forecasts gave way to the history's")
            # With all the weight on the latest period, a forecast is that period's sales.
            latest = self.forecaster.forecasts(network, 1, item).values.sum()
            worked_out.notes.extend(_just_begun(latest, worked_out.values.sum(), network))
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


def _own_terms(policy: Policy, level: float) -> Json:
    """What explains the order and the shipments beside the levels, with S in force at `level`."""
    terms = {key: value for key, value in policy.to_dict().items() if format_of([key]) > 2}
    if "reorder_point" in terms:
        terms["reorder_point"] += level - policy.order_up_to
    return terms


def _fields_and_headers(stock_columns: Where) -> Conditions:
    try:
        return read_conditions(stock_columns)
    except InputError:
        raise InputError(f"--stock-column takes FIELD=HEADER, not {shown(stock_columns)}") from None


def _just_begun(latest: float, forecast: float, network: Network) -> list[str]:
    """A note if the history's last period sold too little to be a whole one."""
    usual = max(forecast, per_stockpoint(network, "mean").sum())
    by_chance = _CHANCE_ERRORS * math.hypot(*per_stockpoint(network, "sd"))
    return [
        f"the history's last period sold only {amount(latest)}, which lowers the levels; if it is "
        "not over yet, leave it out with --to"
    ] * bool(latest < forecast / 2 and usual - latest > by_chance)


def _doubts(forecasts: Forecasts, network: Network, policy: Policy) -> list[str]:
    """A note if the forecasts are on another scale, such as days for a network in weeks."""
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
