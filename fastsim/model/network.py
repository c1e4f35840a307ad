"""The network: a central depot, and the tree of depots and stockpoints that it supplies."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, shown
from fastsim.model.depot import Depot
from fastsim.model.lead_time import LeadTime, check_lead_time
from fastsim.model.location import CENTRAL, check_cost
from fastsim.model.stockpoint import Stockpoint
from fastsim.model.tree import Tree
from fastsim.numerics.dependence import dependence

# The keys that format 1 lacks, with their defaults.
NETWORK_DEFAULTS: dict[str, Any] = {
    "shipping_period": None,
    "depot_holds_stock": False,
    "depot_holding_cost": 1,
    "lost_sales": False,
    "pack": None,
    "order_multiple": None,
    "bounce": False,
    "cycle": 1,
}
LOCATION_DEFAULTS: dict[str, Any] = {
    "supplier": None,
    "holds_stock": False,
    "holding_cost": 1,
    "shortage_cost": 0,
}


@dataclass(frozen=True, init=False)
class Network:
    """The central depot orders every `review_period` periods, and waits `depot_lead_time`.

    It and the other `depots` ship every `shipping_period` periods: by default once for each
    order, or in every period if a depot's lead time is random. With `lost_sales`, demand that is
    not served is gone. Shipments are multiples of `pack`, and orders of `order_multiple`.

    Stockpoints with "history" demand all draw the same period of their values, in runs of
    `block_length` consecutive periods. A run wraps around at the end, or with `bounce` turns back.
    With `cycle`, such as 7 for the days of the week, runs are made of whole cycles, and t = 0 has
    the place in the cycle that the history starts with.
    """

    stockpoints: tuple[Stockpoint, ...]
    depot_lead_time: LeadTime = field(hash=False)
    review_period: int
    block_length: int
    bounce: bool
    cycle: int
    depots: tuple[Depot, ...]
    depot_holds_stock: bool
    depot_holding_cost: float
    shipping_period: int | None
    lost_sales: bool
    pack: int | None
    order_multiple: int | None

    def __init__(
        self,
        stockpoints: Iterable[Stockpoint],
        depot_lead_time: int | Mapping[int, float],
        review_period: int = 1,
        *,
        block_length: int = 1,
        bounce: bool = False,
        cycle: int = 1,
        depots: Iterable[Depot] = (),
        depot_holds_stock: bool = False,
        depot_holding_cost: float = 1.0,
        shipping_period: int | None = None,
        lost_sales: bool = False,
        pack: int | None = None,
        order_multiple: int | None = None,
    ) -> None:
        points = tuple(checks.sequence("stockpoints", stockpoints))
        check_size(len(points))
        for point in points:
            if not isinstance(point, Stockpoint):
                raise InputError(f"stockpoints must be Stockpoint objects, not {shown(point)}")
        repeated = [name for name, n in Counter(p.name for p in points).items() if n > 1]
        if repeated:
            raise InputError(f"duplicate stockpoint names: {listed(repeated)}")
        pack, order_multiple = check_multiples(pack, order_multiple)
        vars(self).update(
            stockpoints=points,
            depot_lead_time=check_lead_time(depot_lead_time, "depot_lead_time"),
            review_period=checks.whole("review_period", review_period, 1, limits.LEAD_TIME),
            block_length=checks.whole("block_length", block_length, 1, limits.HISTORY_CELLS),
            bounce=checks.switch("bounce", bounce),
            cycle=checks.whole("cycle", cycle, 1, limits.LEAD_TIME),
            depots=_checked_depots(depots),
            depot_holds_stock=checks.switch("depot_holds_stock", depot_holds_stock),
            depot_holding_cost=check_cost("depot_holding_cost", depot_holding_cost),
            lost_sales=checks.switch("lost_sales", lost_sales),
            pack=pack,
            order_multiple=order_multiple,
        )
        vars(self).update(
            shipping_period=_checked_shipping_period(shipping_period, self.review_period)
        )
        tree_of(self)
        if self.block_length == 1:  # there are no runs to shape
            vars(self).update(bounce=False, cycle=1)
        self._check_history()

    def _check_history(self) -> None:
        lengths = {len(p.values or ()): p.name for p in self._resampled}
        if len(lengths) > 1:
            (a, first), (b, second) = list(lengths.items())[:2]
            raise InputError(
                f"histories must cover the same periods, but {shown(first)} has {a} values "
                f"and {shown(second)} has {b}"
            )
        length = max(lengths, default=0)
        if self.block_length > 1 and not length:
            raise InputError("block_length goes only with the distribution history")
        if self.block_length % self.cycle:
            raise InputError(f"block_length must be a multiple of the cycle of {self.cycle}")
        if self.block_length > length > 0:
            raise InputError(f"block_length must be at most the history's {length} periods")
        check_history_size(length, len(self._resampled))

    def __len__(self) -> int:
        return len(self.stockpoints)

    @property
    def names(self) -> list[str]:
        return [point.name for point in self.stockpoints]

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.stockpoints, self.depots)

    @cached_property
    def _locations(self) -> tuple[Stockpoint | Depot, ...]:
        central = Depot(
            CENTRAL,
            self.depot_lead_time,
            holds_stock=self.depot_holds_stock,
            holding_cost=self.depot_holding_cost,
        )
        return (*self.stockpoints, central, *self.depots)

    @cached_property
    def _resampled(self) -> list[Stockpoint]:
        return [point for point in self.stockpoints if point.distribution == "history"]

    @cached_property
    def _moves(self) -> bool:
        return bool(self._resampled) and dependence(history(self)).moves


def _checked_depots(depots: Any) -> tuple[Depot, ...]:
    checked = tuple(checks.sequence("depots", depots, may_be_empty=True))
    if len(checked) > limits.DEPOTS:
        raise InputError(f"there are {len(checked):,} depots, and the limit is {limits.DEPOTS:,}")
    for depot in checked:
        if not isinstance(depot, Depot):
            raise InputError(f"depots must be Depot objects, not {shown(depot)}")
    return checked


def _checked_shipping_period(value: Any, review_period: int) -> int | None:
    if value is None:
        return None
    period = checks.whole("shipping_period", value, 1, limits.LEAD_TIME)
    if review_period % period:
        raise InputError(
            f"shipping_period must divide the review period of {review_period}, "
            f"which {period} does not"
        )
    return period


def check_multiples(pack: Any, order_multiple: Any) -> tuple[int | None, int | None]:
    if pack is not None:
        pack = checks.whole("pack", pack, 1, limits.PACK)
    if order_multiple is not None:
        order_multiple = checks.whole("order_multiple", order_multiple, 1, limits.PACK)
        if order_multiple % (pack or 1):
            raise InputError(
                f"order_multiple must be a multiple of the pack of {pack}, not {order_multiple}"
            )
    return pack, order_multiple


def tree_of(network: Network) -> Tree:
    return network._tree


def locations(network: Network) -> tuple[Stockpoint | Depot, ...]:
    """In the order of the tree's numbers, with the central depot as a Depot."""
    return network._locations


