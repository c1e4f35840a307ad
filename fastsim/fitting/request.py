"""The keywords of `fit`, checked and sorted by the stage that needs them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastsim.base.keywords import with_defaults
from fastsim.fitting.network import Recipe
from fastsim.fitting.terms import TERM_KEYWORDS, read_terms
from fastsim.histories.choices import SALES_DEFAULTS, Assumed, choices_among
from fastsim.histories.sales import Sales, read_sales
from fastsim.tables.reader import Dialect

FIT_DEFAULTS = {
    **dict.fromkeys((*TERM_KEYWORDS, "block_length", "locations", "keep")),
    **dict.fromkeys(("forecast_column", "season", "known", "in_stock")),
    **SALES_DEFAULTS,
    "review_period": 1,
    "lost_sales": False,
    "distribution": "history",
    "missing": Assumed("unknown"),
    "repeated": Assumed("sum"),
}


class Request:
    def __init__(self, keywords: Mapping[str, Any], is_backtest: bool = False) -> None:
        given = with_defaults(keywords, FIT_DEFAULTS)
        self.dialect, self.layout, selection = choices_among(given)
        self.selection = replace(selection, is_backtest=is_backtest)
        terms = read_terms(given, Dialect(None, given["encoding"], given["decimal"]))
        self.recipe = Recipe(
            terms=terms, **{key: given[key] for key in ("distribution", "block_length", "season")}
        )

    def read(self, history: Any) -> Sales:
        return read_sales(history, self.dialect, self.layout)
