"""The stock with which a plan would have given a certain service on the held-out periods."""

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.engine.measures import FILL_RATE, ON_HAND
from fastsim.engine.paths import one_path
from fastsim.engine.settings import Settings
from fastsim.engine.simulator import Simulator
from fastsim.model.network import usual_mean, usual_sd
from fastsim.model.schedule import horizon
from fastsim.runs.result import Result
from fastsim.workers.control import Control, Inline

_RUNGS, _ROUNDS = 9, 12
_LEAST_CV = 0.01


def stock_at(result: Result, trace: Floats, fill_rate: float) -> float | None:
    """The stock on hand if all levels had been moved, by one multiple of each stockpoint's sd.

    It is None if no level gives that fill rate.
    """
    network, run = result.network, result.run
    unit = np.maximum(usual_sd(network), _LEAST_CV * usual_mean(network)) * np.sqrt(
        horizon(network)
    )
    settings = Settings(
        replications=1, control_variates=False, **{k: run[k] for k in ("periods", "warmup", "seed")}
    )
    simulator = Simulator(network, Inline(Control()), one_path(network, trace))
    low, high, narrowed = -2.0, 2.0, 0
    for _ in range(_ROUNDS):
        multiples = np.linspace(low, high, _RUNGS)
        offsets = multiples[:, None] * unit
        offsets = offsets.round() if network.pack else offsets
        (outcome,) = simulator.run(
            [result.policy], settings, label="", offsets=offsets, checked=False
        )
        served, stock = outcome.estimates.value[:, -1, [FILL_RATE, ON_HAND]].T
        if served.max() < fill_rate or served[0] >= fill_rate:
            low, high = (
                (high, high + 4 * (high - low))
                if served[0] < fill_rate
                else (5 * low - 4 * high, low)
            )
            continue
        rung = int(np.argmax(served >= fill_rate))
        if (narrowed := narrowed + 1) == 3:
            return float(
                np.interp(fill_rate, served[rung - 1 : rung + 1], stock[rung - 1 : rung + 1])
            )
        low, high = multiples[rung - 1 : rung + 1]
    return None
