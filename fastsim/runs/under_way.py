"""When the goods that are in transit today arrive: by the open orders, or else evenly."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, located, shown
from fastsim.engine.state import Holdings, first_sendings
from fastsim.files.location_rows import Row, rows_by_location
from fastsim.files.open_orders import OpenOrders, orders_by_location
from fastsim.histories.clock import Clock
from fastsim.model.lead_time import longest, shortest
from fastsim.model.network import Network, names_where, tree_of
from fastsim.model.schedule import first_moments, lead_times, sendings, shipping_period
from fastsim.tables.where import read_conditions

Delay = Mapping[str, Any] | Iterable[str] | str | None

_FAR = 5  # times a lead time and a review period
_SATURDAY = 5
_ROUNDING = 1e-6  # of a quantity


def read_delays(delay: Delay) -> dict[str, int]:
    """Check a mapping of names to periods, or texts such as "North=2"."""
    try:
        pairs = read_conditions(delay)
    except InputError:
        raise InputError(f"--delay takes NAME=PERIODS, and not {shown(delay)}") from None
    if len(dict(pairs)) < len(pairs):
        raise InputError("--delay names a location twice")
    return {
        name: checks.whole(
            f"the delay of {shown(name)}",
            int(n) if n.removeprefix("-").isdecimal() else n,
            0,
            limits.LEAD_TIME,
        )
        for name, n in pairs
    }


def spread_evenly(network: Network, held: Holdings) -> tuple[Holdings, list[str]]:
    """The holdings with what is in transit spread over the periods in which it can arrive."""
    tree, unit = tree_of(network), network.pack
    least, most = (lead_times(network, end).astype(int) for end in (shortest, longest))
    first, every = first_sendings(network, held.period) - (held.period or 0), sendings(network)[1]
    due = np.zeros((max(most.max(), 2), len(tree)))
    for j in np.flatnonzero(held.in_transit):
        ahead = np.arange(1, max(most[j], 2))
        # The latest sending before today that can arrive in each period.
        sent = np.minimum(ahead - least[j], -1)
        possible = sent - (sent - first[j]) % every[j] >= ahead - most[j]
        ahead = ahead[possible] if possible.any() else ahead
        so_far = held.in_transit[j] * np.arange(len(ahead)) / len(ahead)
        so_far = (
            (so_far / unit).round().clip(max=held.in_transit[j] // unit) * unit if unit else so_far
        )
        due[ahead, j] = np.diff(so_far, append=held.in_transit[j])
    told = (
        "what is in transit was spread evenly over the periods in which it can arrive; --open "
        "says when it is due"
    )
    return replace(held, due=_in_whole_packs(network, due)), [told] * bool(due.any())


def by_open_orders(
    network: Network,
    held: Holdings,
    orders: OpenOrders,
    rows: Sequence[Row],
    clock: Clock | None,
    depot_name: str | None,
) -> tuple[Holdings, list[str]]:
    """The holdings with one item's open orders. Today is period 0 of the `clock`."""
    tree, unit = tree_of(network), orders.unit_of_due
    with located(orders.source):
        placed, notes = orders_by_location(rows, network, depot_name, None not in orders.items)
        counts = any("periods" in row.cells for own in placed.values() for row in own)
        if counts and unit and clock and clock.is_dated and clock.step != unit:
            raise InputError(f"it counts in {unit}s, but the step is {clock.step!r}; give dates")
        entries = [(_periods_until(r, clock), j, r) for j, own in placed.items() for r in own]
        due = np.zeros((max((ahead for ahead, _, _ in entries), default=0) + 1, len(tree)))
        for ahead, j, row in entries:
            due[ahead, j] += row.cells["quantity"]
        _require_sums(network, due.sum(axis=0), held.in_transit)
        due = _in_whole_packs(network, due)
    # No later shipment with a random lead time overtakes one that is on time.
    most = lead_times(network, longest)
    last = ((due > 0) * np.arange(len(due))[:, None]).max(axis=0)
    last_due = np.maximum(held.last_due, np.minimum(last, most - 1))
    if counts and unit and not (clock and clock.is_dated):
        notes.append(f"a {unit} was taken to be a period of the network")
    if far := names_where(network, last > _FAR * (most + network.review_period)):
        notes.append(
            f"orders of {far} are due far beyond the lead time, in up to {last.max():,} periods"
        )
    return replace(held, due=due, last_due=last_due), [f"{orders.source}: {n}" for n in notes]


