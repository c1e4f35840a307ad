"""Where today lies in the profiles, and the demand that the levels expect from then on."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsim.base import checks, limits
from fastsim.base.arrays import Floats
from fastsim.base.errors import InputError, located
from fastsim.histories.clock import Clock, clock_of
from fastsim.histories.forecasts import Series, smoothed
from fastsim.model.cutoffs import after_the_move
from fastsim.model.network import Network, has_profile, names_where, per_stockpoint
from fastsim.model.profiles import known_factors, periods_ahead, shortest_profile
from fastsim.reports.numbers import amount

_OTHER_SCALE = 3  # a month has over four weeks, and a week five days or more
_CHANCE_ERRORS = 2
_NOTABLE_SHIFT, _USUAL_SMOOTHING = 0.1, 0.2


@dataclass(frozen=True, eq=False)
class _Placed:
    first: int
    values: Floats

    @property
    def end(self) -> int:
        return self.first + self.values.shape[1]

    def within(self, first: int, count: int) -> Floats:
        periods = np.arange(first, first + count) - self.first
        inside = (periods >= 0) & (periods < self.values.shape[1])
        return np.where(inside, self.values.take(periods, axis=1, mode="clip"), np.nan)


class Foreseen:
    """A network's calendar around today, from its profiles, recent sales and a user's forecasts.

    Today is `today`, or else the period after the sales, `period`, the forecasts' first, or the
    one after the network's `last_date`. A table without dates ends or starts today.
    """

    def __init__(
        self,
        network: Network,
        sales: Series | None,
        forecasts: Series | None,
        today: Any,
        period: int | None,
    ) -> None:
        self._network, self._mean = network, per_stockpoint(network, "mean")
        self.is_timed = has_profile(network) or forecasts is not None
        self._source, self._is_own = forecasts and forecasts.source, forecasts is not None
        self.notes = [note for table in (sales, forecasts) if table for note in table.notes]
        # Factors without a date count from period 0, and forecasts take their place.
        self._clock = clock_of(network) or (forecasts.clock if forecasts else None)
        self._sales, self._forecasts = (self._placed(table) for table in (sales, forecasts))
        self.today = self._find_today(today, period, sales) if self.is_timed else 0
        if sales and not self._sales:
            self._sales = _Placed(self.today - sales.values.shape[1], sales.values)
        if forecasts and not self._forecasts:
            self._forecasts = _Placed(self.today, forecasts.values)
        if sales and self._sales and self._sales.end > self.today:
            raise InputError(
                f"{sales.source}: it goes on to {sales.labels[-1]}, and today is {self.label()}; "
                "leave out what is not over yet with --to"
            )
        self._given_today, self._sold = today, sales
        if forecasts and (causes := network.fitted_causes):
            if not self.takes_forecasts_as_given:
                raise InputError(
                    f"the profiles are your forecasts times the effect of {causes}, which new "
                    "forecasts alone would drop; fit again with them, or do without them here"
                )
            self.notes.append(f"the forecasts replace the profiles, so must allow for {causes}")

    def from_today(self, step: str | None) -> Clock | None:
        """The calendar whose period 0 is today, if that can be told. `step` is the user's word."""
        if self.is_timed and self._clock:
            return self._clock.from_period(self.today)
        today, sales = self._given_today, self._sold
        clock = sales.after if sales else None
        if today is None or self.is_timed:
            return clock
        if not (step := (clock.step if clock else self._network.step or step)):
            raise InputError("--today needs the length of a period, such as --per week")
        return Clock(Clock(0, step).start_of("today", today), step)

    def label(self, ahead: int = 0) -> str:
        return (self._clock or Clock(0, "period")).label(self.today + ahead)

    def factors(self, count: int) -> Floats:
        """Those of so many periods from today on. One that is unknown is an error."""
        network, own = self._network, self._forecasts
        factors = self._own(self.today, count) if own else known_factors(network, self.today, count)
        if not (unknown := np.isnan(factors)).any():
            return factors
        beyond = count > periods_ahead(network)
        who = "the levels of these --periods" if beyond else "today's levels"
        needed = f"{who} need {self.label()} to {self.label(count - 1)}"
        if own:
            gap = int(unknown.any(axis=0).argmax())
            raise InputError(
                f"{self._source}: there is no forecast for {self.label(gap)} at "
                f"{names_where(network, unknown[:, gap])}, and {needed}"
            )
        last = self.label(shortest_profile(network) - 1 - self.today)
        raise InputError(
            f"the profiles run from {self.label(-self.today)} to {last}, and {needed}; give new "
            "forecasts with --forecasts, or fit again with rows for those periods"
        )

    @property
    def takes_forecasts_as_given(self) -> bool:
        """Whether there are the user's own, which no fit has compared with sales."""
        return self._is_own and not any(p.forecast_scale for p in self._network.stockpoints)

    def smoothed(self, smoothing: float) -> Floats:
        """The forecasts of the draws, after the recent sales."""
        sales, factors = self._sales_and_factors()
        if np.isnan(factors[:, -1]).any():
            self.notes.append(
                "the latest sales have no forecast to be compared with, so the levels learn "
                "nothing from them; keep past periods in the table of forecasts"
            )
        values = smoothed(self._mean, sales, factors, smoothing)
        self._doubt_the_last(sales[:, -1], np.nan_to_num(factors[:, -1]), values)
        return values

    def doubt_the_draws(self, forecasts: Floats | None, smoothing: float) -> None:
        """Note that demand has left the mean around which an outlook draws it."""
        if forecasts is None and self._sales:
            smoothing = _USUAL_SMOOTHING
            forecasts = smoothed(self._mean, *self._sales_and_factors(), smoothing)
        usual = self._mean.sum()
        shift = 0 if forecasts is None else forecasts.sum() - usual
        if abs(shift) > max(_NOTABLE_SHIFT * usual, self._by_chance(smoothing)):
            side, chance = ("above", "more") if shift > 0 else ("below", "less")
            self.notes.append(
                f"recent demand is well {side} the network's mean, around which the outlook draws, "
                f"so shortages may be {chance} likely than shown; give --forecasts, or fit to "
                "recent periods"
            )

    def _by_chance(self, smoothing: float) -> float:
        """How far the forecast of all demand strays, if demand is as the network has it."""
        weight = smoothing / (2 - smoothing)  # of demand's variance in a forecast's
        return _CHANCE_ERRORS * math.sqrt(weight * (per_stockpoint(self._network, "sd") ** 2).sum())

    def _sales_and_factors(self) -> tuple[Floats, Floats]:
        assert self._sales
        first = self._sales.first
        sales = after_the_move(self._network.stockpoints, self._sales.values)
        factors = np.ones(sales.shape)
        if self.is_timed:
            factors = known_factors(self._network, first, sales.shape[1])
            own = self._own(first, sales.shape[1]) if self._forecasts else factors
            factors = np.where(np.isnan(own), factors, own)
        return sales, factors

    def last_demand(self) -> Floats | None:
        if self._sales is None:
            return None
        return np.nan_to_num(after_the_move(self._network.stockpoints, self._sales.values)[:, -1])

    def doubt_scale(self, total: float, smoothing: float, advice: str = "") -> None:
        """Note a forecast of all demand that is on another scale, such as days for weeks."""
        usual = self._mean.sum()
        by_chance = abs(total - usual) <= self._by_chance(smoothing)
        if not (by_chance or usual / _OTHER_SCALE <= total <= usual * _OTHER_SCALE):
            self.notes.append(
                f"the forecasts add up to {amount(total)} a period, and the network's mean demand "
                f"to {amount(usual)}; check that they have the same units and periods{advice}"
            )

    def _own(self, first: int, count: int) -> Floats:
        assert self._forecasts
        scale = [point.forecast_scale or point.mean or 1 for point in self._network.stockpoints]
        floor = [[point.forecast_floor or 0] for point in self._network.stockpoints]
        given = self._forecasts.within(first, count)
        own = np.where(given == 0, floor, given) / np.array(scale)[:, None]
        return np.where([[point.mean > 0] for point in self._network.stockpoints], own, 1)

    def _placed(self, table: Series | None) -> _Placed | None:
        if not (self.is_timed and self._clock and table and table.clock):
            return None
        with located(table.source):
            return _Placed(*self._clock.place(table.clock, table.values))

    def _find_today(self, today: Any, period: int | None, sales: Series | None) -> int:
        clock, last = self._clock, self._network.last_date
        if today is not None and clock:
            return clock.period_of("today", clock.start_of("today", today))
        if today is not None:
            number = int(today) if isinstance(today, str) and today.isdecimal() else today
            name = "today, in a network without a first_date,"
            return checks.whole(name, number, 0, limits.PERIODS)
        if self._sales:
            return self._sales.end
        after = (
            clock.period_of("last_date", clock.start_of("last_date", last)) + 1
            if clock and last
            else 0
        )
        if period is not None and (self._network.first_date or not clock):
            if clock and period < after:
                self.notes.append(
                    f"--period counts from {clock.label(0)}, so today was taken to be "
                    f"{clock.label(period)}, in the fitted history; if it is not, use --today"
                )
            return period
        if self._is_own:
            found = self._forecasts.first if self._forecasts else 0
        elif after:
            found = after
        elif sales:
            found = sales.values.shape[1]
        else:
            raise InputError("the network has profiles, so say which period it is with --today")
        told = (clock or Clock(0, "period")).label(found)
        self.notes.append(f"today was taken to be {told}; if it is not, use --today")
        return found

    def _doubt_the_last(self, sold: Floats, factors: Floats, forecasts: Floats) -> None:
        """Note that the history's last period sold too little to be a whole one."""
        factors = factors * ~np.isnan(sold)
        latest, expected = np.nansum(sold), factors @ forecasts
        by_chance = _CHANCE_ERRORS * math.hypot(*(factors * per_stockpoint(self._network, "sd")))
        if latest < expected / 2 and max(expected, factors @ self._mean) - latest > by_chance:
            self.notes.append(
                f"the history's last period sold only {amount(latest)}, which lowers the levels; "
                "if it is not over yet, leave it out with --to"
            )
