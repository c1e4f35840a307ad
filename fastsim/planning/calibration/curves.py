"""Reading between the rungs: each stockpoint's service and cost as curves over its level."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats, Integers

_FURTHEST = 4  # rungs beyond the ladder
_LEAST_SHORT = 1e-5
_NO_SHORTAGE = 0.02  # of what the next rung costs to hold


@dataclass(frozen=True, eq=False)
class Curves:
    """One pass, as arrays of (rung, stockpoint). A place is a rung's number, whole or not."""

    offsets: Floats
    short: Floats  # the share of demand that is not served from stock
    error: Floats  # the standard error of that
    holding: Floats  # the cost of the stock on hand
    cost: Floats

    def on_target(self, target: Floats) -> Floats:
        """The place where each target is met; below all others where there is none."""
        place = _crossing(self.short, 1 - np.nan_to_num(target, nan=0.5))
        return np.where(np.isnan(target), -np.inf, place)

    def cheapest(self) -> Floats:
        """The place where a further unit saves as much in shortages as it costs to hold."""
        spent = np.diff(self.holding, axis=0).clip(0)
        saved = (spent - np.diff(self.cost, axis=0)).clip(0)
        # Where there is never any stock, a higher level costs nothing.
        tiny = 1e-12 * self.cost.max(axis=0) + 1e-300
        worth = np.minimum.accumulate(((saved + 2 * tiny) / (spent + tiny)).clip(max=1e3))
        # Where shortages end between two rungs, the curve is no exponential, and says nothing.
        ended = (self.cost - self.holding)[:-1] < _NO_SHORTAGE * spent
        end = np.where(ended.any(axis=0), ended.argmax(axis=0), np.inf)
        return np.minimum(_crossing(worth, np.ones(worth.shape[1])) + 0.5, end)

    def nearest_whole(self, place: Floats) -> Floats:
        offset = self.at(self.offsets, place)
        return place + (np.round(offset) - offset) / (self.offsets[1] - self.offsets[0])

    def step(self, values: Floats, place: Floats) -> tuple[Floats, Floats]:
        """The values at the two rungs nearest to each place."""
        below, points = self._below(place), np.arange(len(place))
        return values[below, points], values[below + 1, points]

    def at(self, values: Floats, place: Floats) -> Floats:
        lower, upper = self.step(values, place)
        return lower + (place - self._below(place)) * (upper - lower)

    def fill_rate(self, place: Floats) -> Floats:
        short = self.at(self.short, place.clip(0, len(self.short) - 1))
        return 1 - short.clip(_LEAST_SHORT, 1 - _LEAST_SHORT)

    def roughness(self, place: Floats) -> Floats:
        """How far the share short between two rungs may lie from what is read, even at a kink."""
        logs = np.log(self.short.clip(_LEAST_SHORT**2))
        bend = np.pad(np.abs(np.diff(logs, 2, axis=0)), ((1, 1), (0, 0)), "edge")
        within = np.maximum(*self.step(bend, place)) * self.step(self.short, place)[0]
        return np.where((place >= 0) & (place <= len(logs) - 1), within, np.inf)

    def sag(self, place: Floats) -> Floats:
        """How far the cost lies below the straight line between two rungs."""
        bend = np.diff(self.cost, 2, axis=0).clip(0)
        nearest = np.round(place).astype(int).clip(1, len(bend))
        share = (place - self._below(place)).clip(0, 1)
        return bend[nearest - 1, np.arange(len(place))] * share * (1 - share) / 2

    def _below(self, place: Floats) -> Integers:
        return (np.ceil(place) - 1).clip(0, len(self.offsets) - 2).astype(int)


def _crossing(falling: Floats, wanted: Floats) -> Floats:
    """The place where a curve that falls about exponentially has the `wanted` value."""
    below = ((falling > wanted).sum(axis=0) - 1).clip(0, len(falling) - 2)
    points = np.arange(len(wanted))
    lower, upper = falling[below, points], falling[below + 1, points]
    with np.errstate(divide="ignore", invalid="ignore"):
        curved = np.log(lower / wanted) / np.log(lower / upper)
        straight = (lower - wanted) / (lower - upper)
    flat = np.where(lower > wanted, np.inf, -np.inf)
    share = np.where(lower > upper, np.where(upper > 0.05 * lower, curved, straight), flat)
    return below + share.clip(-_FURTHEST, _FURTHEST + 1)
