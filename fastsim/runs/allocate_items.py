"""`allocate_items`: today's orders and shipments for a whole assortment."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from fastsim.base import checks, options
from fastsim.base.errors import InputError, ResourceError, listed, located, shown, warn
from fastsim.base.lazy import pd
from fastsim.files.item_networks import Builders, item_networks
from fastsim.files.location_rows import respelling
from fastsim.files.policy_table import policy_of, read_policies
from fastsim.files.rules_file import Functions, RulesSource, read_rules
from fastsim.model.keys import NETWORK_OVERRIDES
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, check_network
from fastsim.model.policy import Policy
from fastsim.reports.allocation_summary import allocated_items_summary, allocation_rows
from fastsim.reports.document import Document, Json, Summarised
from fastsim.runs.allocate import FORMAT_VERSION, allocation_of
from fastsim.runs.today import Today
from fastsim.tables.reader import Dialect, is_frame, source_name

_MOST_WARNINGS = 10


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
    overrides = {key: keywords.pop(key) for key in NETWORK_OVERRIDES if key in keywords}
    today = Today(stock, **keywords)
    builders, notes = _networks(networks, today.dialect, overrides)
    policy_for, told = _policies(policies, method, builders, read_rules(rules))
    if None in today.report.items:
        raise InputError(
            f"{today.source}: there is no column item; name it with --stock-column item=HEADER"
        )
    stocks = _as_spelt_in(builders, today.report.items)
    notes += told + today.notes

    wanted = [*dict.fromkeys([*builders, *stocks])]
    if today.item is not None:
        if today.item not in wanted:
            raise InputError(f"there is no item {shown(today.item)}, only {listed(wanted, 10)}")
        wanted = [today.item]
    items, failures = [], {}
    for item in wanted:
        try:
            if item not in builders:
                raise InputError("it is in the stock table, but has no network")
            if item not in stocks:
                raise InputError(f"{today.source}: it has no rows")
            network = builders[item]()
            position = today.position(network, policy_for(item, network), stocks[item], item)
            allocation = allocation_of(position, today.period, today.seed)
        except ResourceError:
            raise  # no fault of the item
        except InputError as error:
            failures[item] = str(error)
        else:
            items.append({"item": item, **allocation})
    notes = [f"{len(failures):,} item(s) failed"] * bool(failures) + notes + _warnings(items)
    warn(notes)
    return AllocatedItems(failures, tuple(notes), items)


def _networks(
    source: Any, dialect: Dialect, overrides: dict[str, Any]
) -> tuple[Builders, list[str]]:
    overrides = {key: value for key, value in overrides.items() if value is not None}
    if not isinstance(source, Mapping):
        return item_networks(source, dialect, overrides)
    if overrides:
        raise InputError(f"{next(iter(overrides))} goes only with networks that are read")
    return {str(item): partial(check_network, network) for item, network in source.items()}, []


def _as_spelt_in(builders: Builders, by_item: Mapping[Any, Any]) -> dict[str, Any]:
    """A table's entries, with items such as "7" spelt as the networks have them, such as "007"."""
    spelling, entries = respelling(builders), {}
    for item, entry in by_item.items():
        known = spelling(item)
        entries[item if not known or known in by_item or known in entries else known] = entry
    return entries


def _policies(
    source: Any, method: str | None, builders: Builders, functions: Functions | None
) -> tuple[Callable[[str, Network], Policy], list[str]]:
    """A function that gives an item's policy, matched to its network, and notes on the table."""
    with suppress(InputError):  # a study may have had methods of the user's own
        method = method and checks.choice("method", method, options.METHODS)
    notes: list[str] = []
    if isinstance(source, Mapping):
        name, found = "policies", {str(item): policy for item, policy in source.items()}
    else:
        name = source_name(source)
        with located(name):
            if not is_frame(source) and Path(name).suffix.lower() == ".json":
                raise InputError("for all items, give a table such as a study's policies.csv")
            rows, notes = read_policies(source)
            found = _as_spelt_in(builders, rows)

    def policy_for(item: str, network: Network) -> Policy:
        with located(name):
            if item not in found:
                raise InputError("it has no policy")
            given = found[item]
            if not isinstance(source, Mapping):
                given = policy_of(given, network, method, functions)
            return match_with_notes(given, network)[0]  # the allocation has the notes

    return policy_for, [f"{name}: {note}" for note in notes]


def _warnings(items: list[Json]) -> list[str]:
    concerned: dict[str, list[str]] = {}
    for entry in items:
        for note in entry["warnings"]:
            concerned.setdefault(note, []).append(entry["item"])
    notes = [f"item {listed(names)}: {note}" for note, names in concerned.items()]
    rest = len(notes) - _MOST_WARNINGS
    return notes[:_MOST_WARNINGS] + [f"--json has {rest:,} more warnings"] * (rest > 0)
