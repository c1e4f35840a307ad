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
from fastsim.model.policy import Policy, raised
from fastsim.model.shortcuts import LADDER
from fastsim.planning.calibration.curves import Curves
from fastsim.planning.calibration.ladder import FEWEST_PASSES, SLIGHT, Effort, Ladder, Reading
from fastsim.planning.calibration.pace import Pace
from fastsim.planning.formulas.analytic_model import AnalyticModel, any_target
from fastsim.planning.formulas.shortfall import Supply

_SIDES = np.array([[-1], [0], [1]])
_SPACING = 0.4  # of the rough decay
_TRUST = 10  # the factor by which a measured decay may differ from the rough one
_FAR = 0.7  # a logarithm of the share short over its aim, beyond which slopes are measured anew
_MOST_PASSES = 30
_TRIAL_PASSES = 8  # after which a trial's cost is taken from its slopes
_FREE_ROUNDS = 3  # of rounding, in which a level may still fall
_AS_THE_TARGET = 0.97  # of the target's share short; a cheapest level beyond it is the target's
_TO_THE_EDGE = 0.75  # the share of S that one step may take away
_CHEAPER = 0.99  # of the cost at the aims, at which an earlier pass is preferred
_UNREACHED = 1e30  # the cost of a trial that stayed far from its aim
_LEAST_RATIO = 0.05  # of a share short to its aim, since a run may see no shortage at all


def ladder_for(model: AnalyticModel, simulator: Simulator, seed: int, *policies: Policy) -> Ladder:
    kind = Ladder if LADDER.applies(model.network, *policies) else NewtonLadder
    return kind(model, simulator, seed)


