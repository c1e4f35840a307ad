"""The keywords of `fit`, checked and sorted by the stage that needs them."""

from collections.abc import Mapping
from typing import Any

from fastsim.base.keywords import with_defaults
from fastsim.fitting.network import Recipe
from fastsim.fitting.terms import TERM_KEYWORDS, read_terms
from fastsim.histories.choices import SALES_DEFAULTS, Assumed, choices_among
from fastsim.histories.sales import Sales, read_sales
from fastsim.tables.reader import Dialect

FIT_DEFAULTS = {
    **dict.fromkeys((*TERM_KEYWORDS, "block_length", "locations", "keep")),
    **SALES_DEFAULTS,
    "review_period": 1,
    "lost_sales": False,
    "distribution": "history",
    "missing": Assumed("unknown"),
    "repeated": Assumed("sum"),
}


class Request:
    def __init__(self, keywords: Mapping[str, Any]) -> None:
        given = with_defaults(keywords, FIT_DEFAULTS)
        self.dialect, self.layout, self.selection = choices_among(given)
        terms = read_terms(given, Dialect(None, given["encoding"], given["decimal"]))
        self.recipe = Recipe(
            terms=terms, distribution=given["distribution"], block_length=given["block_length"]
        )

    def read(self, history: Any) -> Sales:
        return read_sales(history, self.dialect, self.layout)
