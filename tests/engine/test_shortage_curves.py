"""A stockpoint's curve of expected shortage, against closed forms, within the error it states."""

from itertools import product

import numpy as np
import pytest
from support import gamma_shortage

from fastsim import Stockpoint
from fastsim.engine.shortage_curves import Curve
from fastsim.model.samplers.catalogue import sampler_for
from fastsim.model.samplers.outcomes import outcomes_of


def assert_curve_within_its_error(point, period, points, truth, kinks=()):
    demand = outcomes_of(point, sampler_for(point), points)
    curve = Curve(demand, point.lead_time, period, points, rough=False)
    low, high = curve.positions[[0, -1]]
    positions = np.random.default_rng(1).uniform(2 * low - high, 2 * high - low, 20_000)
    positions = np.append(positions, kinks)
    miss = np.abs(curve.at(positions) - truth(positions))
    assert (miss <= curve.error_at(positions) + 2e-5 * point.mean).all()
    assert np.median(curve.error) < 1e-5 * point.mean


@pytest.mark.parametrize(("lead_time", "period"), [(0, 1), (3, 1), (2, 4), (300, 1)])
@pytest.mark.parametrize("cv", [0.001, 0.3, 1, 2])
def test_a_curve_has_the_closed_form_within_its_error(cv, lead_time, period):
    point = Stockpoint("a", 100, 100 * cv, lead_time, 0.9)
    assert_curve_within_its_error(
        point, period, 4096, lambda y: gamma_shortage(point, lead_time, period, y)
    )


@pytest.mark.parametrize(
    ("values", "lead_time"),
    [
        *((values, 1) for values in ([7.5], [1e6], [0, 1, 5], [0.5, 1.5], [0, 12.5, 12.5, 48])),
        ([23.09, 16.49], 5),
        ([522.9, 500.3, 522.7], 3),
    ],
)
def test_the_kinks_of_listed_values_lie_within_the_error(values, lead_time):
    point = Stockpoint("a", None, None, lead_time, 0.9, distribution="empirical", values=values)
    sums = [np.sum(list(product(values, repeat=n)), axis=1) for n in (lead_time, lead_time + 1)]

    def truth(y):
        start, end = ((outcomes - y[:, None]).clip(0).mean(axis=1) for outcomes in sums)
        return end - start

    assert_curve_within_its_error(point, 1, 1024, truth, kinks=np.concatenate(sums))
