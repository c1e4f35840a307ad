"""The paper's fit to a mean and a variance: a mixture of two Erlang distributions.

Below cv 1 they have consecutive shapes and one rate. From cv 1 on they are two exponentials,
chosen so that the mixture has the gamma's third moment.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fastsim.base.arrays import Floats

_CONSTANT_CV2 = 1e-10  # below this, a variable counts as constant


class Mixture(NamedTuple):
    """Elementwise fits. The first axis of `weights`, `shapes` and `rates` is the two parts."""

    mean: Floats
    constant: np.ndarray
    weights: Floats
    shapes: Floats
    rates: Floats

    def below(self, x: Floats) -> Floats:
        """P(Y < x), where Y is not constant."""
        return (self.weights * special.gammainc(self.shapes, self.rates * x)).sum(axis=0)

    def above(self, x: Floats) -> Floats:
        """P(Y > x), where Y is not constant."""
        return (self.weights * special.gammaincc(self.shapes, self.rates * x)).sum(axis=0)

    def excess(self, x: Floats) -> Floats:
        """E(Y − x)⁺."""
        scaled = self.rates * np.maximum(x, 0)
        parts = self.shapes / self.rates * special.gammaincc(self.shapes + 1, scaled)
        parts -= x * special.gammaincc(self.shapes, scaled)
        return np.where(self.constant, np.maximum(self.mean - x, 0), (self.weights * parts).sum(0))

    def squared_excess(self, x: Floats) -> Floats:
        """E((Y − x)⁺)², for x of at least 0."""
        shapes, mean = self.shapes, self.shapes / self.rates
        tails = [special.gammaincc(shapes + power, self.rates * x) for power in range(3)]
        parts = (
            mean * (mean + 1 / self.rates) * tails[2] - 2 * x * mean * tails[1] + x**2 * tails[0]
        )
        return np.where(self.constant, self.excess(x) ** 2, (self.weights * parts).sum(0))


def fit_two_moments(mean: Floats, variance: Floats) -> Mixture:
    constant = variance <= _CONSTANT_CV2 * mean**2
    m = np.where(constant, 1.0, mean)
    cv2 = np.where(constant, 1.0, variance / m**2)
    steady = cv2 < 1

    n = np.ceil(1 / cv2)
    root = np.sqrt(np.maximum(n * (1 - (n - 1) * cv2), 0))
    erlang_weight = (n * cv2 - root) / (1 + cv2)
    erlang_rate = n - erlang_weight

    fast = 2 + 2 * np.sqrt((np.maximum(cv2, 1) - 0.5) / (cv2 + 1))
    slow = 4 - fast
    weight = np.where(steady, erlang_weight, fast * (slow - 1) / (slow - fast)).clip(0, 1)
    return Mixture(
        mean,
        constant,
        np.array([weight, 1 - weight]),
        np.array([np.maximum(n - 1, 1), n]),
        np.where(steady, erlang_rate, np.array([fast, slow])) / m,
    )


def probability_less(y: Mixture, x: Mixture) -> Floats:
    """P(Y < X) for independent Y and X."""
    race = y.rates[:, None] / (y.rates[:, None] + x.rates)
    parts = special.betainc(y.shapes[:, None], x.shapes, race)
    return np.select(
        [y.constant & x.constant, x.constant, y.constant],
        [y.mean < x.mean, y.below(x.mean), x.above(y.mean)],
        (y.weights[:, None] * x.weights * parts).sum(axis=(0, 1)),
    )
