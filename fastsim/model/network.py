"""The network: a central depot, and the tree of depots and stockpoints that it supplies."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from itertools import compress
from typing import Any, TypeVar, cast

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, shown, warn
from fastsim.base.keywords import spelt_out
from fastsim.model import keys
from fastsim.model.cutoffs import moments_after_the_move, overflows
from fastsim.model.depot import Depot
from fastsim.model.lead_time import LeadTime, check_lead_time
from fastsim.model.location import CENTRAL
from fastsim.model.stockpoint import Stockpoint
from fastsim.model.tree import Tree
from fastsim.numerics.dependence import dependence

Derive = TypeVar("Derive", bound=Callable[..., Any])


@dataclass(frozen=True, init=False)
class Network:
    """The central depot orders every `review_period` periods, and waits `depot_lead_time`.

    It and the other `depots` ship every `shipping_period` periods: by default once for each
    order, or in every period if a depot's lead time is random. With `lost_sales`, demand that is
    not served is gone. Shipments are multiples of `pack`, and orders of `order_multiple`.
    Each order costs `order_cost`, and lies between `minimum_order` and `maximum_order`.

    Stockpoints with "history" demand all draw the same period of their values, in runs of
    `block_length` consecutive periods. A run wraps around at the end, or with `bounce` turns back.
    With `cycle`, such as 7 for the days of the week, runs are made of whole cycles, and t = 0 has
    the place in the cycle that the history starts with.

    With profiles, `fit` notes the `first_date`, which is t = 0, the `last_date` with sales, the
    `step`, whether the `profile_ends` where it seems to, its `fitted_causes` such as a season, and
    the `usual_smoothing` for "adaptive".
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
    order_cost: float
    minimum_order: float | None
    maximum_order: float | None
    first_date: str | None = field(repr=False)
    last_date: str | None = field(repr=False)
    step: str | None = field(repr=False)
    profile_ends: bool = field(repr=False)
    usual_smoothing: float | None = field(repr=False)
    fitted_causes: str | None = field(repr=False)

    @spelt_out(keys.DEFAULTS["network"])
    def __init__(
        self,
        stockpoints: Iterable[Stockpoint],
        depot_lead_time: int | Mapping[int, float],
        review_period: int = 1,
        *,
        depots: Iterable[Depot] = (),
        **given: Any,
    ) -> None:
        points = _checked("stockpoints", stockpoints, Stockpoint, limits.STOCKPOINTS)
        repeated = [name for name, n in Counter(p.name for p in points).items() if n > 1]
        if repeated:
            raise InputError(f"duplicate stockpoint names: {listed(repeated)}")
        vars(self).update(
            keys.checked("network", {"review_period": review_period, **given}),
            stockpoints=points,
            depot_lead_time=check_lead_time(depot_lead_time, "depot_lead_time"),
            depots=_checked("depots", depots, Depot, limits.DEPOTS),
        )
        self._check_multiples()
        tree_of(self)
        if overflows(points):
            per_stockpoint(self, "mean")  # which refuses an overflow of nothing
        if self.block_length == 1 and (self.bounce or self.cycle > 1):
            warn(["bounce and cycle are ignored without a block_length above 1"])
            vars(self).update(bounce=False, cycle=1)
        self._check_history()
        if (factors := sum(len(point.profile or ()) for point in points)) > limits.HISTORY_CELLS:
            raise InputError(
                f"the profiles have {factors:,} factors, and the limit is {limits.HISTORY_CELLS:,}"
            )

    def _check_multiples(self) -> None:
        if self.review_period % (self.shipping_period or 1):
            raise InputError(
                f"shipping_period must divide the review period of {self.review_period}, "
                f"which {self.shipping_period} does not"
            )
        if (self.order_multiple or 0) % (self.pack or 1):
            raise InputError(
                f"order_multiple must be a multiple of the pack of {self.pack}, "
                f"not {self.order_multiple}"
            )
        multiple, least, most = order_step(self), self.minimum_order, self.maximum_order
        for key, limit in (("minimum_order", least), ("maximum_order", most)):
            if multiple and limit and limit % multiple:
                raise InputError(
                    f"{key} must be a multiple of {multiple}, as every order is, not {limit:.12g}"
                )
        if least and most and least > most:
            raise InputError(f"minimum_order {least:.12g} is above maximum_order {most:.12g}")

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
    def _resampled(self) -> list[Stockpoint]:
        return [point for point in self.stockpoints if point.distribution == "history"]


def _checked(name: str, given: Any, kind: type, most: int) -> tuple[Any, ...]:
    places = tuple(checks.sequence(name, given, may_be_empty=kind is Depot))
    check_size(len(places), name, most)
    for place in places:
        if not isinstance(place, kind):
            raise InputError(f"{name} must be {kind.__name__} objects, not {shown(place)}")
    return places


