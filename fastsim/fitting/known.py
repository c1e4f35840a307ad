"""The user's forecasts and the known causes of an item, with a figure for every period."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, listed
from fastsim.histories.grid import Grid
from fastsim.histories.notes import Gravity, Notes

_LEAST_COVERED = 0.5  # of the periods with sales, that must have a forecast


def causes(grid: Grid) -> dict[str, Floats]:
    """Each known column, up to its last period. A gap has the other locations' mean."""
    assert grid.foresight
    found = {}
    for name, values in grid.foresight.known.items():
        values = _of_the_grid(grid, values)
        if not (stated := ~np.isnan(values)).any():
            raise InputError(f"--known: there is no figure for {name!r}")
        values = values[:, : _end(grid, stated.sum(axis=0) > 0)]
        usual = _mean_of_stated(values)
        found[name] = np.where(np.isnan(values), _carried_on(usual[None]), values)
    return found


def users_forecasts(grid: Grid, ahead: int, notes: Notes) -> Floats:
    """The latest forecasts that levels which look so many periods `ahead` could have used."""
    assert grid.foresight
    given, periods = grid.foresight.forecasts, len(grid.labels)
    if not given:
        return np.ones(_of_the_grid(grid, next(iter(grid.foresight.known.values()))).shape)
    found = np.full(_of_the_grid(grid, next(iter(given.values()))).shape, np.nan)
    future = np.arange(len(found.T)) >= grid.foresight.past
    for lead in sorted(given, key=lambda lead: -(lead or 0)):
        values = _of_the_grid(grid, given[lead])
        found = np.where(
            ~np.isnan(values) & (lead is None or future | (lead >= ahead)), values, found
        )
    stated, sold = ~np.isnan(found), ~np.isnan(grid.demand)
    if (
        scarce := (stated[:, :periods] & sold).sum(axis=1) < _LEAST_COVERED * sold.sum(axis=1)
    ).any():
        early = f" that was made {ahead} periods before, which the levels need" * (
            None not in given
        )
        raise InputError(
            f"most periods of {listed(np.array(grid.names)[scarce])} have no forecast{early}; "
            "start with those that have one, with --from"
            + f", or make forecasts in every period, for {ahead} ahead or more"
            * bool(early)
        )
    if None in given:
        notes.warn(
            Gravity.MODEL,
            f"the forecasts were taken to be known {ahead} periods ahead, as the levels need them; "
            "if they were made later, or fitted to these sales, service will be lower than shown",
        )
    if gaps := int((sold & ~stated[:, :periods]).sum()):
        notes.warn(
            Gravity.GUESS, f"{gaps:,} figure(s) have no usable forecast, and keep the one before"
        )
    return _carried_on(found[:, : min(_end(grid, row) for row in stated)])


def floors(grid: Grid, forecasts: Floats) -> Floats:
    """What each location sells in spite of a forecast of zero, as a column."""
    zero = (forecasts[:, : len(grid.labels)] == 0) & ~np.isnan(grid.demand)
    return (np.where(zero, grid.demand, 0).sum(axis=1) / zero.sum(axis=1).clip(1))[:, None]


def _of_the_grid(grid: Grid, values: Floats) -> Floats:
    assert grid.foresight
    rows = {name: k for k, name in enumerate(grid.foresight.names)}
    return values[[rows[name] for name in grid.names]]


def _end(grid: Grid, stated: np.ndarray) -> int:
    """The periods of the past, and those of the future up to its first gap on an open day."""
    assert grid.foresight
    past = grid.foresight.past
    there = (stated | np.resize(grid.closed[:7], len(stated)))[past:]
    return past + int(np.append(there, False).argmin())


def _mean_of_stated(values: Floats) -> Floats:
    count = (~np.isnan(values)).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count, count, np.nan)


def _carried_on(values: Floats) -> Floats:
    """Each gap filled with the figure before it, or at the start with the first."""
    stated = ~np.isnan(values)
    latest = np.where(stated, np.arange(values.shape[1]), stated.argmax(axis=1)[:, None])
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=1), axis=1)
