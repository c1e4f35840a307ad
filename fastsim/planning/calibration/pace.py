"""Safeguards for Newton's method, where service has steps and plateaus."""

import numpy as np

from fastsim.base.arrays import Floats

# The factor on the last step, by the steps since the aim was last crossed. The first two keep
# within the crossing, as a bisection does. Later ones conclude that the aim has moved.
_AFTER_A_CROSSING = np.array([0.5, 0.9, 2.0])
_NEAREST_END = 0.2  # of a step that crossed the aim, the least that is taken back or kept


class Pace:
    """Each stockpoint's step: Newton's while that at least halves the miss, and else a search."""

    def __init__(self, count: int) -> None:
        self.crossed = np.zeros(count, bool)
        self._miss, self._step = np.zeros(count), np.zeros(count)
        self._since = np.full(count, len(_AFTER_A_CROSSING))

    def step(self, miss: Floats, newton: Floats, moving: np.ndarray) -> Floats:
        """The next step, for a `miss` of the same sign. Only those `moving` may leave Newton's."""
        now, before, last = np.abs(miss), np.abs(self._miss), np.abs(self._step)
        crossing = moving & (miss * self._miss < 0)
        creeping = moving & (miss * self._miss > 0) & (now > before / 2)

        secant = last * (now / (now + before).clip(1e-300)).clip(_NEAREST_END, 1 - _NEAREST_END)
        factor = _AFTER_A_CROSSING[self._since.clip(max=len(_AFTER_A_CROSSING) - 1)]
        size = np.abs(newton)
        size = np.where(crossing, np.minimum(size, secant), np.where(creeping, factor * last, size))

        self.crossed |= crossing
        self._since = np.where(crossing, 0, self._since + 1)
        self._miss, self._step = miss, np.sign(miss) * size
        return self._step

    def held_back(self, share: Floats) -> Floats:
        """Take only this share of the step. What holds a level back counts as a crossing."""
        self.crossed |= share < 1
        self._step = share * self._step
        return self._step
