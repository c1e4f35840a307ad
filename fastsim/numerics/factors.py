"""The factors by which a season and known causes move some series of sales.

Sales are taken to be a slowly moving level, times a given base, times an index for the place in the
season, times exp(β · known). The series share β. They share the index too, except as far as their
own seasons agree from year to year. Arrays are (series, period), with NaN for unknown sales.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from fastsim.base.arrays import Flags, Floats, Integers

_FOLDS = 6  # at least; none spans more than a season, unless that takes over _MOST_FOLDS
_MOST_FOLDS = 12
_SHORTEST_WINDOW = 10  # periods, in the sd of the weights that give the level
_ROUNDS = 4
_RIDGE = 1e-3
_BEYOND = 1.5  # the most by which an effect may exceed all that the sales have shown


@dataclass(frozen=True, eq=False)
class Season:
    length: int
    place: Integers  # of each period
    prior: Floats  # (fold, place): the index of all items, fitted without a fold or last with all


@dataclass(frozen=True, eq=False)
class Factors:
    whole: Floats  # from all sales, and also for the periods after them
    held_out: Floats  # for each period with sales, from the other folds; NaN where they say nothing
    effects: Floats  # β


def folds_of(periods: int, season: int | None) -> list[Flags]:
    """Runs of periods, each of which is left out in turn. The last leaves nothing out."""
    count = min(max(_FOLDS, math.ceil(periods / (season or periods))), _MOST_FOLDS, periods)
    fold = np.arange(periods) * count // periods
    return [fold == number for number in range(count + 1)]


def fit_factors(sales: Floats, base: Floats, known: Floats, season: Season | None) -> Factors:
    """`base` and each column of `known` may go on beyond the sales."""
    periods, held_out = sales.shape[1], np.full(sales.shape, np.nan)
    *folds, nothing = folds_of(periods, season.length if season else None)
    whole = _Fit(sales, base, known, season, nothing, -1)
    for number, hidden in enumerate(folds):
        part = _Fit(sales, base, known, season, hidden, number, whole.trust)
        ours, theirs = (fit.factors[:, :periods] * ~hidden for fit in (whole, part))
        scale = ours.sum(axis=1, keepdims=True) / theirs.sum(axis=1, keepdims=True).clip(1e-300)
        found = np.where(part.informed, scale * part.factors[:, :periods], np.nan)
        held_out[:, hidden] = found[:, hidden]
    return Factors(whole.factors, held_out, whole.effects)


def common_season(sales: Floats, base: Floats, length: int, place: Integers) -> Season:
    """The season of many items' series, as a prior for each."""
    folds, nothing = folds_of(sales.shape[1], length), np.zeros((0, *base.shape))
    season = Season(length, place, np.ones((len(folds), length)))
    whole = _Fit(sales, base, nothing, season, folds[-1], -1, alone=False)
    parts = (
        _Fit(sales, base, nothing, season, hidden, -1, whole.trust, alone=False)
        for hidden in folds[:-1]
    )
    return replace(season, prior=np.array([fit.index[0] for fit in (*parts, whole)]))


def local_level(sales: Floats, factors: Floats, window: float) -> Floats:
    """The level that explains the sales around each period. A second pass follows a trend."""
    seen = ~np.isnan(sales)
    sold, exposure = np.where(seen, sales, 0), factors * seen
    level = (sold.sum(axis=1) / exposure.sum(axis=1).clip(1e-300))[:, None] + 0 * sold
    # A trace of the mean bridges long gaps.
    trace = 1e-3 * sold.mean(axis=1, keepdims=True) + 1e-300
    for _ in range(2):
        near = (
            ndimage.gaussian_filter1d(a, window, mode="constant") for a in (sold, level * exposure)
        )
        level = level * (next(near) + trace) / (next(near) + trace)
    return level


