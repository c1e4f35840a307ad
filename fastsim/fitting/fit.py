"""`fit`: from a sales history to a network."""

from collections.abc import Iterable, Mapping
from typing import Any

from fastsim.base.errors import located, warn
from fastsim.fitting.network import Fit, Recipe, fit_grid
from fastsim.fitting.terms import read_terms
from fastsim.histories.choices import Assumed, Layout, Selection, name_list
from fastsim.histories.grid import demand_grid
from fastsim.histories.sales import read_sales
from fastsim.tables.reader import Dialect, source_name

__all__ = ["Fit", "fit"]

_UNKNOWN, _SUM = Assumed("unknown"), Assumed("sum")


def fit(
    history: Any,
    *,
    depot_lead_time: int,
    lead_time: int | Mapping[int, float] | None = None,
    target: float | None = None,
    review_period: int = 1,
    distribution: str = "history",
    block_length: int = 1,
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
) -> Fit:
    """Fit a network to a table of sales: a CSV, Excel or Parquet file, or a DataFrame.

    A stockpoint gets `lead_time` and `target`, unless the table `stockpoints` has its own. The
    distribution "history" resamples whole periods, in runs of `block_length`.

    A figure that is `missing` means "unknown" or "zero". Rows that are `repeated` are added up
    ("sum") or skipped ("first"). Where the table casts doubt on either default, it must be stated.
    `per` adds up dated rows by "day", "week" or "month". `item`, `locations`, `exclude`, `start`
    and `end` select rows, and `keep` names locations that only look like a total or a price.
    The other keywords settle how the table is read.
    """
    selection = Selection(
        item=None if item is None else str(item),
        locations=name_list("locations", locations),
        exclude=name_list("exclude", exclude),
        keep=name_list("keep", keep),
        per=per,
        start=start,
        end=end,
        missing=missing,
        repeated=repeated,
    )
    columns = Layout(
        shape=layout,
        period=period_column,
        year=year_column,
        location=location_column,
        quantity=quantity_column,
        item=item_column,
        date_order=date_order,
        adds_repeats=selection.repeated == "sum",
        known_item=selection.item,
        known_locations=selection.locations,
        kept=selection.keep,
    )
    recipe = Recipe(
        depot_lead_time=depot_lead_time,
        terms=read_terms(
            stockpoints,
            lead_time=lead_time,
            target=target,
            dialect=Dialect(None, encoding, decimal),
        ),
        review_period=review_period,
        distribution=distribution,
        block_length=block_length,
    )
    with located(source_name(history)):
        sales = read_sales(history, Dialect(sheet, encoding, decimal), columns)
        fitted = fit_grid(demand_grid(sales, selection), recipe)
    warn(fitted.warnings)
    return fitted
