"""`fit`: from a sales history to a network."""

from typing import Any

from fastsim.base.errors import located, warn
from fastsim.base.keywords import spelt_out
from fastsim.fitting.network import Fit, fit_grid
from fastsim.fitting.request import FIT_DEFAULTS, Request
from fastsim.histories.grid import demand_grid
from fastsim.tables.reader import source_name


@spelt_out(FIT_DEFAULTS)
def fit(history: Any, **keywords: Any) -> Fit:
    """Fit a network to a table of sales: a CSV, Excel or Parquet file, or a DataFrame.

    A stockpoint gets `lead_time`, `target` and the two costs, unless the table `stockpoints` has
    its own. That table may also name suppliers, with a row for each depot. `depot_lead_time`,
    `lost_sales`, `pack` and the like are those of `Network`.

    The distribution "history" resamples whole periods, in runs of `block_length`. If that is not
    given, they are single periods, or long runs that bounce where the history depends on its past.

    Each stockpoint gets a profile from any of `forecast_column`, which has your own forecasts, a
    `season` of so many periods, and `known` columns such as a promotion or a price. Rows after the
    last sale carry it on. `in_stock` names a column or a table that tells when sales were possible.

    A figure that is `missing` means "unknown" or "zero". Rows that are `repeated` are added up
    ("sum") or skipped ("first"). Where the table casts doubt on either default, it must be stated.
    `per` adds up dated rows by "day", "week" or "month". `item`, `locations`, `exclude`, `start`,
    `end` and `where` ("Column=Value", several, or a mapping) select rows. `keep` names locations
    that only look like a total, new or closed. The other keywords settle how the table is read.
    """
    request = Request(keywords)
    with located(source_name(history)):
        fitted = fit_grid(demand_grid(request.read(history), request.selection), request.recipe)
    warn(fitted.warnings)
    return fitted