class _Fit:
    """One fit, without the `hidden` periods. It takes its `trust` from an earlier one, if given."""

    def __init__(
        self,
        sales: Floats,
        base: Floats,
        known: Floats,
        season: Season | None,
        hidden: Flags,
        fold: int,
        trust: list[tuple[Floats, Floats]] | None = None,
        alone: bool = True,
    ) -> None:
        self._seen, self._periods = ~np.isnan(sales) & ~hidden, sales.shape[1]
        self._sold, self._season, self._known = np.where(self._seen, sales, 0), season, known
        self.trust, self.effects = trust or [], np.zeros(len(known))
        self.factors, self.informed = base, np.ones(self._periods, bool)
        effect, index = np.ones(1), np.ones(1)
        window = max(_SHORTEST_WINDOW, (season.length if season else 0) / 2.5)
        if season:
            index = season.prior[fold][season.place]
            places = season.place[: self._periods]
            self.informed = np.isin(places, places[self._seen.any(axis=0)])
        for _ in range(_ROUNDS if season or len(known) else 0):
            past = self._past(base * effect * index)
            self._level = local_level(np.where(self._seen, sales, np.nan), past, window)
            # Larger series count for more, but not in proportion.
            self._weight = self._seen / np.sqrt(self._level.clip(1e-300))
            if len(known):
                effect = self._effect(self._level * self._past(base * index))
            if season:
                self.index = self._index(
                    self._level * self._past(base * effect), fold, trust, alone
                )
                index = self.index[:, season.place]
            self.factors = base * effect * index

    def _past(self, values: Floats) -> Floats:
        return values[..., : self._periods]

    def _effect(self, expected: Floats) -> Floats:
        """exp(β · known), by Poisson regression with a constant for each series."""
        seen, weight = self._seen, self._weight
        centre = (self._past(self._known) * seen).sum(axis=2) / seen.sum(axis=1).clip(1)
        known = self._known - centre[..., None]
        past, sold = self._past(known), (weight * self._sold).sum(axis=1, keepdims=True)
        for _ in range(_ROUNDS):
            mean = weight * expected * np.exp(np.tensordot(self.effects, past, 1))
            mean *= sold / mean.sum(axis=1, keepdims=True).clip(1e-300)
            apart = past - (past * mean).sum(axis=2, keepdims=True) / sold.clip(1e-300)
            information = np.einsum("ikt,jkt->ij", apart * mean, apart)
            # A column that is constant here has no effect, and equal ones share theirs.
            constant = np.ptp(past * seen, axis=(1, 2)) < 1e-9
            ridge = np.where(constant, 1, _RIDGE * np.diag(information) + 1e-300)
            score = np.einsum("ikt,kt->i", apart, weight * self._sold - mean) - ridge * self.effects
            step = np.linalg.solve(information + np.diag(ridge), score) * ~constant
            self.effects = self.effects + step / max(
                np.abs(np.tensordot(step, past, 1)).max() / 2, 1
            )
        logs = np.tensordot(self.effects, known, 1)
        shown, room = self._past(logs)[seen], math.log(_BEYOND)
        return np.exp(logs.clip(shown.min(initial=0) - room, shown.max(initial=0) + room))

    def _index(
        self, expected: Floats, fold: int, trust: list[tuple[Floats, Floats]] | None, alone: bool
    ) -> Floats:
        """The prior, corrected by all the series together, and then by each `alone`."""
        assert self._season
        season, count = self._season, len(expected)
        index, place, found = season.prior[fold][None], season.place[: self._periods], []
        for layer in range(1 + (alone and count > 1)):
            mean = self._weight * expected * index[:, place]
            sums = [self._weight * self._sold - mean, mean]
            sums = sums if layer else [values.sum(axis=0, keepdims=True) for values in sums]
            excess, mean = (_by_year(values, place, season.length) for values in sums)
            found.append(trust[layer] if trust else _signal_and_noise(excess, mean))
            signal, noise = found[-1]
            correction = signal * excess.sum(axis=1) / (signal * mean.sum(axis=1) + noise + 1e-300)
            index = index * (1 + correction).clip(0)
        self.trust = found
        return index / index.mean(axis=1, keepdims=True).clip(1e-300)


def _by_year(values: Floats, place: Integers, length: int) -> Floats:
    """Sums as (series, year, place)."""
    year = np.append(0, np.cumsum(np.diff((place - place[0]) % length) < 0))
    sums = np.zeros((year[-1] + 1, length, len(values)))
    np.add.at(sums, (year, place), values.T)
    return np.moveaxis(sums, 2, 0)


def _signal_and_noise(excess: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """The variance of the index's relative error, and that of sales for each unit of `mean`.

    The first is what different years agree on, less one standard error of that.
    """
    total, years = mean.sum(axis=1), (mean > 1e-3 * mean.max(axis=1, keepdims=True)).sum(axis=1)
    within = (excess**2 / mean.clip(1e-300)).sum(axis=1) - excess.sum(axis=1) ** 2 / total.clip(
        1e-300
    )
    noise = within.clip(0).sum(axis=1) / (years - 1).clip(0).sum(axis=1).clip(1)
    pairs = (total**2 - (mean**2).sum(axis=1)).sum(axis=1).clip(1e-300)
    agreed = (excess.sum(axis=1) ** 2 - (excess**2).sum(axis=1)).sum(axis=1)
    by_chance = noise * np.sqrt(2 * pairs)
    return ((agreed - by_chance).clip(0) / pairs)[:, None], noise[:, None]
