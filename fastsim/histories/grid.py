"""From records of sales to demand by location and period, saying what was done on the way."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed, shown
from fastsim.histories.sales import Sales
from fastsim.model.network import check_history_size, check_size
from fastsim.tables.headers import subtotal_notes
from fastsim.tables.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Grid:
    names: list[str]
    demand: Floats  # (location, period), NaN where it is unknown
    gaps: np.ndarray  # for each location, its periods without a figure
    notes: list[str]


def add_up(sales: Sales, records: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The sum and the number of the chosen records, by (location, period)."""
    shape = len(sales.names), sales.timeline.length
    check_size(shape[0])
    check_history_size(shape[1], shape[0])
    cells, size = cell_numbers(sales)[records], shape[0] * shape[1]
    sums = np.bincount(cells, sales.quantity[records], size).astype(float)
    return sums.reshape(shape), np.bincount(cells, minlength=size).reshape(shape)


def cell_numbers(sales: Sales) -> np.ndarray:
    return sales.location * sales.timeline.length + sales.period


def repeats(sales: Sales, records: np.ndarray) -> np.ndarray:
    """Those of `records` whose location and period an earlier one has too."""
    _, first = np.unique(cell_numbers(sales)[records], return_index=True)
    return np.delete(records, first)


def demand_grid(sales: Sales, missing: str, repeated: str) -> Grid:
    notes = _sparse_timeline_notes(sales.timeline)
    records = np.flatnonzero(~np.isnan(sales.quantity))
    demand, counts = add_up(sales, records)
    if counts.max() > 1:
        again = repeats(sales, records)
        notes.append(_repeats_note(sales, again, repeated))
        if repeated == "first":
            records = np.setdiff1d(records, again)
            demand, counts = add_up(sales, records)

    if returns := int((sales.quantity[records] < 0).sum()):
        notes.append(
            f"{returns:,} negative figure(s) were taken as returns, and set against the sales of "
            f"their period; {(demand < 0).sum():,} period(s) that ended below zero count as zero"
        )
    demand = np.maximum(demand, 0)

    selling = demand.max(axis=1) > 0
    if not selling.any():
        raise InputError("no location has any sales")
    if not selling.all():
        idle = [name for name, sells in zip(sales.names, selling, strict=True) if not sells]
        notes.append(f"left out, because they never sell: {listed(idle)}")
    names = [name for name, sells in zip(sales.names, selling, strict=True) if sells]
    demand, absent = demand[selling], counts[selling] == 0

    if absent.any():
        meaning, other = ("zero", "unknown") if missing == "zero" else ("unknown", "zero")
        notes.append(
            f"{absent.sum():,} of {absent.size:,} figures are missing, and were taken as "
            f"{meaning}; if they mean {other}, use --missing {other}"
        )
    if missing == "unknown":
        demand[absent] = np.nan
    return Grid(
        names,
        demand,
        absent.sum(axis=1),
        [*notes, *_lookalike_notes(names), *subtotal_notes(names)],
    )


def _sparse_timeline_notes(timeline: Timeline) -> list[str]:
    empty = timeline.length - len(np.unique(timeline.index))
    if empty <= max(1, 0.1 * timeline.length):
        return []
    return [
        f"the periods were read as {timeline.length:,} from {timeline.first} to {timeline.last} "
        f"(step: {timeline.step}), but {empty:,} of them are nowhere in the table; if that is "
        "wrong, so are the gaps and the unit of time: number the periods 1, 2, 3, ..."
    ]


def _repeats_note(sales: Sales, again: np.ndarray, repeated: str) -> str:
    first = f"{shown(sales.names[sales.location[again[0]]])} on {sales.place(again[0])}"
    what = f"{len(again):,} row(s) repeat a location and period, first {first}"
    if repeated == "first":
        return f"{what}; only the first of each counts"
    hint = f", or --item-column if one of {listed(sales.unused)} tells items apart"
    return f"{what}; they were added up. Use --repeated first if they are copies" + (
        hint if sales.unused else ""
    )


def _lookalike_notes(names: list[str]) -> list[str]:
    def core(name: str) -> str:
        return " ".join(name.casefold().split()).lstrip("0")

    counts = Counter(map(core, names))
    alike = sorted((name for name in names if counts[core(name)] > 1), key=core)
    return (
        [f"kept as separate stockpoints, though they look alike: {listed(alike)}"] if alike else []
    )
