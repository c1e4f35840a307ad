"""`outlook`: what the coming periods may bring, from today's stock."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base import checks, limits, options
from fastsim.base.disk import FilePath
from fastsim.base.errors import InputError, listed, warn
from fastsim.base.lazy import pd
from fastsim.base.version import VERSION
from fastsim.engine.ahead import QUANTILES, Ahead, Interval, look_ahead
from fastsim.engine.settings import Settings
from fastsim.engine.state import Holdings
from fastsim.files.rules_file import RulesSource
from fastsim.model.keys import GOODS, cells
from fastsim.model.network import Network, names_where, tree_of
from fastsim.model.policy import Policy
from fastsim.reports.document import Document, Json, Summarised
from fastsim.reports.outlook_summary import outlook_rows, outlook_summary
from fastsim.runs.each_item import Assortment
from fastsim.runs.today import Position, Today
from fastsim.runs.under_way import Delay, delayed, delays_at, read_delays
from fastsim.workers.choice import open_workers
from fastsim.workers.control import Workers

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Summarised):
    """The coming periods of one network or an assortment. `failures` says why an item has none."""

    failures: dict[str, str]
    warnings: tuple[str, ...]
    _document: Json

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each location and period. The central depot's has the order."""
        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[Json]:
        return outlook_rows(self._document)

    def _summary(self) -> Document:
        return outlook_summary(self._document)

    def to_dict(self) -> Json:
        return deepcopy(self._document)

    def report(self, path: FilePath) -> None:
        """Write a self-contained HTML page that draws each stock as a fan. Needs matplotlib."""
        from fastsim.reports.outlook_page import write_outlook_page

        write_outlook_page(path, self._document)


def outlook(
    network: Network,
    policy: Policy,
    stock: Any,
    *,
    open_orders: Any = None,
    periods: int = options.OUTLOOK_PERIODS,
    delay: Delay = None,
    replications: int = options.OUTLOOK_REPLICATIONS,
    confidence: float = options.CONFIDENCE,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Outlook:
    """Each location's chance of a shortage and its stock, and the orders, in the coming periods.

    Period 0 is today, and is decided as by `allocate`, whose keywords these are too. `open_orders`
    is a table with `name`, `quantity` and `due`, as a count of periods from today or a date.
    Without it, what is in transit arrives evenly. `delay` maps locations to the periods by which
    all that is now on its way to them comes later. The `seed` is 0 unless given.
    """
    today = Today(stock, open_orders=open_orders, **keywords)
    looking = _Looking(today, periods, delay, replications, confidence)
    position = today.position(network, policy, today.only_item(), periods=looking.periods)
    with open_workers(threads, None, progress) as workers:
        document = looking.at(position, workers)
    looking.require_delays_used()
    document["warnings"][:0] = today.notes
    warn(document["warnings"])
    return Outlook({}, tuple(document["warnings"]), document)


def outlook_items(
    networks: Any,
    policies: Any,
    stock: Any,
    *,
    method: str | None = None,
    rules: RulesSource = None,
    periods: int = options.OUTLOOK_PERIODS,
    delay: Delay = None,
    replications: int = options.OUTLOOK_REPLICATIONS,
    confidence: float = options.CONFIDENCE,
    threads: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Outlook:
    """`outlook` for every item, with the arguments of `allocate_items`.

    An item that fails does not stop the others. A `delay` holds for each item at that location.
    """
    assortment = Assortment(networks, policies, stock, method, rules, keywords)
    looking = _Looking(assortment.today, periods, delay, replications, confidence)
    with open_workers(threads, None, progress) as workers:
        found = assortment.each(lambda position: looking.at(position, workers), looking.periods)
    items, failures, notes = found
    if items:
        looking.require_delays_used()
    warn(notes)
    document = {
        "format_version": FORMAT_VERSION,
        "items": items,
        "failures": [{"item": item, "reason": why} for item, why in failures.items()],
        "warnings": notes,
    }
    return Outlook(failures, tuple(notes), document)


class _Looking:
    """What is asked of every item's outlook, checked once."""

    def __init__(
        self, today: Today, periods: int, delay: Delay, replications: int, confidence: float
    ) -> None:
        self.periods = checks.whole("periods", periods, 1, limits.OUTLOOK_PERIODS)
        count = checks.whole("replications", replications, 2, limits.REPLICATIONS)
        self._settings = Settings(
            replications=count, periods=self.periods, seed=today.seed, confidence=confidence
        )
        self._delays, self._depot_name = read_delays(delay), today.report.choices.depot_name
        self._unused = dict.fromkeys(self._delays)

    def at(self, position: Position, workers: Workers) -> Json:
        network, policy, names = position.network, position.policy, tree_of(position.network).names
        late = np.zeros(len(names), int)
        for name, j in delays_at(network, self._delays, self._depot_name).items():
            if late[j]:
                raise InputError(f"--delay names {names[j]!r} twice")
            late[j] = self._delays[name]
            self._unused.pop(name, None)
        held = delayed(position.held, late)
        ahead = look_ahead(network, policy, held, self._settings, workers)
        idle = names_where(network, (late > 0) & (held.in_transit == 0))
        notes = [f"nothing is on its way to {idle}, so nothing is delayed there"] * bool(idle)
        run = {key: getattr(self._settings, key) for key in ("replications", "seed", "confidence")}
        clock = position.clock
        return {
            "format_version": FORMAT_VERSION,
            **_figures(network, held, ahead),
            "dates": clock and [clock.label(t) for t in range(self.periods)],
            "delays": {names[j]: int(late[j]) for j in np.flatnonzero(late)},
            "network": cells(vars(network), GOODS),
            "run": {"version": VERSION, "periods": self.periods, **run},
            "warnings": [*position.notes, *notes, *ahead.notes],
        }

    def require_delays_used(self) -> None:
        if self._unused:
            raise InputError(f"--delay: there is no location {listed(self._unused)}")


def _figures(network: Network, held: Holdings, ahead: Ahead) -> Json:
    assert held.due is not None
    tree, periods = tree_of(network), len(ahead.orders.estimate)
    due = np.pad(held.due, ((0, periods), (0, 0)))

    def estimates(found: Interval, *place: int) -> list[Json]:
        columns = (array.T[place].tolist() for array in found)
        return [dict(zip(found._fields, row, strict=True)) for row in zip(*columns, strict=True)]

    def location(j: int) -> Json:
        own = ("shortage_chance", "chance_so_far", "short") * (j < len(network))
        columns: Json = {name: estimates(getattr(ahead, name), j) for name in (*own, "on_hand")}
        levels = [f"{quantile:.0%}" for quantile in QUANTILES]
        fan = ahead.net_stock[..., j].T.tolist()
        columns["net_stock"] = [dict(zip(levels, row, strict=True)) for row in fan]
        columns["due"] = due[:periods, j].tolist()
        rows = [{"period": t, **{k: v[t] for k, v in columns.items()}} for t in range(periods)]
        return {"name": tree.names[j], "net_stock": float(held.net_stock[j]), "periods": rows}

    return {
        "stockpoints": [location(k) for k in range(len(network))],
        "depots": [location(j) for j in tree.depots.tolist()],
        "orders": [{"period": t, "quantity": q} for t, q in enumerate(estimates(ahead.orders))],
    }
