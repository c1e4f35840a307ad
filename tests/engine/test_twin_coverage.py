"""Fill rates that use the balanced twin, against a calculation that shares no code with it."""

import numpy as np
import pytest
from scipy import signal, stats
from support import (
    ERRORS,
    covers,
    gamma_excess,
    standard_error,
)
from twin_cases import six, twin_of

import fastsim
from fastsim.engine.twin import Twins


def masses(point, step, count):
    """A period's demand on a grid. Each value is split between its neighbours, to keep the mean."""
    x, mean, cv2 = step * np.arange(-1, count + 1), point.mean, (point.sd / point.mean) ** 2
    if point.distribution == "gamma":
        excess = gamma_excess(1 / cv2, mean * cv2, x)
    else:
        law = stats.lognorm(np.sqrt(np.log1p(cv2)), scale=mean / np.sqrt(1 + cv2))
        excess = mean * law.sf(x / (1 + cv2)) - x * law.sf(x)
    return np.diff(excess, 2) / step


def fill_rates_from_outside(network, policy, paths):
    """The fill rates of `six`, with the system's last, and their standard errors.

    What balanced positions leave short comes from convolutions on a fine grid. What imbalance adds
    comes from a simulation of the positions alone, with NumPy's random numbers.
    """
    point, lead_time, rng = (
        network.stockpoints[0],
        network.depot_lead_time,
        np.random.default_rng(0),
    )
    levels, fractions, cv2 = np.array(policy.levels), np.array(policy.fractions), point.sd**2 / 1e4
    step, count = point.sd / 400, 1 << 17
    grid, sums, one = step * np.arange(count), [np.eye(1, count)[0]], masses(point, step, count)
    for _ in range(6 * lead_time):
        sums.append(signal.fftconvolve(sums[-1], one)[:count])
    # E min(X, y) on the grid, for the demand of each number of periods.
    sold = [step * np.append(0, (1 - np.cumsum(mass)).cumsum()[:-1]) for mass in sums[:5]]
    curves = [sold[p.lead_time + 1] - sold[p.lead_time] for p in network.stockpoints]

    def served(positions):
        return np.array([np.interp(y, grid, c) for y, c in zip(positions.T, curves, strict=True)])

    def balanced(unreplaced):
        return levels + np.outer(policy.order_up_to - levels.sum() - unreplaced, fractions)

    warmup, periods = 300, 3000
    positions, beyond = balanced(np.zeros(paths)), np.zeros((6, paths))
    on_order = [np.zeros(paths)] * lead_time
    for t in range(warmup + periods):
        if point.distribution == "gamma":
            demand = rng.gamma(1 / cv2, 100 * cv2, (paths, 6))
        else:
            demand = 100 / np.sqrt(1 + cv2) * rng.lognormal(0, np.sqrt(np.log1p(cv2)), (paths, 6))
        arrived, *on_order = *on_order, demand.sum(axis=1)
        ideal, positions = balanced(sum(on_order)), positions - demand
        shares = (ideal - positions).clip(0)
        positions += shares * (arrived / shares.sum(axis=1).clip(1e-12))[:, None]
        if t >= warmup:
            off = np.abs(positions - ideal).max(axis=1) > 1e-6
            beyond[:, off] += (served(positions[off]) - served(ideal[off])) / periods
    found = (served(balanced(grid)) @ sums[-1])[:, None] + beyond
    found = np.vstack([found, found.mean(axis=0)]) / 100
    return found.mean(axis=1), found.std(axis=1) / np.sqrt(paths)


@pytest.mark.parametrize("cv", [0.42, 2])
def test_fill_rates_agree_with_a_calculation_from_outside(cv):
    policy = fastsim.plan(six(cv), "linear")
    truth, error = fill_rates_from_outside(six(cv), policy, paths=100)
    result = fastsim.simulate(six(cv), policy, precision=0.1, seed=1)
    assert result.run["twin"]
    error = np.hypot(error[:-1], standard_error(result.table))
    assert (abs(result.table["fill_rate"] - truth[:-1]) < ERRORS * error).all()


@pytest.mark.parametrize(
    ("network", "on_a_bound"),
    [
        pytest.param(six(0.42), True, marks=pytest.mark.long, id="cv 0.42"),
        *(
            pytest.param(*case, marks=pytest.mark.slow, id=name)
            for name, case in {
                "cv 0.1": (six(0.1), True),
                "cv 0.3": (six(0.3), True),
                "cv 0.36": (six(0.36), True),
                "cv 0.75": (six(0.75), False),
                "cv 2": (six(2), False),
                "cv 2, target 0.9999": (six(2, 0.9999), True),
                "lognormal, target 0.999": (six(1, 0.999, distribution="lognormal"), False),
            }.items()
        ),
    ],
)
def test_coverage(network, on_a_bound, monkeypatch):
    """The truth has 60 to 400 times the periods. 93% is four standard errors from 95%."""
    seeds = 2000
    policy = fastsim.plan(network, "linear")
    run = {"periods": 600, "precision": 0.1}
    # Neither depends on the seed, and together they would take most of the time.
    twin = twin_of(network, policy, None, 1e-5) or twin_of(network, policy, None, 1e-4)
    monkeypatch.setattr(Twins, "of", lambda *_: twin)
    monkeypatch.setattr("fastsim.engine.simulator.doubts", lambda *_: [])
    truth, error = fill_rates_from_outside(network, policy, paths=1536 if on_a_bound else 10_000)
    hits, narrow = [], 0
    for seed in range(seeds):
        result = fastsim.simulate(network, policy, replications=128, seed=seed, threads=1, **run)
        rows = [(row, truth[k]) for k, row in enumerate(result.to_dict()["stockpoints"])]
        own = [row["fill_rate"]["low"] <= x <= row["fill_rate"]["high"] for row, x in rows]
        hits.append([*own, covers(result.system, truth[-1])])
        narrow += result.run["arithmetic"] == "float32"
    coverage = np.mean(hits, axis=0)
    doubt = (error[:-1] / standard_error(result.table)).max()
    print(f"{narrow} runs in float32; the truth's error is {doubt:.2f} of a run's")
    assert narrow > 0.9 * seeds
    print(f"imbalance {result.system['imbalance']:.1g}: {coverage.round(3)}")
    assert coverage.min() >= 0.93
    assert on_a_bound or coverage.max() <= 0.97
