"""Trying a policy: the cost at which it meets the targets, from a short run.

Trials in one group see the same demand, so their differences are far less noisy than they are.
What happens below a depot does not affect the other depots of its echelon. So one trial tries
something at each of them, and each keeps what was cheapest for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from fastsim.base.arrays import Floats, Integers
from fastsim.engine.job import LANES
from fastsim.model.policy import Policy, raised
from fastsim.planning.calibration.fraction_limits import largest_fractions, within
from fastsim.planning.calibration.ladder import USUAL_PERIODS, Effort, Ladder, Reading
from fastsim.planning.formulas.linear import policy_for
from fastsim.planning.formulas.lots import Ordering
from fastsim.planning.formulas.shortfall import STOCKLESS, Supply

# Replications that trials may use. Setting the levels starts beyond them.
RESERVED = 1 << 16

_USUAL_TRIALS = 45  # for each echelon, and for two more
_IMMATERIAL = 0.001  # a share of the cost, which is not worth the runs that would confirm it
_FRESH_GROUPS = 5
_CONVINCING_ERRORS = 1.0


@dataclass(frozen=True, eq=False)
class Trial:
    """A policy that was tried, by location. Its reading's offsets are from the formulas' levels."""

    fractions: Floats
    safety_factors: Floats  # of the reserves, see `shortfall`
    extra_units: Floats  # whole units that are added to the reserves
    ordering: Ordering
    reading: Reading

    @property
    def cost(self) -> float:
        return float(self.reading.cost.sum())


class Trials:
    """Runs and compares the trials of one search, which all have the same smoothing.

    A first trial starts from any reading `like` it.
    """

    def __init__(self, ladder: Ladder, smoothing: float, like: Reading | None = None) -> None:
        self.ladder, self.smoothing, self._like = ladder, smoothing, like
        self.model, self.tree = ladder.model, ladder.model.tree
        self._largest = largest_fractions(self.model)
        # Noise averages out over many stockpoints.
        groups, periods = min(96 / len(self.model.network), 12), ladder.shortened(USUAL_PERIODS)
        # In pairs, which keep two threads equally busy.
        replications = 2 * LANES * max(round(groups / 2 * min(USUAL_PERIODS / periods, 1)), 1)
        runs = _USUAL_TRIALS * (2 + len(self.tree.echelons)) * ladder.runs_per_reading
        self._effort = ladder.afforded(Effort(replications=replications, periods=periods), runs)

    def allowed(self, fractions: Floats) -> Floats:
        """The nearest fractions that a trial may have, from weights of any size."""
        return within(self.model, self.tree.shares(fractions), self._largest)

    def first(self, fractions: Floats, ordering: Ordering) -> Trial:
        """A trial with stockless depots. It is too rough to compare, but says where levels lie."""
        fractions = self.allowed(fractions)
        choices = fractions, np.full(len(fractions), STOCKLESS), np.zeros(len(fractions)), ordering
        return Trial(*choices, self.ladder.first_reading(self._policy(*choices), self._like))

    def run(
        self,
        near: Trial,
        *,
        fractions: Floats | None = None,
        safety_factors: Floats | None = None,
        extra_units: Floats | None = None,
        ordering: Ordering | None = None,
        group: int = 0,
    ) -> Trial:
        """Try the policy of `near` with what is given here, on the demand of one `group`.

        Once the budget is used up, nothing is tried, and the answer is `near` itself.
        """
        if not self.ladder.budget.allows_more():
            return near
        choices = (
            near.fractions if fractions is None else self.allowed(fractions),
            near.safety_factors if safety_factors is None else safety_factors,
            near.extra_units if extra_units is None else extra_units,
            near.ordering if ordering is None else ordering,
        )
        span = 0.6 * _gap(near.reading.fill_rate) + 3 * near.reading.error
        policy = self._policy(*choices)
        effort = replace(self._effort, first=group * self._effort.replications)
        return Trial(*choices, self.ladder.read(policy, effort, near.reading, span=span, gap=_gap))

    def policy(self, trial: Trial) -> Policy:
        return self._policy(
            trial.fractions, trial.safety_factors, trial.extra_units, trial.ordering
        )

    def cost_of(self, policy: Policy) -> float:
        """The cost of a policy as it is, on the demand of the first group."""
        return float(self.ladder.measure(policy, self._effort)[2].sum())

    def cost_at_levels(self, trial: Trial) -> float:
        """A trial's cost at levels that a plan can have."""
        if not self.ladder.whole:
            return trial.cost
        policy, reading = self.policy(trial), trial.reading
        offsets = self.ladder.whole_offsets(policy, self._effort, reading, reading.offset)
        return self.cost_of(raised(policy, self.model.network, offsets))

    def supply(self, trial: Trial) -> Supply:
        return self.model.shortfalls.under(trial.ordering).at_safety_factors(
            trial.fractions, trial.safety_factors, self.smoothing > 0
        )

    def costs(self, trial: Trial, depots: Integers) -> Floats:
        """A trial's cost at and below each of the `depots`."""
        return self.tree.at_and_below(trial.reading.cost)[depots]

    def spread(self, values: Floats, depots: Integers) -> Floats:
        """Each depot's value at its customers, and 0 elsewhere."""
        at_depots = np.zeros(len(self.tree))
        at_depots[depots] = values
        return at_depots[self.tree.supplier] * (self.tree.depth > 0)

    def cheapest(self, trials: Sequence[Trial], depots: Integers) -> Trial:
        """The cheapest of the trials at each depot of one echelon. All else must be alike."""
        return self._merged(trials, depots, np.argmin([self.costs(t, depots) for t in trials], 0))

    def confirmed(self, plain: Trial, winner: Trial, depots: Integers) -> Trial:
        """The winner, where it also costs less than `plain` on demand that no search has seen."""
        before, after = (self.costs(trial, depots) for trial in (plain, winner))
        if (np.abs(before - after) <= _IMMATERIAL * before).all():
            return winner
        savings = [
            self.costs(self.run(plain, group=group), depots)
            - self.costs(self.run(winner, group=group), depots)
            for group in range(1, _FRESH_GROUPS + 1)
        ]
        error = np.std(savings, axis=0, ddof=1) / np.sqrt(_FRESH_GROUPS)
        convincing = np.mean(savings, axis=0) > _CONVINCING_ERRORS * error
        return self._merged([plain, winner], depots, convincing.astype(int))

    def _merged(self, trials: Sequence[Trial], depots: Integers, choices: Integers) -> Trial:
        if (choices == choices[0]).all():
            return trials[choices[0]]
        marks = np.zeros(len(self.tree))
        marks[depots] = choices
        chosen = self.tree.from_the_centre(marks).astype(int)

        def pick(owners: Sequence[object], name: str) -> Floats:
            values = np.array([getattr(owner, name) for owner in owners])
            return values[chosen[: values.shape[1]], np.arange(values.shape[1])]

        readings = [trial.reading for trial in trials]
        reading = Reading(*(pick(readings, field.name) for field in fields(Reading)))
        fractions, safety_factors, extra_units = (
            pick(trials, n) for n in ("fractions", "safety_factors", "extra_units")
        )
        return Trial(fractions, safety_factors, extra_units, trials[0].ordering, reading)

    def _policy(
        self, fractions: Floats, safety_factors: Floats, extra_units: Floats, ordering: Ordering
    ) -> Policy:
        shortfalls = self.model.shortfalls.under(ordering)
        supply = shortfalls.at_safety_factors(fractions, safety_factors, self.smoothing > 0)
        if self.ladder.whole:
            supply = shortfalls.with_reserves(fractions, np.round(supply.reserves) + extra_units)
        return policy_for(self.model, supply, self.smoothing, self.ladder.whole, ordering)


def _gap(fill_rate: Floats) -> Floats:
    return 0.4 * np.minimum(1 - fill_rate, fill_rate)


def bottom_of_parabola(down: Floats, middle: Floats, up: Floats) -> Floats:
    """Where the parabola through costs at −1, 0 and 1 is lowest, but at most 2.5 from 0."""
    fall, bend = (down - up) / 2, down + up - 2 * middle
    return fall / np.maximum(np.maximum(bend, np.abs(fall) / 2.5), 1e-300)
