"""Policies on the same demand."""

from support import (
    standard_error,
)

import fastsim


def test_a_policy_differs_from_itself_by_exactly_zero(stores):
    policy = fastsim.plan(stores, "linear")
    comparison = fastsim.compare(stores, [policy, policy], periods=500, seed=1)
    assert (comparison.table.drop(columns=["policy", "name"]) == 0).all(axis=None)
    assert list(comparison.results) == ["linear", "linear (2)"]


def test_pairing_narrows_the_difference(stores):
    comparison = fastsim.compare(stores, ["group", "exact"], periods=500, precision=1e-4, seed=1)
    alone = comparison.results["exact"].table
    assert (1.96 * standard_error(comparison.table) <= 1.01e-4).all()
    assert (standard_error(comparison.table) < standard_error(alone) / 2).all()