def per_location(network: Network, field: str) -> Floats:
    """One number of every location, such as its holding cost; 0 where it has none."""
    return np.array([getattr(place, field, 0) for place in locations(network)], dtype=float)


def stated(owner: object, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Those of its fields that differ from the defaults."""
    values = {key: getattr(owner, key, default) for key, default in defaults.items()}
    return {key: value for key, value in values.items() if value != defaults[key]}


def has_costs(network: Network) -> bool:
    """Whether its cost is anything but its stock on hand."""
    return any(
        place.holding_cost != 1 or getattr(place, "shortage_cost", 0)
        for place in locations(network)
    )


def fits_format_1(network: Network) -> bool:
    return not (
        network.depots
        or has_costs(network)
        or stated(network, NETWORK_DEFAULTS)
        or not isinstance(network.depot_lead_time, int)
    )


def demand_moves(network: Network) -> bool:
    """Whether its history has a trend, a season or the like."""
    return network._moves


def per_stockpoint(network: Network, field: str) -> Floats:
    """One number of every stockpoint, such as its mean. A target that is left out is NaN."""
    return np.array([getattr(point, field) for point in network.stockpoints], dtype=float)


def history(network: Network) -> Floats:
    """The values of the stockpoints with "history" demand, a row for each."""
    return np.array([point.values for point in network._resampled], dtype=float)


def histories_below(network: Network) -> dict[int, Floats]:
    """For each depot that has any below it, their sum. Histories move together."""
    tree, totals = tree_of(network), dict[int, Floats]()
    for k, point in enumerate(network.stockpoints):
        if point.distribution == "history":
            values, depot = np.array(point.values), k
            while depot != tree.central:
                depot = int(tree.supplier[depot])
                totals[depot] = totals.get(depot, 0) + values
    return totals


def is_deterministic(network: Network) -> bool:
    fixed = all(isinstance(place.lead_time, int) for place in locations(network))
    # With packs, ties are broken at random.
    no_ties = network.pack is None or tree_of(network).customers.max() == 1
    return fixed and no_ties and not per_stockpoint(network, "sd").any()


def names_where(network: Network, chosen: Iterable[object]) -> str:
    """`chosen` has a flag for each stockpoint, and may go on with the depots."""
    return listed(name for name, flag in zip(tree_of(network).names, chosen, strict=False) if flag)


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {shown(network)}; read files with load_network")


def check_size(stockpoints: int) -> None:
    if stockpoints > limits.STOCKPOINTS:
        raise InputError(
            f"there are {stockpoints:,} stockpoints, and the limit is {limits.STOCKPOINTS:,}"
        )


def check_history_size(periods: int, stockpoints: int) -> None:
    if periods * stockpoints > limits.HISTORY_CELLS:
        raise InputError(
            f"a history of {periods:,} periods at {stockpoints:,} stockpoints is over the limit "
            f"of {limits.HISTORY_CELLS:,} values"
        )
