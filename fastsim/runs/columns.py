"""Estimates as table columns and as JSON."""

from typing import Any

from fastsim.base.arrays import defined
from fastsim.engine.estimates import MEASURES, Estimates


def estimate_columns(found: Estimates, rows: slice) -> dict[str, list[Any]]:
    """`fill_rate`, `fill_rate_low`, `fill_rate_high`, and so on for each measure."""
    return {
        measure + suffix: array[rows, index].tolist()
        for index, measure in enumerate(MEASURES)
        for suffix, array in (("", found.value), ("_low", found.low), ("_high", found.high))
    }


def estimate_objects(found: Estimates, row: int) -> dict[str, dict[str, float | None]]:
    parts = {"estimate": found.value, "low": found.low, "high": found.high}
    return {
        measure: {part: defined(array[row, index]) for part, array in parts.items()}
        for index, measure in enumerate(MEASURES)
    }
