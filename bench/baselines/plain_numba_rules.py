"""The plain Numba loop, with the rules min_max and in_order written into it."""

import numba
import numpy as np

from baselines import Model, initial_stock


def simulate(
    model: Model, replications: int, periods: int, warmup: int, low: float, high: float
) -> np.ndarray:
    totals = np.zeros((replications, 5, len(model.means)))
    _run(model, initial_stock(model), low, high, periods, warmup, totals)
    return totals


@numba.njit(error_model="numpy")
def _run(model, start, low, high, periods, warmup, totals):
    np.random.seed(1)
    lead_time, lead_times, levels = model.depot_lead_time, model.lead_times, model.levels
    n, law, size = len(levels), model.law, 1
    while size <= max(lead_time, lead_times.max()):
        size *= 2
    wrap = size - 1

    for total in totals:
        net, position = start.copy(), start.copy()
        orders, arrivals = np.zeros(size), np.zeros((size, n))
        on_hand, total_position = 0.0, start.sum()
        for t in range(warmup + periods):
            order = high - total_position if total_position <= low else 0.0
            orders[(t + lead_time) & wrap] = order
            total_position += order
            on_hand += orders[t & wrap]
            for k in range(n):
                shipment = min(on_hand, max(levels[k] - position[k], 0.0))
                on_hand -= shipment
                arrivals[(t + lead_times[k]) & wrap, k] = shipment
                net[k] += arrivals[t & wrap, k]
                demand = np.random.gamma(law[0, k], law[1, k])
                served = min(demand, max(net[k], 0.0))
                net[k] -= demand
                position[k] += shipment - demand
                total_position -= demand
                if t >= warmup:
                    total[0, k] += demand
                    total[1, k] += served
                    total[3, k] += max(net[k], 0.0)
                    total[4, k] += max(-net[k], 0.0)