def require_first_days(clock: Clock, source: str) -> None:
    """Refuse to place dates among weeks that may be labelled by their last day."""
    if clock.unit == "week" and date.fromordinal(clock.first).weekday() >= _SATURDAY:
        raise InputError(
            f"{source}: it has dates, and {clock.label(0)} may be this week's first day or its "
            "last; give due as a count of periods, or confirm a first day with --today"
        )


def _periods_until(row: Row, clock: Clock | None) -> int:
    with located(row.place):
        ahead = row.cells.get("periods")
        if ahead is None:
            if not (clock and clock.is_dated):
                raise InputError(
                    "it is due on a date, and today's is unknown; count periods from today, or for "
                    "an outlook give --today and --per or a dated --history, and for profiles a "
                    "first_date and a step"
                )
            if row.cells["kind"] == "month" and clock.unit != "month":
                raise InputError(f"{row.cells['due']} is a month; write a week as 2026-W03")
            ahead = clock.period_from(row.cells["day"])
        if ahead <= 0:
            today = f", and today is {clock.label(0)}" if clock and "day" in row.cells else ""
            raise InputError(
                f"this order is due {row.cells['due']}{today}, so it is overdue or has come; count "
                "it as on_hand if it has come, and otherwise say when it is now expected"
            )
        return checks.whole("due", ahead, 1, limits.LEAD_TIME)


def _require_sums(network: Network, listed: Floats, in_transit: Floats) -> None:
    wrong = np.abs(listed - in_transit) > _ROUNDING * in_transit
    if wrong.any():
        j = int(wrong.argmax())
        others = names_where(network, wrong & (np.arange(len(wrong)) > j))
        raise InputError(
            f"the open orders of {shown(tree_of(network).names[j])} add up to {listed[j]:.12g}, "
            f"but its in_transit is {in_transit[j]:.12g}"
            + f"; they differ at {others} too"
            * bool(others)
        )


def _in_whole_packs(network: Network, due: Floats) -> Floats:
    """Refuse a part of a pack on its way to a depot, which could never pass it on."""
    packs = due[:, len(network) :] / (network.pack or np.inf)
    broken = (np.abs(packs - packs.round()) > _ROUNDING).any(axis=0)
    if broken.any():
        names = names_where(network, np.pad(broken, (len(network), 0)))
        raise InputError(f"what is on its way to {names} must be whole packs of {network.pack:,}")
    return due


def delays_at(network: Network, delays: dict[str, int], depot_name: str | None) -> dict[str, int]:
    """The location of each name that the network has."""
    rows = [Row("--delay", 0, (name,), {}, True, None) for name in delays]
    placed = rows_by_location(rows, network, depot_name)[0] if rows else {}
    return {row.names[0]: j for j, own in placed.items() for row in own}


def delayed(held: Holdings, periods: Integers) -> Holdings:
    """The holdings with all that is on its way to each location so many periods later."""
    assert held.due is not None
    due = np.pad(held.due, ((0, periods.max()), (0, 0)))
    for j in np.flatnonzero(periods):
        due[:, j] = np.roll(due[:, j], periods[j])
    return replace(held, due=due)


def schedule_notes(network: Network, held: Holdings) -> list[str]:
    """A note if shipping everywhere today puts depots out of step with what reaches them."""
    waits = first_moments(network) % shipping_period(network) > 0
    waits[: len(network)] = False
    if held.period is not None or not waits.any():
        return []
    return [
        f"every depot ships today and then every {shipping_period(network)} periods, so goods that "
        f"reach {names_where(network, waits)} wait there, which a plan does not allow for; "
        "--period keeps to the model's schedule"
    ]
