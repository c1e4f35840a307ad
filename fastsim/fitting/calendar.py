"""From a history with a season, known causes or forecasts to profiles and the draws around them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import InputError, listed
from fastsim.base.options import SMOOTHINGS
from fastsim.fitting.errors import pooled, smoothing_losses
from fastsim.fitting.known import causes, floors, users_forecasts
from fastsim.histories.grid import Grid
from fastsim.histories.notes import Gravity, Notes
from fastsim.numerics.factors import Factors, Season, common_season, fit_factors, folds_of

_YEARS_AHEAD = 3  # for which a season that follows the calendar is written out
_YEARS = {"week": (52, 53), "day": (365, 366)}
_FEWEST_ERRORS = 8
_QUIET = 0.1  # a factor below which a period's sales say little of the draw
_DIGITS = 6
_PRIOR_SERIES = 20  # as how many of an item's own series the other items count, for its smoothing


@dataclass(frozen=True, eq=False)
class Assortment:
    """What all items teach each one."""

    season: Season | None
    losses: Floats  # of each smoothing; see `smoothing_losses`


@dataclass(frozen=True, eq=False)
class Profiled:
    draws: Grid  # the sales over their factors, which were fitted without them
    own: list[dict[str, Any]]  # keywords of each `Stockpoint`
    shared: dict[str, Any]  # and of the `Network`
    described: dict[str, Any]


def with_profiles(
    grid: Grid, length: int | None, ahead: int, others: Assortment | None, notes: Notes
) -> Profiled:
    """Fit profiles for a season of this `length`, and levels that look so many periods `ahead`."""
    base, known, names = _inputs(grid, length, ahead, notes)
    base = np.where(base == 0, floor := floors(grid, base), base)
    season = _season(grid, length, base.shape[1], others) if length else None
    found, periods = fit_factors(grid.demand, base, known, season), len(grid.labels)
    is_open = ~np.resize(grid.closed[:7], base.shape[1])
    scale = found.whole[:, :periods][:, is_open[:periods]].mean(axis=1, keepdims=True).clip(1e-300)
    profiles, draws = found.whole / scale, pooled(_draws(grid, found, scale, notes))

    repeats = False
    if season and not (grid.foresight or _follows_the_year(grid, season.length)):
        repeats = bool(is_open.all()) or season.length % 7 == 0
    if season and repeats:
        profiles, is_open = profiles[:, : season.length], is_open[: season.length]
    own = [{"profile": row} for row in profiles[:, is_open].round(_DIGITS).tolist()]
    if grid.foresight and grid.foresight.forecasts:
        for row, (usual,), (least,) in zip(own, scale.tolist(), floor.tolist(), strict=True):
            row |= {"forecast_scale": usual, "forecast_floor": least}
    clock, last = grid.open_clock, int((~grid.closed).sum()) - 1
    shared: dict[str, Any] = {"first_date": clock.label(0), "last_date": clock.label(last)}
    shared |= {"step": clock.step, "profile_ends": not repeats}
    shared["fitted_causes"] = ", ".join([*names, *["a season"] * bool(season)]) or None
    if others:
        losses = smoothing_losses(grid.demand, (found.whole / scale)[:, :periods], ahead)
        weighed = len(draws) * losses + _PRIOR_SERIES * others.losses
        shared["usual_smoothing"] = SMOOTHINGS[int(weighed.argmin())]
    described = {
        "season": season and season.length,
        "forecasts": "forecast_scale" in own[0],
        "effects": dict(zip(names, found.effects.tolist(), strict=True)),
        "until": None if repeats else clock.label(int(is_open.sum()) - 1),
    }
    return Profiled(replace(grid, demand=draws), own, shared, described)


def assortment_of(grids: Iterable[Grid], length: int | None, ahead: int) -> Assortment | None:
    """The season and the pace of all the items that can be fitted, or None if none can."""
    sales, factors, last = [], [], None
    for grid in grids:
        try:
            base, known, _ = _inputs(grid, length, ahead, Notes())
        except InputError:  # it fails again in its own turn
            continue
        base = np.where(base == 0, floors(grid, base), base)
        own = fit_factors(grid.demand, base, known, None).whole if len(known) else base
        own, last = own[:, : len(grid.labels)], grid
        sales.append(grid.demand)
        factors.append(own / own.mean(axis=1, keepdims=True).clip(1e-300))
    if last is None:
        return None
    sold, moved, season = np.vstack(sales), np.vstack(factors), None
    if length and len(last.labels) > length:
        season = _season(last, length, len(last.labels), None)
        season = common_season(sold, moved, season.length, season.place)
        moved = moved * season.prior[-1][season.place]
    return Assortment(season, smoothing_losses(sold, moved, ahead))


def _inputs(
    grid: Grid, length: int | None, ahead: int, notes: Notes
) -> tuple[Floats, Floats, list[str]]:
    """The user's forecasts or ones, and the known causes with their names, as far as all go."""
    if grid.foresight is None:
        assert length
        shape = len(grid.names), length * (math.ceil(len(grid.labels) / length) + _YEARS_AHEAD)
        return np.ones(shape), np.zeros((0, *shape)), []
    base, known = users_forecasts(grid, ahead, notes), causes(grid)
    periods = min(values.shape[1] for values in (base, *known.values()))
    stacked = np.array([values[:, :periods] for values in known.values()])
    return base[:, :periods], stacked.reshape(len(known), len(base), periods), [*known]


