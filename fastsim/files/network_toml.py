"""Networks as TOML."""

from collections.abc import Iterator, Mapping
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import InputError, located, shown
from fastsim.files.documents import check_version, parse_toml, toml_lines
from fastsim.model.depot import Depot
from fastsim.model.distribution import check_distribution
from fastsim.model.keys import DEFAULTS, NEWEST_FORMAT, stated
from fastsim.model.location import check_name
from fastsim.model.network import Network, check_size
from fastsim.model.policy import format_version
from fastsim.model.stockpoint import Stockpoint

_NETWORK_KEYS = ("depot_lead_time", *DEFAULTS["network"])
_REQUIRED = ("name", "lead_time")
_DEMAND = ("mean", "sd", "target", "distribution", "zero_probability", "values")
_OPTIONAL = {"depot": [*DEFAULTS["depot"]], "stockpoint": [*_DEMAND, *DEFAULTS["stockpoint"]]}


def parse_network(text: str, overrides: Mapping[str, Any]) -> Network:
    """The network of a TOML text, in which `overrides` take the place of keys at the top."""
    check_size(text.count("\n[[stockpoint]]"))
    document = {**parse_toml(text), **overrides}
    check_version(document, NEWEST_FORMAT)
    settings = {key: document[key] for key in _NETWORK_KEYS if key in document}
    required = ("depot_lead_time", "stockpoint")
    optional = (*_NETWORK_KEYS, "distribution", "depot", "format_version")
    checks.keys(document, required, [key for key in optional if key not in required])
    usual = {"distribution": check_distribution(document.get("distribution", "gamma"))}
    return Network(
        [Stockpoint(**usual | table) for table in _locations(document, "stockpoint")],
        depots=[Depot(**table) for table in _locations(document, "depot")],
        **settings,
    )


def _locations(document: Mapping[str, Any], kind: str) -> Iterator[dict[str, Any]]:
    tables = document.get(kind, [])
    if not isinstance(tables, list):
        raise InputError(f"each {kind} starts with [[{kind}]], in double brackets")
    for place, table in enumerate(tables, 1):
        name = table.get("name") if isinstance(table, dict) else None
        with located(f"{kind} {shown(name) if name else place}"):
            for key in table if isinstance(table, dict) else ():
                _check_belongs(key, kind)
            checks.keys(table, _REQUIRED, _OPTIONAL[kind])
            check_name(name, kind)
        yield table


def _check_belongs(key: str, kind: str) -> None:
    if key in _NETWORK_KEYS:
        raise InputError(f"{key} belongs at the top, before the first [[{kind}]]")
    if key not in _OPTIONAL[kind]:
        for other in (other for other, keys in _OPTIONAL.items() if key in keys):
            raise InputError(f"{key} belongs to a [[{other}]], and not to a [[{kind}]]")


def network_text(network: Network) -> str:
    for point in network.stockpoints:
        if not isinstance(point.distribution, str):
            raise InputError(
                f"stockpoint {shown(point.name)}: a scipy.stats distribution cannot be saved"
            )
    usual = network.stockpoints[0].distribution
    lines = toml_lines(
        {
            "format_version": format_version(network=network),
            "depot_lead_time": network.depot_lead_time,
            "review_period": network.review_period,
            "distribution": usual,
            **stated(network),
        }
    )
    for depot in network.depots:
        fields: dict[str, Any] = {"name": depot.name, "lead_time": depot.lead_time}
        lines += ["", "[[depot]]", *toml_lines(fields | stated(depot))]
    for point in network.stockpoints:
        implied = point.values is not None
        fields = {
            "name": point.name,
            "mean": None if implied else point.mean,
            "sd": None if implied or point.distribution in ("poisson", "constant") else point.sd,
            "lead_time": point.lead_time,
            "target": point.target,
            **stated(point),
            "distribution": None if point.distribution == usual else point.distribution,
            "zero_probability": point.zero_probability,
            "values": point.values,
        }
        lines += ["", "[[stockpoint]]", *toml_lines(fields)]
    return "\n".join(lines) + "\n"
