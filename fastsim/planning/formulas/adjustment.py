"""The `group` and `worst-case` methods (sections 4.1.1 and 4.1.2).

Both start from the decomposition. Each step raises some fractions and lowers the others, by the
amount that most reduces the spread [11] of the order-up-to levels that the stockpoints ask for.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.model.policy import Policy
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.decomposition import averaged, safety_fractions, wanted_safety

_MOST_STEPS = 500
_LEAST_GAIN = 1e-7  # of the spread, in one step
_AGREED = 1e-9

# A step multiplies the chosen fractions by e^step and rescales all of them. That reaches the
# same points as the paper's δ, and keeps every fraction positive. Steps may be negative,
# because with negative safety stock a larger fraction raises S_k.
_COARSE = np.concatenate([-(3.0 ** -np.arange(15)), [0], 3.0 ** -np.arange(15)[::-1]])
_FINE = np.linspace(0, 1, 9)
_REFINEMENTS = 3


def group(model: AnalyticModel) -> Policy:
    return _adjust(model, "group", lambda excess: excess >= 0)


def worst_case(model: AnalyticModel) -> Policy:
    return _adjust(
        model, "worst-case", lambda excess: np.arange(len(excess)) == np.abs(excess).argmax()
    )


def _adjust(model: AnalyticModel, name: str, choose: Callable[[Floats], np.ndarray]) -> Policy:
    fractions = safety_fractions(model)
    spread = float(_spread(model, fractions))
    for _ in range(_MOST_STEPS):
        wanted = wanted_safety(model, fractions)
        moved, new_spread = _line_search(model, fractions, choose(wanted - wanted.mean()))
        if spread < _AGREED or not new_spread < spread * (1 - _LEAST_GAIN):
            return averaged(model, fractions)
        fractions, spread = moved, new_spread
    note = (
        f"{name} stopped early: after {_MOST_STEPS} steps the spread of the order-up-to levels "
        f"was {spread:.2g} of the safety stock, and still falling"
    )
    return replace(averaged(model, fractions), warnings=(note,))


def _spread(model: AnalyticModel, fractions: Floats) -> Floats:
    wanted = wanted_safety(model, fractions)
    return np.ptp(wanted, axis=-1) / np.maximum(np.abs(wanted.mean(axis=-1)), 1e-300)


def _line_search(
    model: AnalyticModel, fractions: Floats, chosen: np.ndarray
) -> tuple[Floats, float]:
    steps = _COARSE
    for _ in range(1 + _REFINEMENTS):
        trials = fractions * np.where(chosen, np.exp(steps)[:, None], 1)
        trials /= trials.sum(axis=1, keepdims=True)
        spreads = _spread(model, trials)
        best = int(spreads.argmin())
        low, high = steps[max(best - 1, 0)], steps[min(best + 1, len(steps) - 1)]
        steps = low + (high - low) * _FINE
    return trials[best], float(spreads[best])
