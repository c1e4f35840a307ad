"""`fit`: from a sales history to a network."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from fastsim.base.errors import located, warn
from fastsim.fitting.network import Fit, fit_grid
from fastsim.fitting.request import Request
from fastsim.histories.choices import Assumed
from fastsim.histories.grid import demand_grid
from fastsim.tables.reader import source_name

_UNKNOWN, _SUM = Assumed("unknown"), Assumed("sum")


def fit(
    history: Any,
    *,
    depot_lead_time: int | Mapping[int, float] | None = None,
    lead_time: int | Mapping[int, float] | None = None,
    target: float | None = None,
    review_period: int = 1,
    distribution: str = "history",
    block_length: int | None = None,
    missing: str = _UNKNOWN,
    repeated: str = _SUM,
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
    layout: str | None = None,
    year_column: str | None = None,
    per: str | None = None,
    start: Any = None,
    end: Any = None,
    exclude: Iterable[str | int] | None = None,
    keep: Iterable[str | int] | None = None,
    stockpoints: Any = None,
    holding_cost: float | None = None,
    shortage_cost: float | None = None,
    shipping_period: int | None = None,
    depot_holds_stock: bool | None = None,
    depot_holding_cost: float | None = None,
    lost_sales: bool = False,
    pack: int | None = None,
    order_multiple: int | None = None,
) -> Fit:
    """Fit a network to a table of sales: a CSV, Excel or Parquet file, or a DataFrame.

    A stockpoint gets `lead_time`, `target` and the two costs, unless the table `stockpoints` has
    its own. That table may also name suppliers, with a row for each depot. `depot_lead_time`,
    `lost_sales`, `pack` and the like are those of `Network`.

    The distribution "history" resamples whole periods, in runs of `block_length`. If that is not
    given, they are single periods, or long runs that bounce where the history depends on its past.

    A figure that is `missing` means "unknown" or "zero". Rows that are `repeated` are added up
    ("sum") or skipped ("first"). Where the table casts doubt on either default, it must be stated.
    `per` adds up dated rows by "day", "week" or "month". `item`, `locations`, `exclude`, `start`
    and `end` select rows, and `keep` names locations that only look like a total or a price.
    The other keywords settle how the table is read.
    """
    request = Request.among(locals())
    with located(source_name(history)):
        fitted = fit_grid(demand_grid(request.read(history), request.selection), request.recipe)
    warn(fitted.warnings)
    return fitted


def request_as_for_fit(history: Any, keywords: Mapping[str, Any]) -> Request:
    """For a function that takes the keywords of `fit`."""
    arguments = inspect.signature(fit).bind(history, **keywords)
    arguments.apply_defaults()
    return Request.among(arguments.arguments)
