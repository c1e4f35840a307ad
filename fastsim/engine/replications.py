"""Each replication's own measures."""

from dataclasses import dataclass

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import RuleError
from fastsim.engine.estimates import Estimates, Estimator
from fastsim.engine.job import Job
from fastsim.engine.measures import Measure
from fastsim.engine.settings import Settings
from fastsim.engine.tally import DEMAND, tally_of, with_differences


@dataclass(frozen=True, eq=False)
class Replications:
    """What each replication gave under each policy."""

    totals: Floats  # (policy, row, total, replication)
    job: Job
    settings: Settings  # as they were used
    faults: list[RuleError]  # that were skipped

    def measure(self, place: int) -> Floats:
        """One measure, as (policy, row, replication)."""
        return own_figures(self.totals, self.job.measures, self.job.divisors, place)

    def estimates(self) -> Estimates:
        """Plain intervals for each policy, and then for each later one minus the first."""
        tally = tally_of(with_differences(self.totals[:, None]))
        return Estimator(self.job, tally, controls=False).with_intervals(self.settings.alpha(1))


def own_figures(
    totals: Floats, measures: tuple[Measure, ...], divisors: Floats, place: int
) -> Floats:
    """One measure as (..., row, replication). It is NaN where there is nothing to divide by."""
    measure = measures[place].alone or measures[place]
    total = totals[..., measures.index(measure), :]
    divisor = totals[..., DEMAND, :] if measure.per == "demand" else divisors[:, place, None]
    divisor = np.where(divisor, divisor, np.nan)
    return (divisor - total if measure.complement else total) / divisor
