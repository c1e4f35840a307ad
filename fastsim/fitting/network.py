"""From a grid of demand to a network."""

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats, defined
from fastsim.base.errors import InputError, listed
from fastsim.base.lazy import pd
from fastsim.base.options import DISTRIBUTIONS
from fastsim.fitting.calendar import Assortment, assortment_of, with_profiles
from fastsim.fitting.diagnosis import diagnose, season_advice
from fastsim.fitting.resampling import choose_resampling
from fastsim.fitting.terms import Terms
from fastsim.histories.filling import fill_gaps
from fastsim.histories.grid import Grid
from fastsim.histories.notes import Gravity, Notes
from fastsim.model.keys import GOODS, cells
from fastsim.model.network import Network
from fastsim.model.profiles import periods_ahead
from fastsim.model.stockpoint import Stockpoint
from fastsim.model.tree import depots_above
from fastsim.reports.document import Document, Summarised
from fastsim.reports.fit_summary import fit_summary

FORMAT_VERSION = 1

_USUAL_AHEAD = 4


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """A fitted network, and what its history looked like."""

    network: Network
    warnings: tuple[str, ...]
    _stockpoints: list[dict[str, Any]]
    _history: dict[str, Any]
    _reading: dict[str, Any]

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each stockpoint: mean, sd, cv, periods, gaps and autocorrelation."""
        return pd.DataFrame(self._stockpoints)

    def _summary(self) -> Document:
        return fit_summary(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "reading": deepcopy(self._reading),
            "stockpoints": [dict(row) for row in self._stockpoints],
            "history": dict(self._history),
            "network": {
                "depots": [depot.name for depot in self.network.depots],
                **cells(vars(self.network), ("depot_holds_stock", *GOODS)),
            },
            "warnings": list(self.warnings),
        }


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """All that a network has beside its demand, and how that demand is described."""

    terms: Terms
    distribution: str = "history"
    block_length: int | None = None  # None leaves it to the history
    season: int | None = None
    assortment: Assortment | None = None

    def __post_init__(self) -> None:
        vars(self)["distribution"] = checks.choice("distribution", self.distribution, DISTRIBUTIONS)
        # Now, so that a wrong one does not make each item of an assortment fail in turn.
        if self.block_length is not None:
            checks.whole("block_length", self.block_length, 1, limits.HISTORY_CELLS)
        if self.season is not None:
            vars(self)["season"] = checks.whole("season", self.season, 2, limits.LEAD_TIME)

    def has_calendar(self, grid: Grid) -> bool:
        return bool(self.season or grid.foresight)

    def periods_ahead(self, grid: Grid) -> int:
        """How far the levels of this grid's network will look."""
        own, depots, settings = self.terms.for_history(grid, Notes())
        points = [
            Stockpoint(name, 1, 0, **terms) for name, terms in zip(grid.names, own, strict=True)
        ]
        return periods_ahead(Network(points, depots=depots_above(points, depots), **settings))

    def learning_from(self, grids: Iterator[Grid]) -> "Recipe":
        """This recipe for the items of an assortment, if they have a calendar."""
        if (first := next(grids, None)) is None or not self.has_calendar(first):
            return self
        ahead = _USUAL_AHEAD
        with suppress(InputError):
            ahead = self.periods_ahead(first)
        return replace(self, assortment=assortment_of(chain([first], grids), self.season, ahead))


def fit_grid(grid: Grid, recipe: Recipe) -> Fit:
    """Fit a network to a grid in which every location has sales. No warning is emitted yet."""
    if len(grid.labels) < 2:
        raise InputError("the history has only one period")
    notes = grid.notes.copy()
    own, depots, settings = recipe.terms.for_history(grid, notes)
    sales, profiled = grid, None
    if recipe.has_calendar(grid):
        ahead = recipe.periods_ahead(grid)
        profiled = with_profiles(grid, recipe.season, ahead, recipe.assortment, notes)
        own = [terms | more for terms, more in zip(own, profiled.own, strict=True)]
        grid, settings = profiled.draws, settings | profiled.shared
    else:
        notes.warn(Gravity.MODEL, *season_advice(grid))
    points = _stockpoints(grid, own, recipe.distribution, settings.get("review_period", 1), notes)
    block_length = recipe.block_length or 1
    network = Network(
        points, depots=depots_above(points, depots), block_length=block_length, **settings
    )
    resampling = choose_resampling(network, grid.demand, free=recipe.block_length is None)
    network = resampling.network
    diagnosis = diagnose(grid, recipe.distribution == "history")
    notes.warn(Gravity.MODEL, *resampling.notes, *diagnosis.notes)
    overview = {
        "periods": len(grid.labels),
        "first": grid.labels[0],
        "last": grid.labels[-1],
        "step": grid.step,
        "missing": grid.missing,
        "distribution": recipe.distribution,
        "block_length": network.block_length,
        "bounce": network.bounce,
        "cycle": network.cycle,
        "moves": resampling.moves,
        "correlation": defined(diagnosis.correlation),
        **({"profile": profiled.described} if profiled else {}),
    }
    left_out = [{"what": what, "why": why} for what, why in notes.left_out]
    reading = {**grid.reading, "step": grid.step, "left_out": left_out}
    rows = _describe(sales, points, diagnosis.autocorrelation)
    return Fit(network, notes.gravest_first(), rows, overview, reading)


def _describe(
    grid: Grid, points: list[Stockpoint], autocorrelation: Floats
) -> list[dict[str, Any]]:
    return [
        {
            "name": point.name,
            "mean": point.mean,
            "sd": point.sd,
            "cv": point.sd / point.mean,
            "periods": int((~np.isnan(grid.demand[k])).sum()),
            "gaps": int(grid.absent[k].sum()),
            "autocorrelation": defined(autocorrelation[k]),
        }
        for k, point in enumerate(points)
    ]


def _stockpoints(
    grid: Grid, terms: list[dict[str, Any]], distribution: str, review_period: int, notes: Notes
) -> list[Stockpoint]:
    demand = grid.demand
    if distribution == "history":
        demand = fill_gaps(demand, grid.holidays(review_period))
    points = [
        Stockpoint(name, **own, **_parameters(distribution, row[~np.isnan(row)]))
        for name, own, row in zip(grid.names, terms, demand, strict=True)
    ]
    if steady := [point.name for point in points if point.distribution != distribution]:
        notes.warn(
            Gravity.DETAIL,
            f"too steady for a negative binomial, so fitted as poisson: {listed(steady)}",
        )
    if distribution in ("poisson", "constant"):
        seen = np.nanstd(demand, axis=1)
        if wider := [p.name for p, sd in zip(points, seen, strict=True) if sd > 1.25 * p.sd + 1e-9]:
            notes.warn(
                Gravity.DOUBT,
                f"sales vary much more than {distribution} demand does at {listed(wider)}, so "
                "plans will hold too little stock; try negative-binomial or history",
            )
    return points


def _parameters(distribution: str, values: Floats) -> dict[str, Any]:
    if distribution in ("history", "empirical"):
        return {"distribution": distribution, "values": values.tolist()}
    mean, sd = float(values.mean()), float(values.std(ddof=1)) if np.ptp(values) else 0.0
    if distribution == "negative-binomial" and sd < math.sqrt(mean):
        distribution = "poisson"
    return {
        "distribution": distribution,
        "mean": mean,
        "sd": None if distribution in ("poisson", "constant") else sd,
        "zero_probability": float((values == 0).mean()) if distribution == "intermittent" else None,
    }
