"""Networks as TOML."""

from collections.abc import Mapping
from typing import Any

from fastsim.base import checks
from fastsim.base.errors import InputError, located, shown
from fastsim.files.documents import check_version, parse_toml, toml_lines
from fastsim.model.distribution import check_distribution
from fastsim.model.location import check_name
from fastsim.model.network import Network, check_size
from fastsim.model.stockpoint import Stockpoint

FORMAT_VERSION = 2

_NETWORK_KEYS = ("depot_lead_time", "review_period", "block_length", "bounce", "cycle")
_REQUIRED = ("name", "lead_time", "target")
_OPTIONAL = ("mean", "sd", "distribution", "zero_probability", "values")


def parse_network(text: str, overrides: Mapping[str, Any]) -> Network:
    """`overrides` take the place of keys at the top of the file."""
    check_size(text.count("\n[[stockpoint]]"))
    document = {**parse_toml(text), **overrides}
    check_version(document, FORMAT_VERSION)
    checks.keys(
        document,
        ("depot_lead_time", "stockpoint"),
        ("review_period", "distribution", "block_length", "bounce", "cycle", "format_version"),
    )
    if not isinstance(document["stockpoint"], list):
        raise InputError("each stockpoint starts with [[stockpoint]], in double brackets")
    distribution = check_distribution(document.get("distribution", "gamma"))
    return Network(
        [_stockpoint(t, place, distribution) for place, t in enumerate(document["stockpoint"], 1)],
        **{key: document[key] for key in _NETWORK_KEYS if key in document},
    )


def _stockpoint(table: Any, place: int, distribution: str) -> Stockpoint:
    name = table.get("name") if isinstance(table, dict) else None
    with located(f"stockpoint {shown(name) if name else place}"):
        if isinstance(table, dict) and (misplaced := [k for k in _NETWORK_KEYS if k in table]):
            raise InputError(f"{misplaced[0]} belongs at the top, before the first [[stockpoint]]")
        checks.keys(table, _REQUIRED, _OPTIONAL)
        check_name(name)
    return Stockpoint(**{"distribution": distribution, **table})


def network_text(network: Network) -> str:
    for point in network.stockpoints:
        if not isinstance(point.distribution, str):
            raise InputError(
                f"stockpoint {shown(point.name)}: a scipy.stats distribution cannot be saved"
            )
    usual = network.stockpoints[0].distribution
    lines = toml_lines(
        {
            "format_version": 2
            if network.bounce or network.cycle > 1
            else 1,  # the oldest that will do
            "depot_lead_time": network.depot_lead_time,
            "review_period": network.review_period,
            "distribution": usual,
            "block_length": network.block_length if network.block_length > 1 else None,
            "bounce": network.bounce or None,
            "cycle": network.cycle if network.cycle > 1 else None,
        }
    )
    for point in network.stockpoints:
        implied = point.values is not None
        fields = {
            "name": point.name,
            "mean": None if implied else point.mean,
            "sd": None if implied or point.distribution in ("poisson", "constant") else point.sd,
            "lead_time": point.lead_time,
            "target": point.target,
            "distribution": None if point.distribution == usual else point.distribution,
            "zero_probability": point.zero_probability,
            "values": point.values,
        }
        lines += ["", "[[stockpoint]]", *toml_lines(fields)]
    return "\n".join(lines) + "\n"
