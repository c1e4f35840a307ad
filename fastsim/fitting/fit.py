"""`fit`: from a sales history to a network."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastsim.base import checks
from fastsim.base.arrays import Floats, defined
from fastsim.base.errors import InputError, listed, located, warn
from fastsim.base.options import DISTRIBUTIONS, MISSING_MEANINGS, REPEAT_TREATMENTS
from fastsim.fitting.diagnosis import diagnose
from fastsim.fitting.imputation import fill_gaps
from fastsim.histories.grid import Grid, demand_grid
from fastsim.histories.roles import Layout
from fastsim.histories.sales import read_sales
from fastsim.model.lead_time import check_lead_time
from fastsim.model.network import Network
from fastsim.model.stockpoint import Stockpoint
from fastsim.reports.document import Document, Summarised
from fastsim.reports.fit_summary import fit_summary
from fastsim.tables.reader import Dialect, source_name

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """A fitted network, and what its history looked like."""

    network: Network
    warnings: tuple[str, ...]
    _stockpoints: list[dict[str, Any]]
    _history: dict[str, Any]

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each stockpoint: mean, sd, cv, periods, gaps and autocorrelation."""
        import pandas as pd

        return pd.DataFrame(self._stockpoints)

    def _summary(self) -> Document:
        return fit_summary(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "stockpoints": [dict(row) for row in self._stockpoints],
            "history": dict(self._history),
            "warnings": list(self.warnings),
        }


def fit(
    history: Any,
    *,
    depot_lead_time: int,
    lead_time: int | Mapping[int, float],
    target: float,
    review_period: int = 1,
    distribution: str = "history",
    block_length: int = 1,
    missing: str = "unknown",
    repeated: str = "sum",
    item: str | int | None = None,
    locations: Iterable[str | int] | None = None,
    period_column: str | None = None,
    location_column: str | None = None,
    quantity_column: str | None = None,
    item_column: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Fit:
    """Fit a network to a table of sales, long or wide: a CSV or Excel file, or a DataFrame.

    Every stockpoint gets `lead_time` and `target`. The distribution "history" resamples whole
    periods, in runs of `block_length`. A figure that is `missing` means "unknown" or "zero".
    Rows that are `repeated` are added up ("sum") or skipped ("first"). `item` and `locations`
    select rows. The other keywords settle how the table is read.
    """
    distribution = checks.choice("distribution", distribution, DISTRIBUTIONS)
    missing = checks.choice("meaning of missing", missing, MISSING_MEANINGS)
    repeated = checks.choice("treatment of repeated rows", repeated, REPEAT_TREATMENTS)
    service = {"lead_time": check_lead_time(lead_time), "target": checks.share("target", target)}
    layout = Layout(
        period_column,
        location_column,
        quantity_column,
        item_column,
        None if item is None else str(item),
        None if locations is None else [str(n) for n in checks.sequence("locations", locations)],
        date_order,
    )
    with located(source_name(history)):
        sales = read_sales(history, Dialect(sheet, encoding, decimal), layout)
        if sales.timeline.length < 2:
            raise InputError("the history has only one period")
        grid = demand_grid(sales, missing, repeated)
        points, remarks = _stockpoints(grid, distribution, service)
    network = Network(points, depot_lead_time, review_period, block_length=block_length)
    diagnosis = diagnose(grid, distribution == "history", block_length)
    notes = (*sales.notes, *grid.notes, *remarks, *diagnosis.notes)
    warn(notes)
    overview = {
        "periods": sales.timeline.length,
        "first": sales.timeline.first,
        "last": sales.timeline.last,
        "step": sales.timeline.step,
        "missing": missing,
        "distribution": distribution,
        "correlation": defined(diagnosis.correlation),
    }
    return Fit(network, notes, _describe(grid, diagnosis.autocorrelation), overview)


def _describe(grid: Grid, autocorrelation: Floats) -> list[dict[str, Any]]:
    rows = []
    for k, name in enumerate(grid.names):
        mean, sd = _moments(known := grid.demand[k][~np.isnan(grid.demand[k])])
        rows.append(
            {
                "name": name,
                "mean": mean,
                "sd": sd,
                "cv": sd / mean,
                "periods": len(known),
                "gaps": int(grid.gaps[k]),
                "autocorrelation": defined(autocorrelation[k]),
            }
        )
    return rows


def _moments(values: Floats) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1)) if np.ptp(values) else 0.0


def _stockpoints(
    grid: Grid, distribution: str, service: dict[str, Any]
) -> tuple[list[Stockpoint], list[str]]:
    demand, notes = grid.demand, []
    if distribution == "history":
        demand = fill_gaps(demand)
        if filled := demand.size - int((~np.isnan(grid.demand)).sum()):
            notes.append(
                f"to resample whole periods, {filled:,} unknown figure(s) were filled with the "
                "stockpoint's own demand in a period that was as busy elsewhere"
            )
    points = [
        Stockpoint(name, **service, **_parameters(distribution, row[~np.isnan(row)]))
        for name, row in zip(grid.names, demand, strict=True)
    ]
    if steady := [point.name for point in points if point.distribution != distribution]:
        notes.append(f"too steady for a negative binomial, so fitted as poisson: {listed(steady)}")
    if distribution in ("poisson", "constant"):
        seen = np.nanstd(demand, axis=1)
        if wider := [p.name for p, sd in zip(points, seen, strict=True) if sd > 1.25 * p.sd + 1e-9]:
            notes.append(
                f"sales vary much more than {distribution} demand does at {listed(wider)}, so "
                "plans will hold too little stock; try negative-binomial or history"
            )
    return points, notes


def _parameters(distribution: str, values: Floats) -> dict[str, Any]:
    if distribution in ("history", "empirical"):
        return {"distribution": distribution, "values": values.tolist()}
    mean, sd = _moments(values)
    if distribution == "negative-binomial" and sd < math.sqrt(mean):
        distribution = "poisson"
    return {
        "distribution": distribution,
        "mean": mean,
        "sd": None if distribution in ("poisson", "constant") else sd,
        "zero_probability": float((values == 0).mean()) if distribution == "intermittent" else None,
    }
