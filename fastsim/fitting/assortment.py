"""Doing one thing for each item of a history. An item that fails does not stop the others."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from fastsim.base import limits
from fastsim.base.errors import InputError, ResourceError
from fastsim.base.wording import for_the_reader
from fastsim.fitting.request import Request
from fastsim.histories.grid import Grid, demand_grid
from fastsim.histories.sales import Sales
from fastsim.workers.control import Workers, spread

Output = TypeVar("Output")


@dataclass(frozen=True)
class Failure:
    """Why an item failed. Its worker does not know whether the user has flags or keywords."""

    written: str

    @property
    def reason(self) -> str:
        return for_the_reader(self.written)


def for_each_item(
    history: Any,
    request: Request,
    work: Callable[[Any, Grid, Workers], Output],
    share: Callable[[Iterator[Grid]], Any],
    workers: Workers,
    label: str,
) -> Iterator[tuple[str, Output | Failure]]:
    """Yield each item with its result of `work(shared, grid, workers)`, or its failure.

    `share` makes what is shared, and may look at all the grids for that. The file is read once,
    and before this returns.
    """
    if request.selection.item is not None:
        raise InputError("--item and --all-items exclude each other")
    sales = request.read(history)
    sales.require_items()
    if len(sales.items) > limits.SCENARIOS:
        raise InputError(
            f"it has {len(sales.items):,} items, and the limit is {limits.SCENARIOS:,}"
        )
    looked_at, grids = ((_grid(sales, request, item) for item in sales.items) for _ in range(2))
    shared = share(grid for grid in looked_at if isinstance(grid, Grid))
    outputs = spread(workers, _attempt, (work, shared), grids, len(sales.items), label)
    return zip(sales.items, outputs, strict=True)


def _grid(sales: Sales, request: Request, item: str) -> Grid | Failure:
    selection = replace(request.selection, item=item)
    try:
        if selection.locations:  # an item need not be sold at all of them
            sold = {sales.names[k].casefold() for k in np.unique(sales.records(item).location)}
            unsold = {name.casefold() for name in sales.names} - sold
            wanted = tuple(name for name in selection.locations if name.casefold() not in unsold)
            selection = replace(selection, locations=wanted or selection.locations)
        return demand_grid(sales, selection)
    except InputError as error:
        return Failure(error.args[0])


def _attempt(job: tuple[Callable[..., Any], Any], grid: Grid | Failure, workers: Workers) -> Any:
    if isinstance(grid, Failure):
        return grid
    work, shared = job
    try:
        return work(shared, grid, workers)
    except ResourceError:
        raise  # no fault of the item
    except InputError as error:
        return Failure(error.args[0])


def overall_warnings(of_items: Iterable[Iterable[str]], failed: int, where: str) -> list[str]:
    """Return the warnings that all items share, and a count of the items that have others.

    `where` tells the user where to find those others.
    """
    lists = [list(warnings) for warnings in of_items]
    counts = Counter(note for warnings in lists for note in dict.fromkeys(warnings))
    notes = [note for note, count in counts.items() if count == len(lists)]
    if others := sum(any(counts[note] < len(lists) for note in warnings) for warnings in lists):
        notes.append(f"{others:,} item(s) have warnings of their own; see {where}")
    return [f"{failed:,} item(s) failed"] * (failed > 0) + notes
