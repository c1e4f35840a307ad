"""The keywords of `fit`, checked and sorted by the stage that needs them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fastsim.fitting.network import Recipe
from fastsim.fitting.terms import read_terms
from fastsim.histories.choices import Layout, Selection, choices_among
from fastsim.histories.sales import Sales, read_sales
from fastsim.tables.reader import Dialect


@dataclass(frozen=True)
class Request:
    dialect: Dialect
    layout: Layout
    selection: Selection
    recipe: Recipe

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> "Request":
        layout, selection = choices_among(given)
        terms = read_terms(given, Dialect(None, given["encoding"], given["decimal"]))
        recipe = Recipe(
            terms=terms, distribution=given["distribution"], block_length=given["block_length"]
        )
        dialect = Dialect(given["sheet"], given["encoding"], given["decimal"])
        return cls(dialect, layout, selection, recipe)

    def read(self, history: Any) -> Sales:
        return read_sales(history, self.dialect, self.layout)
