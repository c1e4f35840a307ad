"""Locations that are only a sum or a mean of others, known by their values.

Several quick searches propose which others. A proposal counts only if it holds in nearly every
period, and its weight is how unlikely that is by chance, less the number of sets that were tried.
"""

import math
from collections.abc import Iterator
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.base.errors import listed
from fastsim.histories.notes import Notes
from fastsim.histories.words import sounds_like_total

_SURE, _LIKELY = math.log(1e5), math.log(300)  # odds against chance
_NEARLY_ALL = 0.94  # of the periods; a total may have a slip
_MOST_PERIODS, _MOST_FIGURES = 200, 100_000  # in the sample that is searched
_MOST_TRIED = 100  # locations; beyond that, only the largest and the most average are tried
_MOST_REGRESSED = 200
_MOST_COMBINED = 12


class _Relation(NamedTuple):
    weight: float
    word: str  # "sum" or "mean"
    parts: list[int]
    alike: bool = False  # the parts move as one, as made-up figures do


def find_aggregates(names: list[str], demand: Floats, settled: set[str], notes: Notes) -> None:
    """Add to `notes` the locations that are a sum or a mean of others, unless they are `settled`.

    `demand` is (location, period), with NaN where it is unknown.
    """
    busy = np.flatnonzero(np.nan_to_num(demand).any(axis=0))
    most = min(_MOST_PERIODS, max(_MOST_FIGURES // len(names), 24))
    sample = _Sample(demand[:, busy[:: math.ceil(len(busy) / most) or 1]])
    named = [sounds_like_total(name) for name in names]
    rest, before = np.flatnonzero(sample.values.any(axis=1)), len(names) + 1
    while len(rest) < before:  # a mean may show only once a sum is out of the way
        before, weak = len(rest), []
        for k in (k for k in sample.worth_trying(rest, named) if names[k] not in settled):
            others = rest[rest != k]
            if len(others) == 1 and named[k] > named[others[0]]:
                if np.array_equal(*sample.values[rest]):
                    notes.rejected[names[k]] = "the total of one location"
            elif len(others) > 1 and (found := sample.explain(k, others, named[k])):
                some = listed((names[j] for j in found.parts if found.parts != [*others]), 3)
                said = f"the {found.word} of {some or 'the others'}"
                if named[k] or (found.weight > _SURE and not found.alike):
                    notes.rejected[names[k]], rest = said, others
                else:
                    weak.append((names[k], said, found.alike))
    for name, said, alike in weak:
        (notes.suspects if alike else notes.undecided)[name] = said
    notes.suspects |= dict.fromkeys(compress(names, named), "totals")


class _Sample:
    def __init__(self, demand: Floats) -> None:
        self.known = ~np.isnan(demand)
        self.values = np.nan_to_num(demand)
        self.means = self.values.sum(axis=1) / np.maximum(self.known.sum(axis=1), 1)
        self.units = np.full(len(demand), 1e-7)  # to which each location's figures are rounded
        for unit in 10.0 ** np.arange(-6, 4):
            steps = self.values / unit
            self.units[(np.abs(steps - steps.round()) < 1e-6).all(axis=1)] = unit

    def worth_trying(self, rest: Integers, named: list[bool]) -> list[int]:
        """Return the locations to test, smallest first, so that subtotals precede the total."""
        by_size = rest[np.argsort(self.means[rest], kind="stable")].tolist()
        if len(rest) <= _MOST_TRIED:
            return by_size
        distance = np.abs(self.values[rest] - self.values[rest].mean(axis=0)).sum(axis=1)
        wanted = {*by_size[-40:], *rest[np.argsort(distance)[:3]].tolist()}
        wanted |= set([k for k in by_size if named[k]][-_MOST_TRIED:])
        return [k for k in by_size if k in wanted]

    def explain(self, k: int, others: Integers, named: bool) -> _Relation | None:
        likely = []
        for word, parts, sets_tried in self._proposals(k, others, named):
            if len(parts) > 1 and (relation := self._weigh(k, word, parts, sets_tried)):
                if relation.weight > _SURE:
                    return relation
                likely.append(relation)
        best = max((r for r in likely if named or r.weight > _LIKELY), default=None)
        return best or self._sum_despite_gaps(k, others)

    def _proposals(
        self, k: int, others: Integers, named: bool
    ) -> Iterator[tuple[str, Integers, float]]:
        """Sets that `k` may be the sum or the mean of, with the log of how many were searched."""
        own, tried = self.values[k], math.log(len(others))
        yield "sum", others, tried
        yield "mean", others, tried
        for neighbours in (others[others < k][::-1], others[others > k]):
            misfit = np.abs(self.values[neighbours].sum(axis=1).cumsum() - own.sum())
            yield "sum", neighbours[: misfit.argmin() + 1] if len(misfit) else neighbours, 2 * tried
        fitting = (self.values[others] <= own + self.units[k]) | ~self.known[k]
        smaller = others[fitting.mean(axis=1) >= _NEARLY_ALL]
        if self.means[smaller].sum() >= 0.9 * self.means[k]:
            yield "sum", smaller, tried
            chosen = self._regressors(k, smaller)
            yield "sum", chosen, tried * (1 + len(chosen))
            if 2 < len(smaller) <= _MOST_COMBINED and not self.known[smaller].all():
                yield "sum", self._best_subset(k, smaller), len(smaller) * math.log(2)
        if named or len(others) <= 30:
            chosen = self._regressors(k, others)
            yield "mean", chosen, tried * (1 + len(chosen))

    def _best_subset(self, k: int, others: Integers) -> Integers:
        """Return the subset that sums to `k` most often, even where gaps mislead a regression."""
        subsets = np.arange(2 ** len(others))[:, None] >> np.arange(len(others)) & 1
        error = np.abs(subsets.astype(float) @ self.values[others] - self.values[k])
        hits = (error <= 1e-9 * self.values[k])[:, self.values[k] > 0].sum(axis=1)
        return others[subsets[hits.argmax()] > 0]

    def _regressors(self, k: int, others: Integers) -> Integers:
        """Return those of `others` that weigh most in a regression of `k` on them."""
        from scipy.optimize import nnls

        if not 2 < len(others) <= _MOST_REGRESSED:
            return others[:0]
        complete = self.known[k] & self.known[others].all(axis=0)
        used = complete if complete.sum() > len(others) else self.known[k]
        try:
            weights = nnls(self.values[others][:, used].T, self.values[k, used])[0]
        except RuntimeError:  # it found no solution, so there is no exact one
            return others[:0]
        return others[weights > 0.5 * weights.max()]

    def _weigh(self, k: int, word: str, parts: Integers, sets_tried: float) -> _Relation | None:
        own, values, known = self.values[k], self.values[parts], self.known[parts]
        unit, finest = self.units[k], self.units[parts].min()
        divisor = np.maximum(known.sum(axis=0), 1) if word == "mean" else 1
        expected = values.sum(axis=0) / divisor
        error = np.abs(own - expected)
        # The parts may be rounded too, which matters in a sum.
        spread = min(len(parts), 2 * math.sqrt(len(parts))) if word == "sum" else 0
        in_use, grain = self.known[k] & ((own != 0) | (expected != 0)), min(unit, finest)
        tolerances = 0.0, (unit + finest * spread) / 2
        for tolerance, judged in product(tolerances, (in_use, in_use & known.all(axis=0))):
            held = judged & (error <= tolerance + 1e-9 * np.abs(own) + 1e-12)
            if held.any() and held.sum() >= _NEARLY_ALL * judged.sum():
                break
        else:
            return None
        if not _needs_every_part(word, own[held], values[:, held], known[:, held], tolerance):
            return None
        chance = min((2 * tolerance + grain) / (2.5 * expected[held].std() + grain), 1)
        weight = -held.sum() * math.log(chance) - (judged & ~held).sum() * math.log(judged.sum())
        alike = move_as_one(values[:, held] if held.sum() > 3 else values)
        return _Relation(weight - sets_tried, word, sorted(parts.tolist()), alike)

    def _sum_despite_gaps(self, k: int, others: Integers) -> _Relation | None:
        """Test whether `k` exceeds the others' sum by what their gaps hide, where most have one."""
        known = self.known[others][:, self.known[k]]
        excess = (self.values[k] - self.values[others].sum(axis=0))[self.known[k]]
        complete, rounding = known.all(axis=0), self.units[k] * len(others) / 2 + 1e-6
        if len(excess) < 8 or complete.mean() > 0.5 or known.mean() < 0.6:
            return None
        fits = excess.min() >= -rounding and (excess[complete] <= rounding).all()
        fits &= known.any(axis=1).all()  # else one may be `k` itself, misspelt in a few rows
        fits &= 0.6 < excess.sum() / (self.means[others] @ ~known).sum() < 1.6
        return _Relation(_SURE, "sum", others.tolist()) if fits else None


def _needs_every_part(
    word: str, own: Floats, parts: Floats, known: np.ndarray, tolerance: float
) -> bool:
    """Whether every part matters to the sum or the mean.

    Two equal stores and a tiny third would otherwise make a sum, and three equal ones a mean.
    """
    if word == "mean":
        highest, lowest = (np.where(known, parts, fill) for fill in (-np.inf, np.inf))
        return bool((highest.max(axis=0) - lowest.min(axis=0) > 4 * tolerance + 1e-9).mean() > 0.3)
    error = own - parts.sum(axis=0)
    large = np.abs(parts).sum(axis=1) > 0
    needed = ((error + parts[large]) ** 2).sum(axis=1) > (error**2).sum()
    return bool(needed.all() and ((parts != 0).sum(axis=0) > 1).sum() > 1)


def move_as_one(parts: Floats) -> bool:
    moving = parts[np.ptp(parts, axis=1) > 0]
    centred = moving - moving.mean(axis=1, keepdims=True)
    return len(moving) > 1 and np.linalg.matrix_rank(centred, rtol=1e-6) < 2
