"""Comparing a replay with what the reference simulator gives."""

import numpy as np
import pytest


def by_name(path, column):
    return path.pivot(index="period", columns="name", values=column)


def assert_same_measures(result, expected):
    close = {"rel": 1e-9, "abs": 1e-9, "nan_ok": True}
    rows = result.table.to_dict("records") + result.depots.to_dict("records")
    for j, (row, place) in enumerate(zip(rows, expected.locations, strict=True)):
        figures = expected.measures(j)
        if place.customers:
            del figures["fill_rate"], figures["backorders"]
        assert row["name"] == place.name
        assert {name: row[name] for name in figures} == pytest.approx(figures, **close), place.name
    system = expected.system()
    assert {name: result.system[name] for name in system} == pytest.approx(system, **close)


def assert_same_path(result, expected):
    path = result.path()
    listed = [place for place in expected.locations if place.name in set(path["name"])]
    if len(listed) < len(expected.locations):  # a lone depot without stock has no rows
        assert listed == expected.stockpoints
        assert np.max(expected.depot_stock) < 1e-7

    def check(column, places):
        found = by_name(path, column)[[place.name for place in places]]
        np.testing.assert_allclose(
            found, expected.by_period(column, places), rtol=1e-9, atol=1e-7, err_msg=column
        )

    np.testing.assert_allclose(path["order"], np.repeat(expected.orders, len(listed)), atol=1e-7)
    for column in ("shipped", "arrived", "net_stock"):
        check(column, listed)
    for column in ("demand", "served", *("level", "forecast") * bool(result.policy.smoothing)):
        check(column, expected.stockpoints)
