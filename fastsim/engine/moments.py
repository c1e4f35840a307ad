"""What is remembered of some figures over replications: a few moments, which can be merged."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fastsim.base.arrays import Flags, Floats, Integers

_AT_ONCE = 1 << 16
_ENOUGH_EVENTS = 50
_HARMLESS_SKEW = 0.05  # of the estimate; it costs a 95% interval under 0.1 point


@dataclass(frozen=True, eq=False)
class Moments:
    """The arrays have an entry for each figure. Powers are about the mean."""

    count: int
    mean: Floats
    squares: Floats
    cubes: Floats
    events: Integers  # replications in which it was not zero
    changes: Integers  # those in which it differed from the one before

    @staticmethod
    def of(values: Floats, centred: Floats, mean: Floats, noise: Floats) -> "Moments":
        """Replications are the last axis. A change of no more than `noise` is rounding."""
        if values.size <= _AT_ONCE:
            cubes, changes = _cubes_and_changes(values, centred, noise)
        else:  # one figure of the axis before at a time, to save memory
            parts = (
                _cubes_and_changes(values[..., j, :], centred[..., j, :], noise[..., j])
                for j in range(values.shape[-2])
            )
            cubes, changes = (np.stack(part, axis=-1) for part in zip(*parts, strict=True))
        return Moments(
            values.shape[-1],
            mean,
            # Not `@`: BLAS starts threads of its own, and rounds differently on each CPU.
            np.einsum("...r,...r->...", centred, centred),
            cubes,
            (values != 0).sum(axis=-1),
            changes,
        )

    def merged(self, other: "Moments") -> "Moments":
        """Both together, by Chan, Golub and LeVeque's update, which subtracts no large numbers."""
        count, step = self.count + other.count, other.mean - self.mean
        weighted = step * (self.count * other.count / count)
        own, others = self.count / count, other.count / count
        shifted = 3 * step * (own * other.squares - others * self.squares)
        return Moments(
            count,
            self.mean + step * others,
            self.squares + other.squares + weighted * step,
            self.cubes + other.cubes + weighted * step**2 * (own - others) + shifted,
            self.events + other.events,
            self.changes + other.changes,
        )

    def seldom(self) -> Flags:
        """Where too few replications were not zero for their spread to be trusted."""
        return self.events < min(_ENOUGH_EVENTS, 0.75 * self.count)

    def unchanging(self) -> Flags:
        """Where too few replications left the usual value."""
        return self.changes < min(_ENOUGH_EVENTS, 0.4 * (self.count - 1))

    def tail_allowance(self, alpha: float) -> Floats:
        """The share by which an interval must reach further into a long tail; negative if down.

        A sample that lacks its due of large values has too small a mean and too small a spread at
        once. This is the first term of the Cornish-Fisher expansion of Student's statistic.
        """
        spread = self.squares**1.5
        varying = spread > 1e-24 * np.abs(self.mean) ** 3 + 1e-290
        skew = np.where(varying, self.cubes / np.where(varying, spread, 1), 0)
        z = max(-special.ndtri(alpha / 2), 1)
        beyond = np.copysign(np.maximum(np.abs(skew) - _HARMLESS_SKEW, 0), skew)
        return beyond * (2 * z * z + 1) / (6 * z)

    def departure_bound(
        self, chosen: Flags, divisor: Floats | float, unseen: Floats, alpha: float
    ) -> Floats:
        """An upper limit on how far the replications that leave the usual value move the mean.

        It is of the `chosen` figures over `divisor`. With none to go by, one moves by `unseen`.
        """
        departures = (self.changes[chosen] + 1) // 2
        often = special.betainccinv(departures + 1, np.maximum(self.count - departures, 1), alpha)
        count = np.maximum(departures, 1)
        size = np.sqrt(self.squares[chosen] * count) / special.gammaincinv(count, alpha) / divisor
        return often * np.where(departures > 0, size, unseen)


def _cubes_and_changes(values: Floats, centred: Floats, noise: Floats) -> tuple[Floats, Integers]:
    steps = np.abs(values[..., 1:] - values[..., :-1])
    cubes = np.einsum("...r,...r->...", centred * centred, centred)
    return cubes, (steps > noise[..., None]).sum(axis=-1)
