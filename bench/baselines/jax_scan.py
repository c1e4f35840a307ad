"""JAX: a jitted `scan` over periods, with the replications side by side."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from baselines import Model, initial_stock

_compiled: dict[Any, Callable[[Any], Any]] = {}


def simulate(
    model: Model, replications: int, periods: int, warmup: int, float64: bool = True
) -> np.ndarray:
    jax.config.update("jax_enable_x64", float64)
    key = (*(np.asarray(f).tobytes() for f in model), replications, periods, warmup, float64)
    if key not in _compiled:
        _compiled[key] = jax.jit(lambda seed: _run(model, seed, replications, periods, warmup))
    return np.asarray(_compiled[key](jax.random.key(1))).transpose(2, 0, 1).astype(float)


def _draw(model: Model, key: Any, shape: tuple[int, int]) -> Any:
    law = model.law[..., None]
    if not model.hyperexponential:
        return jax.random.gamma(key, law[0], shape) * law[1]
    # One uniform picks the branch, and what is left of it gives the exponential.
    u = jax.random.uniform(key, shape)
    fast = u < law[0]
    rest = jnp.where(fast, (law[0] - u) / law[0], (1 - u) / (1 - law[0]))
    return -jnp.log(rest) * jnp.where(fast, law[1], law[2])


def _run(model: Model, key: Any, replications: int, periods: int, warmup: int) -> Any:
    n, lead_time, review = len(model.means), model.depot_lead_time, model.review_period
    shape, size = (n, replications), max(lead_time, model.lead_times.max()) + 1
    levels, fractions = model.levels[:, None], model.fractions[:, None]

    def period(state: Any, t: Any) -> Any:
        net, position, on_order, orders, sent, totals = state
        total_position = position.sum(axis=0)
        placed = jnp.maximum(model.order_up_to - total_position - on_order, 0) * (t % review == 0)
        orders = orders.at[(t + lead_time) % size].set(placed)
        order, due = orders[t % size], (t >= lead_time) & ((t - lead_time) % review == 0)
        raw = levels + fractions * (total_position + order - levels.sum()) - position
        shares = jnp.maximum(raw, 0)
        shares *= order / jnp.maximum(shares.sum(axis=0), 1e-30)
        sent = sent.at[t % size].set(shares)
        net += sent[(t - model.lead_times) % size, np.arange(n)]
        demand = _draw(model, jax.random.fold_in(key, t), shape)
        served = jnp.minimum(demand, jnp.maximum(net, 0))
        net -= demand
        imbalance = due & (raw < -1e-9 * model.means.sum())
        measures = demand, served, imbalance, jnp.maximum(net, 0), jnp.maximum(-net, 0)
        totals = [total + (t >= warmup) * new for total, new in zip(totals, measures, strict=True)]
        return (
            net,
            position + shares - demand,
            on_order + placed - order,
            orders,
            sent,
            totals,
        ), None

    start = jnp.broadcast_to(initial_stock(model)[:, None], shape)
    pipelines = jnp.zeros(replications), jnp.zeros((size, replications)), jnp.zeros((size, *shape))
    state = (start, start, *pipelines, [jnp.zeros(shape)] * 5)
    return jnp.stack(jax.lax.scan(period, state, jnp.arange(warmup + periods))[0][-1])
