"""Other ways to run the same model, each as a competent user of that tool would write it.

Each `simulate(model, replications, periods, warmup)` returns float64 totals of shape
(replication, measure, stockpoint). The measures are demand, served, imbalances, on hand and
backorders.
"""

from typing import NamedTuple

import numpy as np

import fastsim


class Model(NamedTuple):
    depot_lead_time: int
    review_period: int
    order_up_to: float
    hyperexponential: bool
    lead_times: np.ndarray
    means: np.ndarray
    levels: np.ndarray
    fractions: np.ndarray
    law: np.ndarray  # rows: the gamma's shape and scale, or a weight and two exponentials' means

    @classmethod
    def of(cls, network: fastsim.Network, policy: fastsim.Policy) -> "Model":
        points = network.stockpoints
        mean = np.array([point.mean for point in points])
        cv2 = (np.array([point.sd for point in points]) / mean) ** 2
        hyperexponential = points[0].distribution == "two-moment"
        if hyperexponential:
            fast = 2 / mean * (1 + np.sqrt((cv2 - 0.5) / (cv2 + 1)))
            slow = 4 / mean - fast
            law = [fast * (slow * mean - 1) / (slow - fast), 1 / fast, 1 / slow]
        else:
            law = [1 / cv2, mean * cv2]
        return cls(
            network.depot_lead_time,
            network.review_period,
            policy.order_up_to,
            hyperexponential,
            np.array([point.lead_time for point in points]),
            mean,
            np.array(policy.levels),
            np.array(policy.fractions),
            np.array(law),
        )


def initial_stock(model: Model) -> np.ndarray:
    return model.levels + model.means / model.means.sum() * (model.order_up_to - model.levels.sum())
