"""Plots of results. Each function returns a matplotlib Figure; this needs the extra `plot`."""

from typing import TYPE_CHECKING, Any

from fastsim.base import checks, limits, options
from fastsim.base.errors import InputError, listed, shown
from fastsim.base.lazy import pd
from fastsim.reports import figures, tree_figure
from fastsim.reports.difference_figure import against_baseline
from fastsim.reports.figures import against_factor
from fastsim.runs.compare import Comparison
from fastsim.runs.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "against_factor",
    "differences",
    "imbalance",
    "sample_path",
    "service",
    "tradeoff",
    "tree",
]


def service(results: Result | Comparison) -> "Figure":
    """Simulated fill rates with their intervals, against the targets and the predictions."""
    return figures.dot_plot(_tables(results), "fill_rate")


def imbalance(results: Result | Comparison) -> "Figure":
    """The share of allocations in which a stockpoint's share was negative."""
    return figures.dot_plot(_tables(results), "imbalance")


def tradeoff(curves: "pd.DataFrame", result: Result | None = None) -> "Figure":
    """The curves from `fastsim.tradeoff`, with the point that `result` reached on each."""
    return figures.tradeoff(curves, None if result is None else _single(result).table)


def sample_path(result: Result, periods: int = options.PATH_PERIODS) -> "Figure":
    """Net stock and demand in the first replication, from the end of the warm-up on."""
    path = _single(result)._settled_path(checks.whole("periods", periods, 1, limits.PERIODS))
    return figures.sample_path(path, result.table, result.network.lost_sales)


def tree(result: Result) -> "Figure":
    """Who supplies whom, with the stock and the cost at each location."""
    return tree_figure.tree(_single(result).to_dict())


def differences(study: Any, factor: str | None = None) -> "Figure":
    """A study's methods minus its baseline, with paired intervals, grouped by a factor."""
    table, about = study.differences, study.to_dict()
    if factor is not None and factor not in about["factors"]:
        raise InputError(
            f"the study has no factor {shown(factor)}, only {listed(about['factors'])}"
        )
    if table.empty:
        raise InputError("this study has no differences: it is unfinished, or its methods failed")
    confidence = about.get("confidence", options.CONFIDENCE)
    return against_baseline(table, factor or "", about["baseline"], confidence)


def _tables(results: Result | Comparison) -> dict[str, "pd.DataFrame"]:
    labelled = results.results if isinstance(results, Comparison) else {"simulated": results}
    return {label: _single(result).table for label, result in labelled.items()}


def _single(result: object) -> Result:
    if not isinstance(result, Result):
        hint = "; take one of its results" * hasattr(result, "results")
        raise InputError(f"expected a Result, not {type(result).__name__}{hint}")
    return result
