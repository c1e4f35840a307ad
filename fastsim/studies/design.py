"""A study file: what it says, and the scenarios that follow from it."""

import hashlib
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice, product
from pathlib import Path
from typing import Any, NamedTuple

from fastsim.base import checks, limits
from fastsim.base.disk import read_bytes
from fastsim.base.errors import InputError, located, shown, warn
from fastsim.base.options import DEFAULT_METHOD, DIALECT_KEYS
from fastsim.engine.settings import RUN_DEFAULTS, Settings
from fastsim.files.documents import check_version, document_text, parse_toml, toml_lines
from fastsim.files.network_file import read_network
from fastsim.files.network_folder import network_files
from fastsim.files.network_table import item_rows, read_stockpoint_table
from fastsim.files.network_toml import network_text
from fastsim.files.rules_file import Functions
from fastsim.model.keys import KEYS, NETWORK_OVERRIDES, NEWEST_FORMAT, format_of
from fastsim.model.network import Network
from fastsim.model.policy import format_version
from fastsim.studies.factors import check_factors, check_overrides, spelt
from fastsim.studies.own_methods import OwnMethods, methods_among, source_hash
from fastsim.tables.reader import Dialect

_OF_PLANS = ("method", "cap_orders")  # under [run], or factors
_NONE: Mapping[str, Any] = {}
_SOURCES = ("network", "items", "networks")
_THIRD = "|".join(name for name, key in KEYS.items() if key.format_version == 3)
_THIRD_FORMAT = re.compile(rf"^\W*({_THIRD})\W*=".encode(), re.MULTILINE)

Rows = list[dict[str, Any]]


