"""A column of shares has one scale."""

import pandas as pd
import pytest

import fastsim
from fastsim import FastsimWarning, InputError


@pytest.fixture(params=["csv", "frame"])
def load(request, write):
    def stockpoints(header, cells):
        columns = {"name": range(len(cells)), "mean": 100, "lead time": 1, header: cells}
        frame = pd.DataFrame(columns | ({"target": 0.9} if "CV" in header else {"sd": 5}))
        source = frame if request.param == "frame" else write("t.csv", frame.to_csv(index=False))
        return fastsim.load_network(source, depot_lead_time=2).stockpoints

    return stockpoints


@pytest.mark.parametrize(
    ("header", "cells", "sds"),
    [
        ("CV", [0.8, 1.5, 2], [80, 150, 200]),
        ("CV", ["80%", 1.5], [80, 150]),
        ("CV %", [80, 150, 2, 0], [80, 150, 2, 0]),
        ("CV %", [0.3, 1], [30, 100]),
        ("CV %", ["0.8%", "150%", 200], [0.8, 150, 200]),
        ("CV (percent)", [80, 150], [80, 150]),
        ("CV [Prozent]", [80, 40], [80, 40]),
    ],
)
def test_a_scale_that_is_clear(load, header, cells, sds):
    assert [point.sd for point in load(header, cells)] == pytest.approx(sds, rel=1e-15)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("CV %", [0.8, 1.5, 2], r"'1.5' could be 1.5% or 150%"),
        ("CV %", [1.5, 2], r"'1.5' could be 1.5% or 150%"),
        ("CV %", [80, 0.9], r"'0.9' could be 0.9% or 90%"),
        ("CV", ["50%", 80], r"'80' could be 80% or 8000%"),
        ("Target %", [0.2, 95], r"'0.2' could be 0.2% or 20%"),
    ],
)
def test_a_scale_that_is_not(load, header, cells, message):
    with pytest.raises(InputError, match=f"column '{header}': {message}"):
        load(header, cells)


def test_a_scale_that_is_doubtful_is_told(load):
    with pytest.warns(FastsimWarning, match="30 was read as 3000%"):
        assert load("CV", [30, 50])[0].sd == 3000
    with pytest.warns(FastsimWarning, match="mixes percentages with fractions"):
        assert [point.target for point in load("Target %", [95, 0.9])] == [0.95, 0.9]
