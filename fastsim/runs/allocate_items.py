"""`allocate_items`: today's orders and shipments for a whole assortment."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from fastsim.base.errors import warn
from fastsim.base.lazy import pd
from fastsim.files.rules_file import RulesSource
from fastsim.reports.allocation_summary import allocated_items_summary, allocation_rows
from fastsim.reports.document import Document, Json, Summarised
from fastsim.runs.allocate import FORMAT_VERSION, allocation_of
from fastsim.runs.each_item import Assortment


@dataclass(frozen=True, eq=False, repr=False)
class AllocatedItems(Summarised):
    """Today's orders and shipments by item. `failures` says why an item has none."""

    failures: dict[str, str]
    warnings: tuple[str, ...]
    _items: list[Json]

    @property
    def orders(self) -> dict[str, float]:
        return {entry["item"]: entry["order"] for entry in self._items}

    @cached_property
    def table(self) -> "pd.DataFrame":
        """For each item, the rows of `Allocation.table`."""
        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[Json]:
        for entry in self._items:
            yield from ({"item": entry["item"], **row} for row in allocation_rows(entry))

    def _document(self) -> Json:
        return {
            "format_version": FORMAT_VERSION,
            "items": self._items,
            "failures": [{"item": item, "reason": why} for item, why in self.failures.items()],
            "warnings": list(self.warnings),
        }

    def _summary(self) -> Document:
        return allocated_items_summary(self._document())

    def to_dict(self) -> Json:
        return deepcopy(self._document())


def allocate_items(
    networks: Any,
    policies: Any,
    stock: Any,
    *,
    method: str | None = None,
    rules: RulesSource = None,
    **keywords: Any,
) -> AllocatedItems:
    """`allocate` for every item. An item that fails does not stop the others.

    `networks` is a folder from `fit_items` or `study`, or a table of items, and `policies` is a
    study's table of them; `method` picks among several. Either may also be a mapping by item.
    `stock` has a column of items. The other keywords are those of `allocate`, `load_network` and
    `load_policy`.
    """
    assortment = Assortment(networks, policies, stock, method, rules, keywords)
    items, failures, notes = assortment.each(partial(allocation_of, seed=assortment.today.seed))
    warn(notes)
    return AllocatedItems(failures, tuple(notes), items)
