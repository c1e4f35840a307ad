"""`allocate`: from today's stock to the order and the shipments."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

from fastsim.base.errors import warn
from fastsim.base.keywords import spelt_out
from fastsim.base.lazy import pd
from fastsim.base.version import VERSION
from fastsim.engine.today import decide
from fastsim.histories.choices import SALES_DEFAULTS, SalesKeywords
from fastsim.model.keys import GOODS, cells, format_of
from fastsim.model.network import (
    Network,
    tree_of,
)
from fastsim.model.policy import Policy, rules_read
from fastsim.model.schedule import shipping_period
from fastsim.reports.allocation_summary import allocation_rows, allocation_summary
from fastsim.reports.document import Document, Json, Summarised
from fastsim.runs.today import Position, Today
from fastsim.tables.where import Where

FORMAT_VERSION = 1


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
    today: Any = None,
    forecasts: Any = None,
    forecast_column: str | None = None,
    in_stock: Any = None,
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

    `today` is the date or the period in the network's profiles, and by default the one after the
    history. `forecasts` is a table of your own forecasts from today on, which take the profiles'
    place; `forecast_column` names its column, or one of the history. `in_stock` is as in `fit`.
    """
    given = Today(
        stock,
        history=history,
        period=period,
        seed=seed,
        stock_columns=stock_columns,
        depot_name=depot_name,
        where=where,
        today=today,
        forecasts=forecasts,
        forecast_column=forecast_column,
        in_stock=in_stock,
        **keywords,
    )
    document = allocation_of(given.position(network, policy, given.only_item()), given.seed)
    unused = ["the history was not used, since these levels do not follow demand"]
    used = policy.smoothing or rules_read(policy, "last_demand") or "today" in document["schedule"]
    document["warnings"][:0] = given.notes + unused * (history is not None and not used)
    warn(document["warnings"])
    return Allocation(document["order"], tuple(document["warnings"]), document)


def allocation_of(position: Position, seed: int) -> Json:
    """The JSON of an `Allocation`."""
    network, policy, held = position.network, position.policy, position.held
    forecasts, period, decision = held.forecasts, held.period, decide(network, policy, held, seed)
    tree = tree_of(network)
    own = _own_terms(policy, float(decision.levels[tree.central]))
    waiting = set(tree.supplier[~decision.due & (tree.depth > 0)].tolist())

    def reasons(j: int) -> Json:
        forecast = None if forecasts is None or j >= tree.central else float(forecasts[j])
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
            "period": period,
            **({} if position.today is None else {"today": position.today}),
            "review_period": network.review_period,
            "shipping_period": shipping_period(network),
            "review": bool(decision.due[tree.central]),
            "not_shipping": [tree.names[j] for j in sorted(waiting)],
        },
        **({"policy": own} if own else {}),
        "network": cells(vars(network), GOODS),
        "history": position.history,
        "run": {"version": VERSION, "seed": seed},
        "warnings": position.notes,
    }


def _own_terms(policy: Policy, level: float) -> Json:
    """What explains the order and the shipments beside the levels, with S in force at `level`."""
    terms = {key: value for key, value in policy.to_dict().items() if format_of([key]) > 2}
    if "reorder_point" in terms:
        terms["reorder_point"] += level - policy.order_up_to
    return terms