class NewtonLadder(Ladder):
    """Finds a `Reading` by iteration.

    A decay is the rise of a level that divides the share short by e, if the depots keep up.
    """

    runs_per_reading, one_run = 9.0, False

    def read(
        self,
        policy: Policy,
        effort: Effort,
        near: Reading,
        *,
        span: Floats,
        gap: Callable[[Floats], Floats],
    ) -> Reading:
        """Iterate from `near` until each fill rate is within an eighth of its `gap` of its aim.

        If that fails, or leads to a higher cost, the reading is the cheapest pass on target.
        """
        supply, guess = self.model.supply_under(policy), not near.cost.any()
        measuring, met = bool(guess or self.priced.any()), None
        steps, aims, ran = Pace(len(span)), Pace(len(span)), np.zeros(0)
        for passes in range(_MOST_PASSES if guess or effort.controls else _TRIAL_PASSES):
            offsets = np.round(near.offset) if self.whole else near.offset
            rungs = self._rungs(offsets, near, supply) if measuring else offsets[None]
            if not np.array_equal(rungs, ran):  # an aim may move while whole levels stay
                (curves, at_depots), ran = self._run(policy, effort, rungs), rungs
            drift = np.zeros(len(span))
            if self.priced.any() and (guess or not passes):
                near, drift = self._aimed_at_least_cost(near, curves, aims if guess else None)
            if measuring:
                near = self._with_slopes(near, curves, supply)
            middle = len(rungs) // 2
            short, cost = curves.short[middle], np.append(curves.cost[middle], at_depots)
            found = replace(near, offset=offsets, error=curves.error[middle], cost=cost)

            off = np.abs(short - 1 + near.fill_rate) > gap(near.fill_rate) / 8 + 2 * found.error
            missed = off & (short > 1 - self.target)
            if not missed.any() and (met is None or cost.sum() < met.cost.sum()):
                met = found
                self._remember(policy, found)
            near, at_a_step = self._stepped(policy, found, short, off, steps, supply)
            unsettled = off & (~at_a_step | (missed & (not self.whole)))
            unsettled |= guess & (np.abs(drift) > _FAR / 4)
            if not unsettled.any():
                break
            far = unsettled & (np.abs(self._newton(near, short)[0]) > _FAR)
            measuring = bool((far & ~steps.crossed).any() or (guess and self.priced.any()))
            if passes >= FEWEST_PASSES and self.budget.left <= 0:
                break
        # The slopes cannot be trusted with what it costs to get from far off to the aim.
        doubt = np.where(unsettled & missed, self._newton(near, short)[0], 0)
        doubt = np.where(doubt > _FAR, _UNREACHED, doubt * near.cost[: len(doubt)])
        near = replace(near, cost=near.cost + self.model.tree.padded(doubt))
        astray = unsettled.any() and (far.any() or missed.any())
        return met if met and (astray or met.cost.sum() < _CHEAPER * near.cost.sum()) else near

    def whole_offsets(
        self, policy: Policy, effort: Effort, reading: Reading, offsets: Floats
    ) -> Floats:
        """Whole offsets that are run until they hold, since rounding one moves the others' service.

        At first a level with something to spare may fall. Then levels only rise, until all is met.
        """
        offsets = super().whole_offsets(policy, effort, reading, offsets)
        may_fall = reading.fill_rate == self.target
        for rounds in range(FEWEST_PASSES if any_target(self.target) else 0):
            (short,) = self._run(policy, effort, offsets[None])[0].short
            missed, step = short > 1 - self.target, self._newton(reading, short)[1]
            may_fall &= ~missed & (step < -0.5) & (rounds < _FREE_ROUNDS)
            if not (missed | may_fall).any():
                break
            offsets = offsets + missed * np.round(step).clip(1, 2**rounds) - may_fall
        return offsets

    def _remember(self, policy: Policy, found: Reading) -> None:
        if not self.cheapest_seen or found.cost.sum() < self.cheapest_seen[1].cost.sum():
            self.cheapest_seen = raised(policy, self.model.network, found.offset), found

    def _aimed_at_least_cost(
        self, near: Reading, curves: Curves, pace: Pace | None
    ) -> tuple[Reading, Floats]:
        """`near` aimed further towards the least cost, and by what logarithm of the share short."""
        drift = np.log((1 - self._cheapest(curves)) / (1 - near.fill_rate))
        # Three rungs overstate how far off the cheapest level is, so go part of the way.
        paced = pace.step(drift, drift, self.priced) if pace else drift / 2
        drift = paced.clip(-np.abs(drift), np.abs(drift))
        short = (1 - near.fill_rate) * np.exp(drift)
        at_target = ~self.priced | (short > _AS_THE_TARGET * (1 - self.target))
        return replace(near, fill_rate=np.where(at_target, self.target, 1 - short)), drift

    def _stepped(
        self, policy: Policy, found: Reading, short: Floats, off: Flags, pace: Pace, supply: Supply
    ) -> tuple[Reading, Flags]:
        """What a pass `found`, one step on, and which levels are `off` their aim at a step.

        Such a level stays on the side that serves more, and costs what it does there.
        """
        network, aim = self.model.network, 1 - found.fill_rate
        miss, newton = self._newton(found, short)
        step = pace.step(miss, newton, off)
        # With lost sales an S of 0 never orders, and a run from there shows nothing.
        room = _TO_THE_EDGE * (policy.order_up_to + found.offset.sum()) + step.clip(0).sum()
        if network.lost_sales and 0 < room < (fall := -step.clip(max=0).sum()):
            step = pace.held_back(np.where(step < 0, room / fall, 1))
        held = np.abs(step) * per_stockpoint(network, "holding_cost")
        slight = pace.crossed & (held < SLIGHT * found.cost.sum())
        at_a_step = off & (slight | (self.whole & (np.abs(step) < 1)))
        share = np.abs(step / np.where(newton, newton, 1)).clip(max=1)
        stays = at_a_step & (share < 0.5)

        served = ~stays * (short - aim)  # a further share of demand
        more_stock = ~stays * found.holding * aim * miss
        fewer_lost = per_stockpoint(network, "shortage_cost") * self.model.mean * served
        step = np.where(stays, step.clip(0), step) + self._induced(supply, share * served)
        cost = found.cost + self.model.tree.padded(more_stock - fewer_lost)
        return replace(found, offset=found.offset + step, cost=cost), at_a_step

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

    def _newton(self, near: Reading, short: Floats) -> tuple[Floats, Floats]:
        """The logarithm of the share short over its aim, and the step of the level to that aim."""
        aim = 1 - near.fill_rate
        miss = np.log(np.maximum(short / aim, _LEAST_RATIO))
        return miss, miss * aim / near.slope
