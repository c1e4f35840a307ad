"""Choosing the reorder point and the cap.

The cost has a dip in S − s for each whole number of reviews between two orders, so a local search
would stay in the one where it starts. This one tries a grid, and then descends from its two best.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from fastsim.model.network import Network, order_step
from fastsim.model.ordering import review_demand
from fastsim.model.policy import Policy
from fastsim.planning.calibration.ladder import Ladder
from fastsim.planning.calibration.trials import Trial, Trials
from fastsim.planning.formulas.linear import linear
from fastsim.planning.formulas.lots import Ordering, economic_lot, review_sd, undershoot

_LOTS = (0.5, 0.7, 1, 1.3, 1.7)  # times the economic one
_MINIMUMS = (0.3, 0.6, 1)
_CAPS = (-0.5, -0.2, 0.1, 0.4, 0.8, 1.4, 2.2)  # sds of a review's demand, above the usual order
_LEAST_ROOM = 0.15  # sds, by which a cap exceeds the demand that must be met
_FIRST_STEP, _HALVINGS = 0.15, 3  # of the usual order for a gap, and of the sd for a cap
_MOST_STEPS = 12
_CAP_SAVES = 0.0005  # of the cost, or the plan goes without


def has_lots(network: Network) -> bool:
    return bool(network.order_cost or network.minimum_order)


def usual_ordering(ladder: Ladder) -> Ordering:
    network = ladder.model.network
    return Ordering(_gap(ladder, economic_lot(network) - undershoot(network)))


def slowest_tried(ladder: Ladder, smoothing: float, cap_orders: bool = False) -> Policy:
    """A policy that needs about as long a warm-up as any that the search will try."""
    policy, network = linear(ladder.model), ladder.model.network
    gap = _LOTS[-1] * economic_lot(network) - undershoot(network)
    cap = min(_caps(ladder, 0), default=None) if cap_orders else None
    return replace(
        policy, smoothing=smoothing, **Ordering(max(gap, 0), cap).keys(policy.order_up_to)
    )


def search_ordering(trials: Trials, near: Trial, cap_orders: bool) -> Trial:
    ladder, network, tried = trials.ladder, trials.model.network, dict[Ordering, Trial]()

    def cheapest(orderings: Iterable[Ordering], start: Trial) -> list[Trial]:
        for ordering in (orderings := list(dict.fromkeys(orderings))):
            if (
                ordering not in tried
                and (found := trials.run(start, ordering=ordering)) is not start
            ):
                tried[ordering] = start = found
        ran = [tried[ordering] for ordering in orderings if ordering in tried]
        return sorted(ran, key=lambda trial: trial.cost) or [start]

    def descend(best: Trial, step: float, moved: Callable[[Ordering, float], Ordering]) -> Trial:
        halvings = 0
        for _ in range(_MOST_STEPS):
            around = (moved(best.ordering, _size(ladder, step) * side) for side in (0, -1, 1))
            before, best = best, cheapest(around, best)[0]
            if best is before and (halvings := halvings + 1) == _HALVINGS:
                break
            step /= 2 if best is before else 1
        return best

    def other_gap(ordering: Ordering, by: float) -> Ordering:
        return ordering._replace(gap=_gap(ladder, ordering.gap + by))

    def other_cap(ordering: Ordering, by: float) -> Ordering:
        cap = _cap(ladder, (ordering.cap or 0) + by)
        return ordering._replace(cap=cap) if cap else ordering

    best, lot_step = cheapest([near.ordering], near)[0], _FIRST_STEP * _usual_order(network, near)
    if has_lots(network):
        dips = cheapest((Ordering(gap) for gap in _gaps(ladder)), best)[:2]
        best = min((descend(dip, lot_step, other_gap) for dip in dips), key=lambda t: t.cost)
    if cap_orders and (caps := _caps(ladder, best.ordering.gap)):
        capped = cheapest((best.ordering._replace(cap=cap) for cap in reversed(caps)), best)[0]
        if capped.ordering.cap:
            capped = descend(capped, _FIRST_STEP * review_sd(network), other_cap)
            capped = descend(capped, lot_step, other_gap) if has_lots(network) else capped
        best = capped if capped.cost < (1 - _CAP_SAVES) * best.cost else best
    return best


def ordering_neighbours(ladder: Ladder, policy: Policy) -> Iterator[Policy]:
    """The policy with a slightly other reorder point, or cap."""
    network, ordering = ladder.model.network, Ordering.of(policy)
    gap_step = _size(ladder, _FIRST_STEP / 4 * (ordering.gap + undershoot(network)))
    cap_step = _size(ladder, _FIRST_STEP * review_sd(network))
    for side in (-1, 1):
        if (
            has_lots(network)
            and (gap := _gap(ladder, ordering.gap + side * gap_step)) != ordering.gap
        ):
            yield replace(policy, **ordering._replace(gap=gap).keys(policy.order_up_to))
        if ordering.cap and (cap := _cap(ladder, ordering.cap + side * cap_step)):
            yield replace(policy, order_cap=cap)


def _usual_order(network: Network, trial: Trial) -> float:
    return max(trial.ordering.gap + undershoot(network), network.minimum_order or 0)


def _gaps(ladder: Ladder) -> list[float]:
    network = ladder.model.network
    lot, demand = economic_lot(network), review_demand(network)
    gaps = [0, *(share * lot - undershoot(network) for share in _LOTS)]
    gaps += [share * (network.minimum_order or 0) for share in _MINIMUMS]
    gaps += [(round(lot / demand) + more - 0.5) * demand for more in (-1, 0, 1) if lot]
    return sorted({_gap(ladder, gap) for gap in gaps})


def _caps(ladder: Ladder, gap: float) -> list[float]:
    network = ladder.model.network
    usual = max(review_demand(network), gap + undershoot(network) if gap else 0)
    caps = {_cap(ladder, usual + sds * review_sd(network)) for sds in _CAPS}
    return sorted(cap for cap in caps if cap)


def _size(ladder: Ladder, step: float) -> float:
    return max(round(step), 1) if ladder.whole else step


def _gap(ladder: Ladder, gap: float) -> float:
    return max(round(gap) if ladder.whole else gap, 0)


def _cap(ladder: Ladder, cap: float) -> float | None:
    """The nearest cap that an order can be, or None if that is of no use or too low."""
    model, network = ladder.model, ladder.model.network
    if unit := order_step(network) or ladder.whole:
        cap = unit * round(cap / unit)
    served = np.nan_to_num(ladder.target) if network.lost_sales else 1
    needed = (served * model.mean).sum() * network.review_period
    too_low = cap <= needed + _LEAST_ROOM * review_sd(network) * (needed > 0)
    idle = not (network.minimum_order or 0) <= cap < (network.maximum_order or np.inf)
    return None if too_low or idle else cap
