"""Going through an assortment, where each item has a network, a policy and today's stock."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from fastsim.base import checks, options
from fastsim.base.errors import InputError, ResourceError, listed, located, shown
from fastsim.files.item_networks import Builders, item_networks
from fastsim.files.location_rows import respelling
from fastsim.files.policy_table import policy_of, read_policies
from fastsim.files.rules_file import Functions, RulesSource, read_rules
from fastsim.model.keys import NETWORK_OVERRIDES
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network, check_network
from fastsim.model.policy import Policy
from fastsim.reports.document import Json
from fastsim.runs.today import Position, Today
from fastsim.tables.reader import Dialect, is_frame, source_name

_MOST_WARNINGS = 10


class Assortment:
    """The arguments of `allocate_items`, read once."""

    def __init__(
        self,
        networks: Any,
        policies: Any,
        stock: Any,
        method: str | None,
        rules: RulesSource,
        keywords: dict[str, Any],
    ) -> None:
        overrides = {key: value for key, value in keywords.items() if key in NETWORK_OVERRIDES}
        self.today = Today(stock, **{k: v for k, v in keywords.items() if k not in overrides})
        self._builders, notes = _networks(networks, self.today.dialect, overrides)
        self._policy_for, told = _policies(policies, method, self._builders, read_rules(rules))
        if None in self.today.report.items:
            raise InputError(
                f"{self.today.source}: there is no column item; name it with "
                "--stock-column item=HEADER"
            )
        self._stocks = _as_spelt_in(self._builders, self.today.report.items)
        self._notes = notes + told + self.today.notes

    def each(
        self, work: Callable[[Position], Json], periods: int | None = None
    ) -> tuple[list[Json], dict[str, str], list[str]]:
        """What `work` makes of each item, why it failed for others, and the warnings."""
        wanted, only = [*dict.fromkeys([*self._builders, *self._stocks])], self.today.item
        if only is not None and only not in wanted:
            raise InputError(f"there is no item {shown(only)}, only {listed(wanted, 10)}")
        items, failures = [], {}
        for item in wanted if only is None else [only]:
            try:
                items.append({"item": item, **work(self._position(item, periods))})
            except ResourceError:
                raise  # no fault of the item
            except InputError as error:
                failures[item] = str(error)
        failed = [f"{len(failures):,} item(s) failed"] * bool(failures)
        return items, failures, failed + self._notes + _warnings(items)

    def _position(self, item: str, periods: int | None) -> Position:
        if item not in self._builders:
            raise InputError("it is in the stock table, but has no network")
        if item not in self._stocks:
            raise InputError(f"{self.today.source}: it has no rows")
        network = self._builders[item]()
        policy = self._policy_for(item, network)
        return self.today.position(network, policy, self._stocks[item], item, periods)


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
