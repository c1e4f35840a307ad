"""NumPy, with the replications side by side in each array."""

import numpy as np

from baselines import Model, initial_stock


def simulate(model: Model, replications: int, periods: int, warmup: int) -> np.ndarray:
    rng, n = np.random.default_rng(1), len(model.means)
    shape, everyone = (n, replications), np.arange(n)
    levels, fractions, law = model.levels[:, None], model.fractions[:, None], model.law[..., None]
    size = max(model.depot_lead_time, model.lead_times.max()) + 1
    net = np.repeat(initial_stock(model)[:, None], replications, axis=1)
    position, on_order = net.copy(), np.zeros(replications)
    orders, arrivals = np.zeros((size, replications)), np.zeros((size, *shape))
    totals = np.zeros((5, *shape))

    for t in range(warmup + periods):
        total_position = position.sum(axis=0)
        if t % model.review_period == 0:
            order = np.maximum(model.order_up_to - total_position - on_order, 0)
            orders[(t + model.depot_lead_time) % size] = order
            on_order += order
        if t >= model.depot_lead_time and (t - model.depot_lead_time) % model.review_period == 0:
            order = orders[t % size]
            on_order -= order
            shares = levels + fractions * (total_position + order - levels.sum()) - position
            if t >= warmup:
                totals[2] += shares < -1e-9 * model.means.sum()
            np.maximum(shares, 0, out=shares)
            shares *= order / np.maximum(shares.sum(axis=0), 1e-300)
            position += shares
            arrivals[(t + model.lead_times) % size, everyone] = shares
        net += arrivals[t % size]
        arrivals[t % size] = 0
        if model.hyperexponential:
            demand = rng.standard_exponential(shape) * np.where(
                rng.random(shape) < law[0], *law[1:]
            )
        else:
            demand = rng.standard_gamma(law[0], shape) * law[1]
        served = np.minimum(demand, np.maximum(net, 0))
        net -= demand
        position -= demand
        if t >= warmup:
            totals[0] += demand
            totals[1] += served
            totals[3] += np.maximum(net, 0)
            totals[4] -= np.minimum(net, 0)
    return totals.transpose(2, 0, 1)
