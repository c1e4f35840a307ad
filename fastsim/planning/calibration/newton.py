"""Finding the levels where a ladder does not apply, because one level affects the others.

With lost sales, say, a stockpoint that sells more leaves its depots shorter for all their
customers. So every set of levels is a run of its own, and the levels are iterated by Newton's
method on the logarithm of the share short. Two more runs, with all levels lower and higher, give
the slopes, and the fill rates at which cost is least.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Flags, Floats
from fastsim.engine.simulator import Simulator
from fastsim.model.network import per_stockpoint
from fastsim.model.policy import Policy
from fastsim.model.shortcuts import LADDER
from fastsim.planning.calibration.curves import Curves
from fastsim.planning.calibration.ladder import MOST_PASSES, Effort, Ladder, Reading
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.shortfall import Supply

_SIDES = np.array([[-1], [0], [1]])
_SPACING = 0.4  # of the rough decay
_TRUST = 10  # the factor by which a measured decay may differ from the rough one
_FAR = 0.7  # a logarithm of the share short over its aim, beyond which slopes are measured anew
_TRIAL_PASSES = 8  # after which a trial's cost is taken from its slopes
_FREE_ROUNDS = 3  # of rounding, in which a level may still fall
_SLOWER, _FASTER, _FASTEST = 0.5, 1.4, 4  # factors on a step
_AS_THE_TARGET = 0.97  # of the target's share short; a cheapest level beyond it is the target's
_LEAST_RATIO = 0.05  # of a share short to its aim, since a run may see no shortage at all


def ladder_for(model: AnalyticModel, simulator: Simulator, seed: int, *policies: Policy) -> Ladder:
    kind = Ladder if LADDER.applies(model.network, *policies) else NewtonLadder
    return kind(model, simulator, seed)


class _Pace:
    """Shortens the steps of what swings, and lengthens those of what creeps."""

    def __init__(self, count: int) -> None:
        self.gain, self._last = np.ones(count), np.zeros(count)

    def after(self, miss: Floats, unsettled: Flags) -> Floats:
        slow = unsettled & (np.abs(miss) > np.abs(self._last) / 2)
        turn = np.sign(miss * self._last) * slow
        factor = np.select([turn < 0, turn > 0], [_SLOWER, _FASTER], 1)
        self.gain = (self.gain * factor).clip(0, _FASTEST)
        self._last = miss
        return self.gain


class NewtonLadder(Ladder):
    """Finds a `Reading` by iteration.

    A decay is the rise of a level that divides the share short by e, if the depots keep up.
    """

    def read(
        self,
        policy: Policy,
        effort: Effort,
        near: Reading,
        *,
        span: Floats,
        gap: Callable[[Floats], Floats],
    ) -> Reading:
        """Iterate from `near` until each fill rate is within an eighth of its `gap` of its aim."""
        supply, guess = self.model.supply_under(policy), not near.cost.any()
        measuring = bool(guess or self.priced.any())
        steps, aims = _Pace(len(span)), _Pace(len(span))
        for passes in range(MOST_PASSES if guess or effort.controls else _TRIAL_PASSES):
            offsets = np.round(near.offset) if self.whole else near.offset
            rungs = self._rungs(offsets, near, supply) if measuring else offsets[None]
            curves, at_depots = self._run(policy, effort, rungs)
            drift = np.zeros(len(span))
            if self.priced.any() and (guess or not passes):
                # Three rungs overstate how far off the cheapest level is, so go part of the way.
                drift = np.log((1 - self._cheapest(curves)) / (1 - near.fill_rate))
                drift = drift * (aims.after(drift, self.priced).clip(max=1) if guess else 0.5)
                fill_rate = 1 - (1 - near.fill_rate) * np.exp(drift)
                at_target = ~self.priced | (1 - fill_rate > _AS_THE_TARGET * (1 - self.target))
                near = replace(near, fill_rate=np.where(at_target, self.target, fill_rate))
            if measuring:
                near = self._with_slopes(near, curves, supply)
            middle = len(rungs) // 2
            short, error = curves.short[middle], curves.error[middle]
            miss, step = self._newton(near, short, supply)
            cost = np.append(self._cost_at_aim(near, short, curves.cost[middle]), at_depots)

            unsettled = np.abs(short - 1 + near.fill_rate) > gap(near.fill_rate) / 8 + 2 * error
            unsettled |= guess & (np.abs(drift) > _FAR / 4)
            if self.whole:  # it is enough to be at a whole level beside the aim
                unsettled &= np.abs(steps.gain * step) >= 1
            step *= steps.after(miss, unsettled)
            near = replace(near, offset=offsets + step, error=error, cost=cost)
            if not unsettled.any():
                return near
            far = unsettled & (np.abs(miss) > _FAR)
            measuring = bool(far.any() or (guess and self.priced.any()))
        if effort.controls and (missed := unsettled & (short > 1 - self.target)).any():
            raise self._failure(missed)
        return near

    def whole_offsets(self, policy: Policy, effort: Effort, reading: Reading) -> Floats:
        """Whole offsets that are run until they hold, since rounding one moves the others' service.

        At first a level with something to spare may fall. Then levels only rise, until all is met.
        """
        supply = self.model.supply_under(policy)
        offsets = super().whole_offsets(policy, effort, reading)
        may_fall = reading.fill_rate == self.target
        for rounds in range(MOST_PASSES):
            (short,) = self._run(policy, effort, offsets[None])[0].short
            missed = short > 1 - self.target
            step = self._newton(reading, short, supply, together=False)[1]
            may_fall &= ~missed & (step < -0.5) & (rounds < _FREE_ROUNDS)
            if not (missed | may_fall).any():
                return offsets
            rise, fall = np.round(step).clip(1), np.ceil(step).clip(max=-1)
            offsets = offsets + np.select([missed, may_fall], [rise, fall])
        raise self._failure(missed)

    def _induced(self, supply: Supply, served: Floats) -> Floats:
        """How much less each stockpoint is sent, if all serve so much more of their demand."""
        return supply.induced(self.model.mean * served * self.model.network.lost_sales)

    def _rough_decay(self, near: Reading, supply: Supply) -> Floats:
        model = self.model
        variance = model.moments(supply.fractions[: len(near.slope)], supply)[1][1].max(axis=-1)
        steady = (1 - near.fill_rate) * model.own_demand
        return (np.sqrt(variance) + steady) / 2 + (model.network.pack or 0) / 4

    def _rungs(self, offsets: Floats, near: Reading, supply: Supply) -> Floats:
        """Three rungs, spaced alike in each stockpoint's own scale, so that none is swamped."""
        spacing = _SPACING * (
            self._rough_decay(near, supply) + self._induced(supply, 1 - near.fill_rate)
        )
        return offsets + _SIDES * (np.round(spacing).clip(1) if self.whole else spacing)

    def _cheapest(self, curves: Curves) -> Floats:
        """The fill rates of least cost, or the targets where those are higher."""
        logs = np.log(np.minimum.accumulate(curves.short).clip(1e-7))
        short = np.exp(curves.at(logs, curves.cheapest())).clip(1e-5, 1 - 1e-3)
        return np.where(self.priced, np.fmax(1 - short, self.target), self.target)

    def _with_slopes(self, near: Reading, curves: Curves, supply: Supply) -> Reading:
        """`near` with the slopes that three rungs give."""
        short = np.minimum.accumulate(curves.short)
        drop, rough = short[0] - short[2], self._rough_decay(near, supply)
        rise = curves.offsets[2] - curves.offsets[0]
        rise = np.maximum(rise - self._induced(supply, drop), rise / 5)
        # Far from the aim, or where shortages are too few, the run says nothing of the slope.
        sound = (drop > 0) & (short[1] > 0) & (short[0] < 1)
        decay = np.where(sound, short[1] * rise / np.where(sound, drop, 1), rough)
        decay = decay.clip(rough / _TRUST, rough * _TRUST)

        fill_rate = near.fill_rate
        spent = (curves.holding[2] - curves.holding[0]).clip(0)
        at_most = per_stockpoint(self.model.network, "holding_cost") * decay / (1 - fill_rate)
        measured = spent / np.where(sound, drop, 1) * short[1] / (1 - fill_rate)
        return replace(
            near,
            slope=(1 - fill_rate) / decay,
            holding=np.where(sound, np.minimum(measured, 2 * at_most), at_most),
        )

    def _newton(
        self, near: Reading, short: Floats, supply: Supply, together: bool = True
    ) -> tuple[Floats, Floats]:
        """The logarithm of the share short over its aim, and the step of the level to that aim."""
        aim = 1 - near.fill_rate
        miss = np.log(np.maximum(short / aim, _LEAST_RATIO))
        step = miss * aim / near.slope
        if together:
            return miss, step + self._induced(supply, short - aim)
        return miss, step

    def _cost_at_aim(self, near: Reading, short: Floats, cost: Floats) -> Floats:
        aim, model = 1 - near.fill_rate, self.model
        more_stock = near.holding * aim * np.log(np.maximum(short / aim, _LEAST_RATIO))
        fewer_lost = per_stockpoint(model.network, "shortage_cost") * model.mean * (short - aim)
        return cost + more_stock - fewer_lost
