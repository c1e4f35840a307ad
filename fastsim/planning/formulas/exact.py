"""The `exact` method: the N + 1 equations of the paper's section 4.

With s_k(p) the safety stock that stockpoint k needs under fraction p, and w the system's, they
read s_k(p_k) = p_k · w and Σp = 1. The curves s_k(p)/p are not monotone, so Newton's method needs
a good start. It gets one by walking along the curve that turns back first, and giving each other
stockpoint the smallest fraction with the same w, until the fractions sum to 1.
"""

from collections.abc import Iterator

import numpy as np

from fastsim.base.arrays import Floats
from fastsim.base.errors import PlanningError
from fastsim.model.network import names_where
from fastsim.model.policy import Policy
from fastsim.planning.formulas.analytic_model import AnalyticModel
from fastsim.planning.formulas.decomposition import ALTERNATIVE, mixed_signs, paper_policy

_GRID = np.linspace(1, 0, 96)[:, None] ** 1.5
_NEWTON_STEPS = 40
_TOLERANCE = 1e-8  # in fill rate


def exact(model: AnalyticModel) -> Policy:
    alone = _safety(model, np.zeros_like(model.mean))
    if len(alone) == 1:
        return paper_policy(model, np.ones(1), _safety(model, np.ones(1))[0])
    for fractions, safety in _starts(model, alone):
        if policy := _newton(model, fractions, safety):
            return policy
    if (alone > 0).all() or (alone < 0).all():
        smallest = np.abs(alone) == np.abs(alone).min()
        cause = f"{names_where(model.network, smallest)} needs almost no safety stock"
    else:
        cause = mixed_signs(model, alone)
    raise PlanningError(
        f"found no fractions that meet all targets under the paper's rule: {cause}; {ALTERNATIVE}"
    )


def _safety(model: AnalyticModel, fractions: Floats) -> Floats:
    return model.cover(fractions) - model.own_demand - fractions * model.depot_demand


def _starts(model: AnalyticModel, alone: Floats) -> Iterator[tuple[Floats, float]]:
    size = np.abs(alone) + 1e-9 * model.mean
    yield size / size.sum(), float(_safety(model, size / size.sum()).sum())

    grid = (1e-4 * size / size.sum()) ** _GRID
    curves = _safety(model, grid) / grid
    sign = np.where(alone > 0, 1, -1)
    reached = np.minimum.accumulate(sign * curves)
    points = np.arange(len(alone))
    for side in np.unique(sign):
        pivot = np.where(sign == side, reached[-1], -np.inf).argmax()
        walk = np.empty_like(grid)
        for row, safety in enumerate(curves[:, pivot]):
            after = (reached > sign * safety).sum(axis=0).clip(1, len(grid) - 1)
            left, right = curves[after - 1, points], curves[after, points]
            share = ((safety - left) / np.where(right == left, 1, right - left)).clip(0, 1)
            walk[row] = grid[after - 1, points] * (1 - share) + grid[after, points] * share
            walk[row, reached[-1] > sign * safety] = np.nan
        walk[:, pivot] = grid[:, pivot]
        excess = walk.sum(axis=1) - 1
        for row in np.flatnonzero(excess[:-1] * excess[1:] <= 0).tolist():
            weights = np.abs(excess[[row + 1, row]]) + 1e-300
            yield (
                np.average(walk[row : row + 2], axis=0, weights=weights),
                float(np.average(curves[row : row + 2, pivot], weights=weights)),
            )


def _newton(model: AnalyticModel, fractions: Floats, safety: float) -> Policy | None:
    for _ in range(_NEWTON_STEPS):
        fractions = fractions / fractions.sum()
        policy = paper_policy(model, fractions, safety)
        if np.abs(model.fill_rate(policy) - model.target).max() < _TOLERANCE:
            return policy
        needed, nudged = _safety(model, np.array([fractions, fractions * 1.0001]))
        with np.errstate(all="ignore"):
            slope = (nudged - needed) / (0.0001 * fractions) - safety
            own, per_safety = (fractions * safety - needed) / slope, fractions / slope
            extra = -own.sum() / per_safety.sum()
            change = own + per_safety * extra
            damping = min(1, 0.5 / np.abs(change / fractions).max())
        if not np.isfinite(change).all():
            break
        fractions, safety = fractions + damping * change, safety + damping * extra
    return None
