"""Networks, closed forms and tolerances that several tests use."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastsim
from fastsim import Network, Policy, Stockpoint
from fastsim.paper.cases import simulated_cases

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
FAULTS = CASES / "faults"
EXAMPLES = ROOT / "examples"
FIT_FLAGS = ("--depot-lead-time", 2, "--lead-time", 1, "--target", "95%")
MEASURES = ["fill_rate", "imbalance", "on_hand", "backorders"]

# A correct result lies further out than this many standard errors once in 150,000 comparisons.
ERRORS = 4.5


def paper_network(name, distribution="two-moment"):
    return next(case.network for case in simulated_cases(distribution) if case.name == name)


def single(mean=100, sd=50, lead_time=1, depot_lead_time=2, review_period=1, target=0.9, **law):
    point = Stockpoint("only", mean, sd, lead_time, target, **law)
    return Network([point], depot_lead_time, review_period)


def base_stock(level):
    return Policy(level, [level], [1])


def gamma_excess(shape, scale, x):
    """E(X − x)⁺. With a shape of 0, X is 0."""
    if shape == 0:
        return np.maximum(-x, 0)
    tails = [stats.gamma.sf(x, shape + more, scale=scale) for more in (1, 0)]
    return shape * scale * tails[0] - x * tails[1]


def gamma_shortage(point, lead_time, period, positions):
    """What is short between the arrival of one shipment and that of the next."""
    shape, scale = (point.mean / point.sd) ** 2, point.sd**2 / point.mean
    start, end = (
        gamma_excess(n * shape, scale, positions) for n in (lead_time, lead_time + period)
    )
    return end - start


def gamma_fill_rate(network, level):
    """The closed form for one stockpoint with gamma demand."""
    (point,) = network.stockpoints
    lead_time, review = network.depot_lead_time + point.lead_time, network.review_period
    return 1 - gamma_shortage(point, lead_time, review, level) / (review * point.mean)


def random_network(seed, stockpoints=None, lowest_target=0.6):
    """N 1 to 50, R 1 to 4, lead times 0 to 12, cv 0.1 to 3, and means from 1 to 1,000."""
    rng = np.random.default_rng(seed)
    points = []
    for k in range(stockpoints or rng.integers(1, 51)):
        mean, cv = 10 ** rng.uniform(0, 3), np.exp(rng.uniform(np.log(0.1), np.log(3)))
        target = rng.uniform(lowest_target, 0.995)
        points.append(Stockpoint(f"s{k}", mean, cv * mean, rng.integers(0, 13), target))
    return Network(points, rng.integers(0, 13), rng.integers(1, 5))


def fit(source, **settings):
    return fastsim.fit(source, depot_lead_time=2, lead_time=1, target=0.9, **settings)


def fault_table(name):
    return pd.read_csv(FAULTS / name)


def values(fitted):
    return {point.name: list(point.values) for point in fitted.network.stockpoints}


def moving_sales(seed=1, periods=90, stores=3, growth=0.01):
    """A wide table of sales that grow, by this share of their start in each week."""
    level = 100 * (1 + growth * np.arange(periods))[:, None] * np.arange(1, stores + 1)
    sales = level * np.random.default_rng(seed).gamma(25, 1 / 25, (periods, stores))
    names = [f"store {k}" for k in range(stores)]
    return pd.DataFrame(sales.round(2), pd.RangeIndex(1, periods + 1, name="week"), names)


def standard_error(table, measure="fill_rate"):
    """From a table of 95% intervals."""
    return (table[f"{measure}_high"] - table[f"{measure}_low"]) / (2 * 1.96)


def slow_but(cases, *usual):
    """The cases of a long test. Those that are not at the `usual` places run only on demand."""
    rows = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [
        pytest.param(*row, marks=() if place in usual else pytest.mark.slow)
        for place, row in enumerate(rows)
    ]


def seeds(quick, long, slow):
    """The numbers below `slow`, of which the later ones belong to the longer groups of tests."""
    marks = [()] * quick + [pytest.mark.long] * (long - quick) + [pytest.mark.slow] * (slow - long)
    return [pytest.param(seed, marks=mark) for seed, mark in enumerate(marks)]


def assert_targets_met(network, policy):
    """On fresh streams. Whole levels and shortage costs may give more service than is asked."""
    result = fastsim.simulate(network, policy, precision=0.0005, seed=1)
    worst = (result.table["target"] - result.table["fill_rate"]).fillna(0).max()
    print(f"worst miss {worst:.5f}")
    assert worst <= 0.002
    return result


def dearer(network, policy, best):
    """By what share, on the same demand."""
    ours, least = fastsim.evaluate(network, [policy, best], replications=256, seed=2)["cost"]
    share = ours.mean() / least.mean() - 1
    print(f"dearer by {share:.5f}")
    return share


def covers(row, value, measure="fill_rate"):
    return row[f"{measure}_low"] <= value <= row[f"{measure}_high"]


SIMULATE = ["-m", "fastsim", "simulate", EXAMPLES / "stores.toml", "--method", "linear"]


def quick(seed=1):
    network = fastsim.load_network(EXAMPLES / "stores.toml")
    return fastsim.simulate(network, "linear", replications=200, periods=500, seed=seed).to_dict()


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **{**pipes, **options})


def output_of(process):
    out, err = process.communicate(timeout=240)
    assert process.returncode == 0, err
    return out