class NetworkFile(NamedTuple):
    """An item's file. It is parsed only when its scenario runs, so that a bad one fails alone."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Scenario:
    number: int
    values: dict[str, Any]  # of the factors
    item: Rows | NetworkFile | None  # in a study of items, its rows of the table or its file


@dataclass(frozen=True)
class Design:
    base: Network | None
    items: Mapping[str, Rows | NetworkFile]
    overrides: dict[str, Any]  # what the table of items lacks
    factors: dict[str, list[Any]]
    run: dict[str, Any]  # the settings that the file states
    top: dict[str, Any]  # the top of a study file that reads the input's copy
    copies: dict[str, bytes]  # of the inputs, by their place in the folder
    methods: OwnMethods = field(default_factory=dict)

    @property
    def settings(self) -> Settings:
        return Settings(**{key: v for key, v in self.run.items() if key != "baseline"})

    @property
    def together(self) -> int:
        """How many consecutive scenarios run on the same demand. They differ only in the method."""
        return len(self.factors["method"]) if "baseline" in self.run else 1

    @cached_property
    def format_version(self) -> int:
        """The oldest format that holds this study and its results."""
        rows = (row for item in self.items.values() if isinstance(item, list) for row in item)
        newer = (
            "adaptive" in self.factors["method"]
            or "float64" in self.run
            or None in self.factors.get("target", ())
            or "networks" in self.top
        )
        tables = map(_format_of_table, chain([self.factors, self.top], rows))
        files = (item.content for item in self.items.values() if isinstance(item, NetworkFile))
        if self.run.keys() & {"baseline", "measures"} or isinstance(
            self.run.get("precision"), dict
        ):
            return 3
        if self.methods or "cap_orders" in self.factors or any(map(_THIRD_FORMAT.search, files)):
            return 3
        return max(2 if newer else 1, format_version(network=self.base), *tables)

    @property
    def count(self) -> int:
        return math.prod(map(len, self.factors.values()))

    def scenarios(self, first: int) -> Iterator[Scenario]:
        crossed = islice(product(*self.factors.values()), first, None)
        for number, combination in enumerate(crossed, first):
            values = dict(zip(self.factors, combination, strict=True))
            yield Scenario(number, values, self.items.get(values.get("item", "")))

    def groups(self, first: int) -> Iterator[list[Scenario]]:
        """The scenarios that run together, from the group that has the `first` one."""
        scenarios = self.scenarios(first - first % self.together)
        while group := [*islice(scenarios, self.together)]:
            yield group

    def fingerprint(self) -> str:
        """A hash of all that the results depend on, but for the seed. Part of the format."""
        inputs: Any
        if self.base is None:
            inputs = [
                hashlib.sha256(item.content.replace(b"\r\n", b"\n")).hexdigest()
                if isinstance(item, NetworkFile)
                else [row | {"place": None} for row in item]
                for item in self.items.values()
            ]
        else:
            inputs = parse_toml(self.copies["network.toml"].decode())
        run = {key: value for key, value in self.run.items() if key != "seed"}
        own = [{name: source_hash(method) for name, method in self.methods.items()}]
        parts = [inputs, self.overrides, self.factors, run, *own * bool(self.methods)]
        text = json.dumps(parts, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def files(self, seed: int) -> dict[str, bytes]:
        """The files that it takes to run the study again, by their place in its folder."""
        factors = {name: spelt(values) for name, values in self.factors.items() if name != "item"}
        lines = [
            *toml_lines({"format_version": self.format_version, **self.top}),
            "\n[factors]",
            *toml_lines(factors),
            "\n[run]",
            *toml_lines(self.run | {"seed": seed}),
        ]
        return {"study.toml": "\n".join([*lines, ""]).encode(), **self.copies}


def _format_of_table(table: Mapping[str, Any]) -> int:
    return max(2 if isinstance(table.get("depot_lead_time"), dict) else 1, format_of(table))


def load_design(
    path: Path,
    methods: OwnMethods = _NONE,
    functions: Functions = _NONE,
    version: int = NEWEST_FORMAT,
) -> Design:
    """Read a study file. Its table has only the columns of that format `version`.

    It has the user's `methods`, and those of the `functions` that it names.
    """
    with located(path):
        document = parse_toml(document_text(read_bytes(path), path))
        check_version(document, NEWEST_FORMAT)
        top = (*_SOURCES, *NETWORK_OVERRIDES, *DIALECT_KEYS, "format_version")
        checks.keys(document, (), (*top, "factors", "run"))
        if sum(key in document for key in _SOURCES) != 1:
            raise InputError('give either network = "FILE", items = "FILE" or networks = "FOLDER"')
        for key in (*_SOURCES, *DIALECT_KEYS):
            if not isinstance(document.get(key, ""), str):
                raise InputError(f"{key} must be text in quotes, not {shown(document[key])}")
        run, factors, methods = _run_and_factors(document, methods, functions)
        overrides = check_overrides(document)
        if "depot_lead_time" in factors:  # a table need not have one then
            overrides["depot_lead_time"] = factors["depot_lead_time"][0]
        dialect = {key: document[key] for key in DIALECT_KEYS if key in document}

        if "network" in document:
            source = path.parent / document["network"]
            base, notes = read_network(source, overrides, Dialect(**dialect), version)
            warn(notes)
            if "holds_stock" in factors and not base.depots:
                raise InputError(
                    "the factor holds_stock is for depots below the central one, and the network "
                    "has none; for the central one it is depot_holds_stock"
                )
            copies = {"network.toml": network_text(base).encode()}
            design = Design(base, {}, {}, factors, run, {"network": "network.toml"}, copies)
        elif "networks" in document:
            files = _read_networks(path.parent / document["networks"])
            copies = {f"networks/{file.name}": file.content for file in files.values()}
            factors, pointer = {"item": [*files], **factors}, {"networks": "networks", **overrides}
            design = Design(None, files, overrides, factors, run, pointer, copies)
        else:
            source = path.parent / document["items"]
            with located(source):
                copy = read_bytes(source)
                items = _read_items(copy, Dialect(**dialect), overrides, source, version)
            pointer = {"items": f"items{source.suffix}", **overrides, **dialect}
            factors, copies = {"item": [*items], **factors}, {pointer["items"]: copy}
            design = Design(None, items, overrides, factors, run, pointer, copies)
        if design.count > limits.SCENARIOS:
            raise InputError(
                f"it has {design.count:,} scenarios, and the limit is {limits.SCENARIOS:,}"
            )
    return replace(design, methods=methods)


def _run_and_factors(
    document: dict[str, Any], methods: OwnMethods, functions: Functions
) -> tuple[dict[str, Any], dict[str, list[Any]], OwnMethods]:
    run, given = document.get("run", {}), document.get("factors", {})
    with located("[run]"):
        checks.keys(run, (), (*RUN_DEFAULTS, *_OF_PLANS, "baseline"))
    with located("[factors]"):
        named = given.get("method", run.get("method")) if isinstance(given, dict) else None
        names = [*(named if isinstance(named, list) else [named]), run.get("baseline")]
        methods = {**methods_among(functions, names), **methods}
        factors = check_factors(given, methods)
    with located("[run]"):
        for key in (key for key in _OF_PLANS if key in run and key in factors):
            raise InputError(f"{key} is a factor already")
        fixed = {"method": DEFAULT_METHOD} | {key: run.pop(key) for key in _OF_PLANS if key in run}
        factors = check_factors(fixed | {k: spelt(v) for k, v in factors.items()}, methods)
        paired = {}
        if "baseline" in run:
            given = {"method": [run.pop("baseline")]}
            (paired["baseline"],) = check_factors(given, methods)["method"]
        factors["method"] = [*dict.fromkeys([*factors["method"], *paired.values(), *methods])]
        if paired and len(factors["method"]) < 2:
            raise InputError("a baseline needs another method to be compared with")
        if "smoothing" in factors and factors["method"] != ["calibrated"]:
            raise InputError("the factor smoothing goes only with the method calibrated")
        checked = Settings(**run)
    return {key: getattr(checked, key) for key in run} | paired, factors, methods


def _read_networks(folder: Path) -> dict[str, NetworkFile]:
    with located(folder):
        paths = network_files(folder)
        if not paths:
            raise InputError("it holds no network files")
    files = {}
    for item, path in paths.items():
        with located(path):
            files[item] = NetworkFile(path.name, read_bytes(path))
    return files


def _read_items(
    content: bytes, dialect: Dialect, overrides: dict[str, Any], source: Path, version: int
) -> dict[str, Rows]:
    table = read_stockpoint_table(content, dialect, many_items=True)
    items = item_rows(table, overrides, version)
    rows = chain.from_iterable(items.values())
    # In a table with suppliers, the central depot may have a row.
    if not any(given.keys() & {"depot_lead_time", "supplier"} for given in (overrides, *rows)):
        raise InputError("depot_lead_time is missing; add a column, or set it in the study file")
    warn(f"{source}: {note}" for note in table.notes)
    return items