def worked_out_once(derive: Derive) -> Derive:
    """Keep what a function makes of a network, which never changes. An array is copied."""

    @wraps(derive)
    def kept(network: Network, *more: Any) -> Any:
        known, key = vars(network).setdefault("_worked_out", {}), (derive.__name__, *more)
        if key not in known:
            known[key] = derive(network, *more)
        found = known[key]
        return found.copy() if isinstance(found, np.ndarray) else found

    return cast(Derive, kept)


@worked_out_once
def tree_of(network: Network) -> Tree:
    return Tree(network.stockpoints, network.depots)


@worked_out_once
def locations(network: Network) -> tuple[Stockpoint | Depot, ...]:
    """All locations in the order of the tree's numbers, with the central depot as a Depot."""
    central = Depot(
        CENTRAL,
        network.depot_lead_time,
        holds_stock=network.depot_holds_stock,
        holding_cost=network.depot_holding_cost,
    )
    return (*network.stockpoints, central, *network.depots)


@worked_out_once
def per_location(network: Network, field: str) -> Floats:
    """One number of every location, such as its holding cost; 0 where it has none."""
    return np.array([getattr(place, field, 0) for place in locations(network)], dtype=float)


@worked_out_once
def network_features(network: Network) -> frozenset[str]:
    """Its keys that are off their defaults, distributions but gamma, and random lead times."""
    owners = network, *network.stockpoints, *network.depots
    found = {key for owner in owners for key in keys.stated(owner)}
    for point in network.stockpoints:
        found.add(point.distribution if isinstance(point.distribution, str) else "scipy")
    for place in locations(network):
        if not isinstance(place.lead_time, int):
            found.add("random_depot_lead_time" if isinstance(place, Depot) else "random_lead_time")
    return frozenset(found - {"gamma"})


def order_step(network: Network) -> int:
    """What every order is a multiple of, or 0."""
    return network.order_multiple or network.pack or 0


def has_costs(network: Network) -> bool:
    """Whether its cost is anything but its stock on hand."""
    return any(feature.endswith("_cost") for feature in network_features(network))


def has_profile(network: Network) -> bool:
    return "profile" in network_features(network)


@worked_out_once
def usual_mean(network: Network) -> Floats:
    """Each stockpoint's mean demand over a whole profile."""
    factors = [np.mean(point.profile) if point.profile else 1.0 for point in network.stockpoints]
    return per_stockpoint(network, "mean") * np.array(factors)


@worked_out_once
def usual_sd(network: Network) -> Floats:
    """The sd of each stockpoint's demand around its profile."""
    squares = [np.mean(np.square(p.profile)) if p.profile else 1.0 for p in network.stockpoints]
    return per_stockpoint(network, "sd") * np.sqrt(np.array(squares))


@worked_out_once
def demand_moves(network: Network) -> bool:
    """Whether its history has a trend, a season or the like."""
    return bool(network._resampled) and dependence(history(network)).moves


@worked_out_once
def per_stockpoint(network: Network, field: str) -> Floats:
    """One number of every stockpoint. A target that is left out is NaN.

    The mean and the sd are those of the demand that it meets, once any overflow has moved.
    """
    if field in ("mean", "sd") and "cutoff" in network_features(network):
        return _after_the_move(network)[field]
    return np.array([getattr(point, field) for point in network.stockpoints], dtype=float)


@worked_out_once
def _after_the_move(network: Network) -> dict[str, Floats]:
    return dict(zip(("mean", "sd"), moments_after_the_move(network.stockpoints), strict=True))


@worked_out_once
def mean_below(network: Network) -> Floats:
    """For each location, the mean demand at or below it."""
    return tree_of(network).below(per_stockpoint(network, "mean"))


@worked_out_once
def mean_shares(network: Network) -> Floats:
    """Each location's share of the mean demand below its supplier."""
    return tree_of(network).shares(mean_below(network))


def history(network: Network) -> Floats:
    """The values of the stockpoints with "history" demand, a row for each."""
    return np.array([point.values for point in network._resampled], dtype=float)


def histories_below(network: Network) -> dict[int, Floats]:
    """By depot, the sum of the histories below it, for each depot that has any."""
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
    """The quoted names of the locations with a flag in `chosen`, which may leave out the depots."""
    return listed(compress(tree_of(network).names, chosen))


def check_network(network: object) -> Network:
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, not {shown(network)}; read files with load_network")
    return network


def check_size(count: int, name: str = "stockpoints", most: int = limits.STOCKPOINTS) -> None:
    if count > most:
        raise InputError(f"there are {count:,} {name}, and the limit is {most:,}")


def check_history_size(periods: int, stockpoints: int) -> None:
    if periods * stockpoints > limits.HISTORY_CELLS:
        raise InputError(
            f"a history of {periods:,} periods at {stockpoints:,} stockpoints is over the limit "
            f"of {limits.HISTORY_CELLS:,} values"
        )
