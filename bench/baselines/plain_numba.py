"""A scalar loop for each replication, with Numba's own samplers."""

import numba
import numpy as np

from baselines import Model, initial_stock


def simulate(model: Model, replications: int, periods: int, warmup: int) -> np.ndarray:
    totals = np.zeros((replications, 5, len(model.means)))
    _run(model, initial_stock(model), periods, warmup, totals)
    return totals


@numba.njit(error_model="numpy")
def _run(model: Model, start: np.ndarray, periods: int, warmup: int, totals: np.ndarray) -> None:
    np.random.seed(1)
    lead_time, review, order_up_to, hyperexponential, lead_times, means, levels, fractions, law = (
        model
    )
    n, total_level, negative = len(means), levels.sum(), -1e-9 * means.sum()
    size = 1
    while size <= max(lead_time, lead_times.max()):
        size *= 2
    wrap, shares = size - 1, np.empty(n)

    for total in totals:
        net, position = start.copy(), start.copy()
        orders, arrivals, on_order = np.zeros(size), np.zeros((size, n)), 0.0
        for t in range(warmup + periods):
            total_position = 0.0
            for k in range(n):
                total_position += position[k]
            if t % review == 0:
                order = max(order_up_to - total_position - on_order, 0.0)
                orders[(t + lead_time) & wrap] = order
                on_order += order
            if t >= lead_time and (t - lead_time) % review == 0:
                order = orders[t & wrap]
                on_order -= order
                surplus, positive = total_position + order - total_level, 0.0
                for k in range(n):
                    share = levels[k] + fractions[k] * surplus - position[k]
                    total[2, k] += (share < negative) & (t >= warmup)
                    shares[k] = max(share, 0.0)
                    positive += shares[k]
                shrink = order / positive if positive > 0 else 0.0
                for k in range(n):
                    position[k] += shares[k] * shrink
                    arrivals[(t + lead_times[k]) & wrap, k] = shares[k] * shrink
            for k in range(n):
                net[k] += arrivals[t & wrap, k]
                arrivals[t & wrap, k] = 0.0
                if hyperexponential:
                    fast = np.random.random() < law[0, k]
                    demand = np.random.exponential(law[1, k] if fast else law[2, k])
                else:
                    demand = np.random.gamma(law[0, k], law[1, k])
                served = min(demand, max(net[k], 0.0))
                net[k] -= demand
                position[k] -= demand
                if t >= warmup:
                    total[0, k] += demand
                    total[1, k] += served
                    total[3, k] += max(net[k], 0.0)
                    total[4, k] += max(-net[k], 0.0)