def _follows_the_year(grid: Grid, length: int) -> bool:
    return length in _YEARS.get(grid.step, ())


def _season(grid: Grid, length: int, periods: int, others: Assortment | None) -> Season:
    if grid.closed.any() and length == (~grid.closed[:7]).sum():
        length = 7  # the closed days are still there
    place = np.arange(periods) % length
    if _follows_the_year(grid, length):
        length = _YEARS[grid.step][0]
        place = _places_in_the_year(grid.clock.starts(np.arange(periods)), grid.step)
    needed = length + max(min(_FEWEST_ERRORS, length), math.ceil(length / 4))
    if len(grid.labels) < needed:
        raise InputError(
            f"a season of {length} needs at least {needed} periods, so that some can be foretold "
            f"from others, and there are {len(grid.labels)}"
        )
    if others and others.season and others.season.length == length:
        return replace(others.season, place=place)
    return Season(length, place, np.ones((len(folds_of(len(grid.labels), length)), length)))


def _places_in_the_year(days: Integers, step: str) -> Integers:
    """The week of ISO 8601 or the day. A 53rd week and a leap day count as the one before."""
    dates = [date.fromordinal(day) for day in days.tolist()]
    if step == "week":
        return np.array([min(day.isocalendar().week, 52) - 1 for day in dates])
    usual = (
        date(2001, day.month, min(day.day, 28) if day.month == 2 else day.day) for day in dates
    )
    return np.array([day.timetuple().tm_yday - 1 for day in usual])


def _draws(grid: Grid, found: Factors, scale: Floats, notes: Notes) -> Floats:
    """Sales over factors that were fitted without them, at the mean that gives the sales back."""
    sales, factors = grid.demand, found.held_out / scale
    whole = (found.whole / scale)[:, : sales.shape[1]]
    draws = sales / np.where(factors >= _QUIET, factors, np.nan)
    # Where a location has too few such periods, those that shaped its factors must do.
    few = ((~np.isnan(draws)).sum(axis=1) < _FEWEST_ERRORS) | ~(np.nansum(draws, axis=1) > 0)
    draws[few] = (sales / np.where(whole > 0, whole, np.nan))[few]
    if few.any():
        notes.warn(
            Gravity.MODEL,
            f"too few periods test the profile at {listed(np.array(grid.names)[few])}, so it "
            "looks better there than it will be",
        )
    mean = np.nansum(sales, axis=1) / (whole * ~np.isnan(sales)).sum(axis=1)
    return draws * (mean / np.nanmean(draws, axis=1))[:, None]
