"""Cutting a history in two. Nothing of the later part reaches the earlier one."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed, shown
from fastsim.histories.filling import filled_around
from fastsim.histories.grid import Grid, selling
from fastsim.model.network import Network, has_profile
from fastsim.model.profiles import factors_from

_FEWEST_FITTED = 2


@dataclass(frozen=True, eq=False)
class Split:
    trace: Floats  # (stockpoint, period) of both parts, without gaps
    labels: list[str]  # of the trace's periods
    start: int  # of the later part, in the trace
    fitted: Integers  # the periods with a figure, at each stockpoint and then at any
    held_out: Integers
    notes: list[str]


def check_holdout(holdout: Any) -> int | float:
    """Return the holdout as a count of periods, or as a share of them below 1."""
    if isinstance(holdout, str):
        is_share = holdout.endswith("%") or "/" in holdout
        try:
            holdout = Fraction(holdout.removesuffix("%")) / (100 if holdout.endswith("%") else 1)
        except (ValueError, ZeroDivisionError):
            raise InputError(
                f"holdout must be a share such as 1/3, or a count of periods, not {shown(holdout)}"
            ) from None
        if is_share and not 0 < holdout < 1:
            raise InputError("as a share, holdout must lie strictly between 0% and 100%")
    if 0 < checks.number("holdout", holdout) < 1:
        return float(holdout)
    return checks.whole("holdout", holdout, 1, limits.HISTORY_CELLS)


def earlier_part(grid: Grid, holdout: int | float) -> Grid:
    """The periods before the holdout, of the locations that sell in them."""
    periods = len(grid.labels)
    held = holdout if isinstance(holdout, int) else max(math.ceil(periods * holdout - 1e-9), 1)
    cut = periods - held
    if cut < _FEWEST_FITTED:
        raise InputError(f"a holdout of {held:,} of its {periods:,} periods leaves too few to fit")
    if np.nansum(grid.demand) and not np.nansum(grid.demand[:, :cut]):
        raise InputError(f"nothing was sold before {grid.labels[cut]}, so there is nothing to fit")
    rows = ~_sell_only_from(grid, cut)
    earlier = replace(
        grid,
        names=list(compress(grid.names, rows)),
        labels=grid.labels[:cut],
        demand=grid.demand[rows, :cut],
        absent=grid.absent[rows, :cut],
        notes=grid.notes.copy(),
    )
    return selling(earlier)


def _sell_only_from(grid: Grid, cut: int) -> np.ndarray:
    before, after = (np.nansum(part, axis=1) > 0 for part in np.split(grid.demand, [cut], axis=1))
    return after & ~before


def split(grid: Grid, earlier: Grid, network: Network) -> Split:
    """What is played: the `earlier` part as it was fitted, and then the rest of the grid."""
    names, cut, before = earlier.names, len(earlier.labels), earlier.demand
    after = grid.demand[np.isin(grid.names, names), cut:]
    if not np.nansum(after):
        raise InputError(
            f"its stockpoints have no sales from {grid.labels[cut]} on to try a plan on"
        )
    unknown = np.isnan(after)
    notes, silent = [], (~unknown).sum(axis=1) == 0
    if new := listed(compress(grid.names, _sell_only_from(grid, cut))):
        notes.append(f"left out, because they sell only in the held-out periods: {new}")
    if silent.any():
        gone = listed(compress(names, silent))
        notes.append(f"no held-out figure is known at {gone}, so their demand was taken as zero")
    past = ~np.isnan(before).all(axis=0) | earlier.holidays(network.review_period)
    reported = ~unknown.all(axis=0) | grid.holidays(network.review_period)[cut:]
    if has_profile(network):  # which must stay in step with the periods
        past, reported = np.split(~np.resize(earlier.closed[:7], len(grid.labels)), [cut])
    if guessed := int(unknown[~silent][:, reported].sum()):
        notes.append(
            f"{guessed:,} of {after[~silent][:, reported].size:,} held-out figures are unknown, "
            "and were filled from the other held-out ones"
        )
    start = int(past.sum())
    factors = factors_from(network, 0, start + int(reported.sum()))
    trace = np.zeros(factors.shape)
    trace[:, :start] = filled_around(before[:, past], factors[:, :start])
    trace[~silent, start:] = filled_around(after[~silent][:, reported], factors[~silent, start:])
    labels = list(compress(grid.labels, np.append(past, reported)))
    return Split(trace, labels, start, _count_known(before), _count_known(after), notes)


def _count_known(demand: Floats) -> Integers:
    known = ~np.isnan(demand)
    return np.append(known.sum(axis=1), known.any(axis=0).sum())
